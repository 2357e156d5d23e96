"""Yu, Li and Zhao, "Joint Offloading and Resource Allocation Optimization for Time-Sensitive
Mobile-Edge Computing Network".

The paper has no results section, so the experiments and their settings are ours and the claims are
those of its text. A slot has one task a user, and a dropped task counts as its penalty of 50 mJ.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from agents.experiments.reproduce.lab import Lab
from agents.report.panel import Panel
from baselines.ofdma.bound import slot_bounds
from mec_gym import make_model
from mec_gym.core.numerics.types import Array

_POLICIES = ("bcd", "joint", "round-robin", "all-local", "all-offload")
_BOUND = "lower bound"
_COST = "energy and penalties per task (mJ)"
#: A cost this near to the optimum counts as reaching it.
_NEAR = 0.01


def _slots(lab: Lab) -> int:
    return 4 if lab.quick else 200


def _mean_mj(lab: Lab, policy: str, **settings: Any) -> tuple[float, float]:
    """The cost of a task, and the percentage of tasks that are dropped."""
    played = lab.play("OFDMA", policy, 1, episode_steps=_slots(lab), **settings)
    return 1e3 * played.outcomes["cost"].mean(), 100 * played.outcomes["failed"].mean()


def _bound_mj(lab: Lab, **settings: Any) -> float:
    config = make_model("OFDMA", **settings).config
    states, _ = lab.play("OFDMA", "all-local", 1, episode_steps=_slots(lab), **settings).episode(0)
    return float(1e3 * slot_bounds(config, states).mean() / config.n_users)


def _convergence(lab: Lab) -> None:
    iterations = [0, 1, 2, 3, 5, 10, 20, 50, 100, 200]
    cost = np.array(
        [
            _mean_mj(lab, "bcd", options={"iterations": count})[0]
            for count in lab.each("convergence", iterations)
        ]
    )
    joint, bound = _mean_mj(lab, "joint")[0], _bound_mj(lab)
    series = {"bcd": cost, "joint": np.full_like(cost, joint), _BOUND: np.full_like(cost, bound)}
    lines = {name: (np.add(iterations, 1), values) for name, values in series.items()}
    lab.figure(
        "convergence",
        "Yu et al.: Algorithm 1 from an even split",
        Panel("1 + updates of the multipliers", _COST, lines, log="x"),
    )
    settled = iterations[np.argmax(cost <= (1 + _NEAR) * cost[-1])]
    lab.claim(
        "Section III-A",
        "the block descent converges",
        f"{cost[0]:.2f} to {cost[-1]:.2f} mJ a task; within 1% of that after {settled} iterations",
        holds=cost[-1] < cost[0] and settled <= iterations[-1] / 2,
        trend=cost[-1] < cost[0],
    )


def _sweep(
    lab: Lab, name: str, label: str, parameter: str, values: Sequence[float], unit: float = 1
) -> dict[str, Array]:
    """Draw every policy against one parameter, and return their costs."""
    rows, bound = [], []
    for value in lab.each(name, values):
        settings = {parameter: value * unit}
        rows.append([_mean_mj(lab, policy, **settings) for policy in _POLICIES])
        bound.append(_bound_mj(lab, **settings))
    means, drops = np.transpose(rows)
    costs = {**dict(zip(_POLICIES, means, strict=True)), _BOUND: np.array(bound)}
    dropped = {policy: (values, y) for policy, y in zip(_POLICIES, drops, strict=True)}
    lab.figure(
        name,
        f"Yu et al.: energy against the {label.split(' (')[0]}",
        Panel(label, _COST, {policy: (values, y) for policy, y in costs.items()}, log="y"),
        Panel(label, "dropped tasks (%)", dropped),
    )
    return costs


def _savings(lab: Lab) -> None:
    users = _sweep(lab, "users", "number of users", "n_users", [2, 4, 6, 8, 12, 16, 20])
    deadline = _sweep(lab, "deadline", "deadline (ms)", "slot_s", [3, 4, 5, 6, 8, 10], 1e-3)
    costs = {name: np.concatenate([users[name], deadline[name]]) for name in users}
    plain = np.min([costs[name] for name in ("round-robin", "all-local", "all-offload")], axis=0)
    saving = 1 - costs["bcd"] / plain
    lab.claim(
        "Section I",
        "the joint strategy reduces the total energy",
        f"saves {saving.min():.0%} to {saving.max():.0%} on the best of round-robin, all-local and "
        f"all-offload, over {len(saving)} settings",
        holds=saving.min() > 0,
        trend=saving.mean() > 0,
    )


def _optimality(lab: Lab) -> None:
    subcarriers = [8, 16, 32, 64, 128]
    gaps: dict[str, list[float]] = {"bcd": [], "joint": []}
    for count in lab.each("duality gap", subcarriers):
        bound = _bound_mj(lab, n_subcarriers=count)
        for policy, found in gaps.items():
            found.append(_mean_mj(lab, policy, n_subcarriers=count)[0] / bound - 1)
    lines = {policy: (subcarriers, 100 * np.array(found)) for policy, found in gaps.items()}
    lab.figure(
        "duality-gap",
        "Yu et al.: the distance from the Lagrangian bound",
        Panel("number of subcarriers", "cost above the bound (%)", lines, log="xy"),
    )
    joint, bcd = gaps["joint"], gaps["bcd"]
    span = f"at {subcarriers[0]} and {subcarriers[-1]} subcarriers"
    lab.claim(
        "Section III",
        "the duality gap becomes zero as the subcarriers grow in number",
        f"at most {joint[0]:.1%} and {joint[-1]:.1%} {span}",
        holds=joint[-1] < min(_NEAR, joint[0]),
        trend=joint[-1] < joint[0],
    )
    excess = np.add(bcd, 1) / np.add(joint, 1) - 1
    lab.claim(
        "Section III",
        "so the optimum can be obtained in the dual domain",
        f"Algorithm 1 costs {excess[0]:.1%} and {excess[-1]:.1%} more than joint {span}",
        holds=bcd[-1] < _NEAR,
        trend=excess[-1] < excess[0],
    )


def run(lab: Lab) -> None:
    _convergence(lab)
    _savings(lab)
    _optimality(lab)
