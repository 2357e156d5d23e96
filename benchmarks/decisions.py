"""The time that policies take to decide."""

import functools
from typing import Any

import numpy as np

import baselines
import mec_gym
from agents.evaluation.episodes import rollout
from baselines.energy_harvesting.lodco import MIN_ENERGY_J, V, scores
from baselines.wireless_power.optimal import search
from benchmarks.enumeration import best_rates
from benchmarks.milp import least_score
from benchmarks.timing import Rows, seconds, side_by_side, verdict
from mec_gym.core.system.simulation import Simulation

_TARGETS_MS = {("OFDMA", "joint"): 5, ("OFDMA", "bcd"): 20}
_TARGETS_MS |= {
    ("MultiCell", "local-search"): 5,
    ("MultiCell", "ipdc"): 200,
    ("BitQueues", "lyapunov"): 5,
    ("Migration", "lookahead"): 2,
    ("Caching", "lookahead"): 2,
}
#: Where the first slot is unlike the others, as with empty queues, a later one is timed.
_WARM_UP_SLOTS = {"BitQueues": 50, "Migration": 20, "Caching": 20}


def _times_s(env: str, policy: str, slots: int, **parameters: Any) -> list[float]:
    """One ``predict`` for one slot of each of some episodes."""
    model = mec_gym.make_model(env, **parameters)
    player, simulation = baselines.make(policy, model), Simulation(model, range(slots))
    for _ in range(_WARM_UP_SLOTS.get(env, 0)):
        simulation.step(player.decide(simulation.state))  # type: ignore[attr-defined]
    predict, observations = player.predict, model.observation.encode(simulation.state)
    predict(observations[0])
    return [seconds(predict, observation) for observation in observations]


def decisions() -> Rows:
    rows = [["policy", "mean (ms)", "slowest of 100 (ms)", "target (ms)", ""]]
    for (env, policy), target in _TARGETS_MS.items():
        times = 1e3 * np.array(_times_s(env, policy, 100))
        cells = f"{times.mean():.3g}", f"{times.max():.3g}", str(target)
        rows.append([f"{env} {policy}", *cells, verdict(times.mean() <= target)])
    return rows


def _wireless_power() -> Rows:
    model = mec_gym.make_model("WirelessPower")
    gain = Simulation(model, range(100)).state.gain
    times = side_by_side(
        {
            "optimal": functools.partial(search, model.config, gain),
            "enumeration": functools.partial(best_rates, model.params, gain),
        }
    )
    ratio, enumeration_ms = times["enumeration"] / times["optimal"], 1e3 * times["enumeration"]
    rows = [
        [
            "WirelessPower optimal at 10 devices, against enumeration "
            f"({enumeration_ms / len(gain):.2f} ms)",
            f"{ratio:.0f} × as fast",
            "20 ×",
            verdict(ratio >= 20),
        ]
    ]
    for size in (30, 100):
        slots_ms = 1e3 * np.array(_times_s("WirelessPower", "optimal", 200, n_devices=size))
        result = f"{slots_ms.mean():.2f} ms, at most {slots_ms.max():.2f}"
        rows.append([f"WirelessPower optimal at {size} devices, 200 slots", result, "", ""])
    return rows


def _references() -> Rows:
    rows = []
    for name in ("Migration", "Caching"):
        model = mec_gym.make_model(name)
        played = rollout(baselines.make("all-local", model), model, range(21))
        reference = baselines.reference(model)
        assert reference
        times_s = [seconds(reference.cost, model.config, *played.episode(i)) for i in range(21)]
        mean_s = float(np.mean(times_s[1:]))  # the first may compile
        label = f"{name}'s {reference.name}, an episode"
        rows.append([label, f"{mean_s:.2g} s", "0.2 s", verdict(mean_s <= 0.2)])
    return rows


def _task_graph() -> Rows:
    rows = []
    for policy, tasks, slots, target_ms in (("optimal", 15, 200, 5), ("heft", 1000, 5, 100)):
        median_ms = 1e3 * float(np.median(_times_s("TaskGraph", policy, slots, n_tasks=tasks)))
        label = f"TaskGraph {policy} at {tasks:,} tasks, median of {slots}"
        met = verdict(median_ms <= target_ms)
        rows.append([label, f"{median_ms:.3g} ms", f"{target_ms} ms", met])
    return rows


def solvers() -> Rows:
    model = mec_gym.make_model("EnergyHarvesting")
    lodco = baselines.make("lodco", model)
    states, _ = rollout(lodco, model, [0]).episode(0)
    options = scores(model.config, states, V, MIN_ENERGY_J)
    slots, capacity = len(states.gain), model.config.server_capacity
    times = side_by_side(
        {
            "lodco": functools.partial(lodco.predict, model.observation.encode(states)),
            "milp": lambda: [least_score(options, slot, capacity) for slot in range(0, slots, 20)],
        }
    )
    ratio = 20 * times["milp"] / times["lodco"]
    exhaustive_s = np.mean(_times_s("MultiTask", "exhaustive", 2, n_tasks=26))
    optimal_s = np.mean(_times_s("MultiTask", "optimal", 100, n_tasks=26))
    sixty_s = float(np.median(_times_s("MultiTask", "optimal", 50, n_tasks=60)))
    faster = exhaustive_s / optimal_s
    return [
        ["measure", "result", "target", ""],
        [
            "lodco on a batch of 1,000 slots, against milp on each",
            f"{ratio:.0f} × as fast",
            "50 ×",
            verdict(ratio >= 50),
        ],
        [
            f"MultiTask optimal at 26 tasks, against exhaustive ({exhaustive_s:.1f} s)",
            f"{faster:,.0f} × as fast",
            "1,000 ×",
            verdict(bool(faster >= 1000)),
        ],
        [
            "MultiTask optimal at 60 tasks, median of 50",
            f"{1e3 * sixty_s:.3g} ms",
            "1 s",
            verdict(sixty_s < 1),
        ],
        *_wireless_power(),
        *_references(),
        *_task_graph(),
    ]
