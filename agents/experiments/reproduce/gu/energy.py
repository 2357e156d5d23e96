"""Energy and offloaded share against the distance and the deadline."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from agents.experiments.reproduce.gu.coverage import CONFIG, ENV, radius_m
from agents.experiments.reproduce.lab import Lab
from agents.report.panel import Panel
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.models.partial_offloading.generator import path_gain

_CYCLES = CONFIG.task_cycles[0]
_LOCAL_S, _SERVER_S = _CYCLES / CONFIG.local_frequency_hz, _CYCLES / CONFIG.server_frequency_hz
_LOCAL_J = _CYCLES * CONFIG.energy_per_cycle_j
_DEADLINES_S = np.array([6.5, 7.5, 8.5, 9.5])
_NEAR_M, _FAR_M = np.linspace(20, 140, 13), np.linspace(260, 500, 13)
_DISTANCE, _DEADLINE, _ENERGY = "distance (m)", "deadline (s)", "energy (J)"
_SHARE = "offloaded share (%)"


def _play(lab: Lab, policy: str, distances_m: ArrayLike, deadlines_s: ArrayLike) -> Outcome:
    """Outcomes as ``(deadlines, distances)``. As in the paper, power is as good as unlimited."""
    distance_m, deadline_s = np.meshgrid(distances_m, deadlines_s)
    state = {"gain": [*map(path_gain, distance_m.ravel())], "deadline_s": deadline_s.ravel()}
    unlimited: dict[str, Any] = {"max_power_w": 1e4, "failure_penalty": 1e9, "episode_steps": 1}
    played = lab.play(ENV, policy, distance_m.size, state=state, preset="paper", **unlimited)
    return {name: values.reshape(distance_m.shape) for name, values in played.outcomes.items()}


def _lines(x: Array, rows: Array, keys: ArrayLike, unit: str) -> dict[str, tuple[Array, Array]]:
    return {f"{key:g} {unit}": (x, row) for key, row in zip(np.ravel(keys), rows, strict=True)}


def _rises(values: Array, axis: int) -> bool:
    return bool((np.diff(values, axis=axis) > 0).all())


def _whole_offload_s(split: Outcome) -> Array:
    """The paper's t_Off: how long the whole task would take at the rate of a split."""
    return (split["latency_s"] - _LOCAL_S) / split["offload_ratio"] + _LOCAL_S


def _by_deadline(lab: Lab, figure: int, distance_m: float) -> tuple[Array, Array, Array]:
    """Draw Figure 2 or 3. It gives the deadlines, and the optimum's shares and energies."""
    deadlines_s = np.linspace(3, 14, 221)
    best = _play(lab, "optimal", [distance_m], deadlines_s)
    ratio, energy_j = best["offload_ratio"][:, 0], best["energy_j"][:, 0]
    offload_s = _whole_offload_s(_play(lab, "threshold", [distance_m], [8.5]))[0]
    shares = {
        "optimum": ratio,
        "α_Min (equation 44a)": (1 - deadlines_s / _LOCAL_S).clip(0),
        "α_Max (44b), at the rate for 8.5 s": (deadlines_s / offload_s).clip(max=1),
    }
    energies = {"optimum": energy_j, "local": np.full_like(energy_j, _LOCAL_J)}
    lab.figure(
        f"figure-{figure}",
        f"Gu et al., Figure {figure}: a device at {distance_m} m",
        Panel(_DEADLINE, _SHARE, {name: (deadlines_s, 100 * y) for name, y in shares.items()}),
        Panel(_DEADLINE, _ENERGY, {name: (deadlines_s, y) for name, y in energies.items()}),
    )
    return deadlines_s, ratio, energy_j


