"""What one task takes and costs. ``p`` is the record of parameters."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mec_gym.extend import (
    DROP,
    FAILURES,
    LOCAL,
    THERMAL_NOISE_W_PER_HZ,
    cpu_energy_j,
    fail,
    kernel,
    path_gain,
    rate_bps,
    serve,
    within,
)

#: All indices of a shape. NumPy's own annotation does not say that they are whole numbers.
indices: Callable[..., Iterator[tuple[int, ...]]] = np.ndindex
_DROPPED, _LATE = FAILURES.index("dropped"), FAILURES.index("deadline")


@kernel
def uplink_bps(p: Any, distance_m: float) -> float:
    gain = path_gain(distance_m, p.path_loss_db, p.path_loss_exponent)
    return rate_bps(p.bandwidth_hz, p.power_w, gain / (THERMAL_NOISE_W_PER_HZ * p.bandwidth_hz))


@kernel
def local_use(p: Any, cycles: float) -> tuple[float, float]:
    """The latency (s) and energy (J) of a local task."""
    return cycles / p.local_frequency_hz, cpu_energy_j(p.capacitance, cycles, p.local_frequency_hz)


@kernel
def offload_use(p: Any, upload_s: float, remote_s: float) -> tuple[float, float]:
    """The latency (s) and energy (J) of a task that takes `remote_s` once it is uploaded."""
    return upload_s + remote_s, p.power_w * upload_s


@kernel
def cost_of(p: Any, use: tuple[float, float]) -> float:
    """What `finish` will charge for a latency and an energy."""
    if not within(use[0], p.deadline_s):
        return float(p.failure_penalty)
    return float(p.latency_weight * use[0] + p.energy_weight * use[1])


@kernel
def finish(p: Any, task: Any, cycles: float, offloaded: tuple[float, float]) -> None:
    """Fill in the record of a task that has its mode, and would use `offloaded` if it were sent."""
    latency_s, energy_j = local_use(p, cycles) if task.mode == LOCAL else offloaded
    if task.mode == DROP:
        fail(task, p.failure_penalty, _DROPPED)
    elif not within(latency_s, p.deadline_s):
        fail(task, p.failure_penalty, _LATE)
    else:
        serve(task, latency_s, energy_j, p.latency_weight, p.energy_weight)
