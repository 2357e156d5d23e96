"""How a step's time and memory grow, with the size and with the number of steps."""

import tracemalloc
from collections.abc import Callable

import gymnasium as gym
import psutil

import mec_gym
from benchmarks.timing import Rows, side_by_side, stepper, verdict
from mec_gym.registry import env_id

_SIZES = {
    "EnergyHarvesting": ["n_devices"],
    "OFDMA": ["n_users"],
    "SingleCell": ["devices_per_cell"],
    "MultiCell": ["devices_per_cell"],
    "MultiTask": ["n_tasks"],
    "Queueing": ["n_devices", "n_servers"],
    "WirelessPower": ["n_devices"],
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