def _figures_2_and_3(lab: Lab) -> None:
    deadlines_s, ratio, energy_j = _by_deadline(lab, 2, 100)
    saving_s = deadlines_s[np.argmax(energy_j < _LOCAL_J)]
    lab.claim(
        "Figure 2",
        "above the threshold full offloading is optimal, and saves energy from some T1 < 10 s on",
        f"at 100 m the least share is {ratio.min():.0%}, and T1 = {saving_s:.2f} s",
        ratio.min() > 0.9999 and saving_s < _LOCAL_S and _rises(-energy_j, 0),
    )
    deadlines_s, ratio, _ = _by_deadline(lab, 3, 250)
    offload_s = _whole_offload_s(_play(lab, "threshold", [250], [8.5])).item()
    stated_s = offload_s * _LOCAL_S / (offload_s + _LOCAL_S)
    first_s, last_s = deadlines_s[(ratio > 1e-4) & (ratio < 0.9999)][[0, -1]]
    ordered = ratio[0] > 0.9999 and ratio[-1] == 0 and abs(last_s - _LOCAL_S) < 0.1
    lab.claim(
        "Figure 3",
        "below the threshold the optimum is full offloading up to T0 (equation 48), then a split, "
        "and local from 10 s",
        f"at 250 m splits run from {first_s:.2f} to {last_s:.2f} s; T0 is {stated_s:.2f} s",
        ordered and abs(first_s - stated_s) < 0.1,
        ordered,
    )


def _figures_6_and_7(lab: Lab) -> None:
    upload_s, distances_m = np.linspace(2, 10, 17), [100, 200, 300, 400]
    energy_j = _play(lab, "all-offload", distances_m, upload_s + _SERVER_S)["energy_j"]
    panel = Panel("upload time (s)", _ENERGY, _lines(upload_s, energy_j.T, distances_m, "m"))
    lab.figure("figure-6", "Gu et al., Figure 6: the energy of an upload", panel)
    lab.claim(
        "Figure 6",
        "slower and nearer uploads take less energy",
        f"{energy_j[0, -1]:.2f} J in 2 s at 400 m; {energy_j[-1, 0]:.3f} J in 10 s at 100 m",
        _rises(-energy_j, 0) and _rises(energy_j, 1),
    )
    best = _play(lab, "optimal", _NEAR_M, _DEADLINES_S)
    saved = 100 * (1 - best["energy_j"] / _LOCAL_J)
    energies = _lines(_NEAR_M, best["energy_j"], _DEADLINES_S, "s")
    lab.figure(
        "figure-7",
        "Gu et al., Figure 7: inside the coverage",
        Panel(_DISTANCE, _ENERGY, energies | {"local": (_NEAR_M, np.full_like(_NEAR_M, _LOCAL_J))}),
        Panel(_DISTANCE, "energy saved (%)", _lines(_NEAR_M, saved, _DEADLINES_S, "s")),
    )
    whole = best["offload_ratio"] > 0.9999
    lab.claim(
        "Figure 7",
        "inside the coverage full offloading is optimal, and saves more when nearer or less urgent",
        f"optimal at {whole.sum()} of {whole.size} points, saving {saved.min():.0f} to "
        f"{saved.max():.0f}%",
        whole.all() and saved.min() > 0 and _rises(saved, 0) and _rises(-saved, 1),
    )


