"""How a step's time and memory grow, with the size and with the number of steps."""

import functools
import tracemalloc
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import psutil
import torch

import mec_gym
from agents.learners.envs.training import TrainingEnvs
from agents.learners.trainers.build import agent_of, make_trainer
from agents.training.run import plan
from benchmarks.timing import Rows, side_by_side, stepper, verdict
from mec_gym.core.system.simulation import Simulation
from mec_gym.registry import env_id

_SIZES = {
    "EnergyHarvesting": ["n_devices"],
    "OFDMA": ["n_users"],
    "SingleCell": ["devices_per_cell"],
    "MultiCell": ["devices_per_cell"],
    "MultiTask": ["n_tasks"],
    "Queueing": ["n_devices", "n_servers"],
    "WirelessPower": ["n_devices"],
    "EdgeNetwork": ["n_devices"],
    "BitQueues": ["n_devices"],
    "Migration": ["n_devices"],
    "Caching": ["n_devices"],
}


def _peak_bytes(step: Callable[[], None]) -> int:
    tracemalloc.start()
    step()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth() -> Rows:
    rows = [["environment", "time at 10 ×", "at 100 ×", "memory at 10 ×", "at 100 ×", ""]]
    for name, sizes in _SIZES.items():
        usual = {size: getattr(mec_gym.make_model(name).config, size) for size in sizes}
        steps = {
            str(n): stepper(
                gym.make(env_id(name), config={size: n * usual[size] for size in sizes})
            )
            for n in (1, 10, 100)
        }
        measures = side_by_side(steps), {n: _peak_bytes(step) for n, step in steps.items()}
        ratios = [(each[n] / each["1"], int(n)) for each in measures for n in ("10", "100")]
        met = all(ratio <= n for ratio, n in ratios)
        rows.append([name, *(f"{ratio:.1f} ×" for ratio, _ in ratios), verdict(met)])
    return rows


def _agent_decision(model: Any) -> Callable[[], Any]:
    spec = plan(model, "graph-ppo", 0, {"copies": 1})
    agent = agent_of(make_trainer(spec, TrainingEnvs(spec, model)), model)
    return functools.partial(agent.decide, Simulation(model, [0]).state)  # type: ignore[attr-defined]


def _allocated_bytes(decide: Callable[[], Any]) -> int:
    """What torch allocates in all, which tracemalloc does not see, and NumPy's peak."""
    with torch.profiler.profile(profile_memory=True) as profile:
        decide()
    return sum(max(e.self_cpu_memory_usage, 0) for e in profile.events()) + _peak_bytes(decide)


def agent_growth() -> Rows:
    rows = [["graph-ppo's decision", "state at 10 ×", "time", "memory", ""]]
    for name, sizes in _SIZES.items():
        usual = mec_gym.make_model(name)
        larger = mec_gym.make_model(name, **{s: 10 * getattr(usual.config, s) for s in sizes})
        calls = {"1": _agent_decision(usual), "10": _agent_decision(larger)}
        measures = side_by_side(calls), {n: _allocated_bytes(call) for n, call in calls.items()}
        state = larger.observation.size / usual.observation.size
        ratios = [each["10"] / each["1"] for each in measures]
        cells = (f"{ratio:.1f} ×" for ratio in (state, *ratios))
        rows.append([name, *cells, verdict(max(ratios) <= state)])
    return rows


def leaks() -> Rows:
    rows = [["environment", "growth of the process over a million steps", ""]]
    for name in mec_gym.model_names():
        step, resident = stepper(gym.make(env_id(name))), []
        for count in (10_000, 1_000_000):
            for _ in range(count):
                step()
            resident.append(psutil.Process().memory_info().rss)
        grown = resident[1] - resident[0]
        rows.append([name, f"{grown / 1e3:.0f} kB", verdict(grown < 1_000_000)])
    return rows