def _figures_8_to_10(lab: Lab) -> None:
    played = {
        policy: _play(lab, policy, _FAR_M, _DEADLINES_S)
        for policy in ("threshold", "optimal", "all-offload")
    }
    rule_j, least_j, whole_j = (outcome["energy_j"] for outcome in played.values())
    panels = [
        Panel(_DISTANCE, _ENERGY, {k: (_FAR_M, v["energy_j"][i]) for k, v in played.items()}, title)
        for i, title in enumerate(f"deadline {deadline_s} s" for deadline_s in _DEADLINES_S)
    ]
    lab.figure("figure-8", "Gu et al., Figure 8: outside the coverage", *panels)
    gap = abs(rule_j / least_j - 1).max()
    lab.claim(
        "Figure 8",
        "outside the coverage the split is optimal, and its energy grows with distance",
        f"within {gap:.3%} of the optimum, from {rule_j.min():.3f} to {rule_j.max():.3f} J",
        gap < 1e-4 and _rises(rule_j, 1),
        _rises(rule_j, 1),
    )
    rule, offload_s = played["threshold"], _whole_offload_s(played["threshold"])
    at, names = 2, ("full offloading", "split", "local")
    energies = whole_j[at], rule_j[at], np.full_like(_FAR_M, _LOCAL_J)
    times = offload_s[at], rule["latency_s"][at], np.full_like(_FAR_M, _LOCAL_S)
    panels = [
        Panel(_DISTANCE, label, {k: (_FAR_M, y) for k, y in zip(names, rows, strict=True)}, title)
        for label, rows, title in (
            (_ENERGY, energies, "full offloading ends at the deadline"),
            ("time (s)", times, "full offloading at the split's rate"),
        )
    ]
    lab.figure("figure-9", f"Gu et al., Figure 9: a deadline of {_DEADLINES_S[at]} s", *panels)
    between = (whole_j > rule_j) & (rule_j > _LOCAL_J) & (offload_s < rule["latency_s"])
    lab.claim(
        "Figure 9",
        "a split lies between full offloading and local in energy and time; the time of full "
        "offloading falls with distance",
        f"so at {between.sum()} of {between.size} points; from {offload_s[-1, 0]:.1f} s at "
        f"{_FAR_M[0]:.0f} m to {offload_s[-1, -1]:.1f} s at {_FAR_M[-1]:.0f} m",
        between.all() and _rises(-offload_s, 1),
    )
    percent = 100 * rule["offload_ratio"]
    panel = Panel(_DISTANCE, _SHARE, _lines(_FAR_M, percent, _DEADLINES_S, "s"))
    lab.figure("figure-10", "Gu et al., Figure 10: the offloaded share", panel)
    lab.claim(
        "Figure 10",
        "the offloaded share falls with distance and with a looser deadline",
        f"from {percent[0, 0]:.0f}% at {_FAR_M[0]:.0f} m and 6.5 s to {percent[-1, -1]:.0f}% at "
        f"{_FAR_M[-1]:.0f} m and 9.5 s",
        _rises(-percent, 0) and _rises(-percent, 1),
    )


def _where_the_rule_fails(lab: Lab) -> None:
    distances_m, tight_s, loose_s = np.arange(np.ceil(radius_m()), 501), [3, 5, 7], [11, 12, 14]
    # Just under the local time the split is never capped, and its rate holds for every deadline.
    offload_s = _whole_offload_s(_play(lab, "threshold", distances_m, [0.999 * _LOCAL_S]))
    uncapped = (_LOCAL_S - np.array(tight_s)[:, None]) / (_LOCAL_S - offload_s)
    shown = distances_m >= 220
    rule_j, least_j = (
        _play(lab, policy, distances_m, loose_s)["energy_j"] for policy in ("threshold", "optimal")
    )
    excess = 100 * (rule_j / least_j - 1)
    shares = _lines(distances_m[shown], 100 * uncapped[:, shown], tight_s, "s")
    shares["the whole task"] = (distances_m[shown], np.full(shown.sum(), 100))
    excesses = _lines(distances_m[:60], excess[:, :60], loose_s, "s")
    lab.figure(
        "not-optimal",
        "Gu et al.: the two regions below the threshold where the rule is not optimal",
        Panel(_DISTANCE, "share by equation 40 (%)", shares, "tight deadlines"),
        Panel(_DISTANCE, "energy above the optimum (%)", excesses, "loose deadlines"),
    )
    at_250_m = np.searchsorted(distances_m, 250)
    lab.claim(
        "Equation 40",
        "below the threshold it gives the optimal share for any deadline under 10 s",
        f"a share above 1 for deadlines under {offload_s[0, at_250_m]:.1f} s at 250 m "
        f"({uncapped[0, at_250_m]:.3f} at 3 s) and under {offload_s[0, -1]:.1f} s at 500 m",
        uncapped.max() <= 1,
    )
    beaten_m = distances_m[(excess > 0.01).any(axis=0)]
    lab.claim(
        "Table 1",
        "below the threshold no offloading is optimal for a deadline of 10 s or more",
        f"a slow upload is cheaper out to {beaten_m.max(initial=0):.0f} m; the rule takes up to "
        f"{excess.max():.0f}% more energy at deadlines of up to 14 s",
        not beaten_m.size,
    )


EXPERIMENTS = (_figures_2_and_3, _figures_6_and_7, _figures_8_to_10, _where_the_rule_fails)
