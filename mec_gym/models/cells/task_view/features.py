"""What a device sees at its turn, in both models."""

import math

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import at_level
from mec_gym.core.numerics.types import Array, Record
from mec_gym.models.cells.device import (
    Task,
    can_offload,
    can_run,
    cost,
    frequencies,
    local,
    offload,
)

OWN = {
    "bits": "ln of the task's size over the mean size",
    "cycles": "ln of its work over the mean work",
    "urgency": "The least frequency that meets the deadline, on a log scale from −1",
    "latency_weight": "ln of the latency weight over the energy weight",
    "local_cost": "ln of the cost at a fixed local level, over a tenth of `failure_penalty`",
    "battery_strain": "0 while the battery holds 20 runs at top speed, rising to 6 as it empties",
    "cannot_run": "2 if the device cannot run the task, else 0",
}
LINK = {
    "snr": "log₁₀(1 + SINR) at the highest power, less 2",
    "upload_cost": "1.5 ln of that upload's cost over the cost at the fixed local level",
    "upload_time": "ln of that upload's latency over the deadline",
    "can_offload": "1 if some power serves the task, else −1",
}
N_OWN, N_LINK = len(OWN), len(LINK)


@kernel
def log_ratio(value: float, unit: float) -> float:
    """ln(value / unit) for two numbers from 0, kept within ±3."""
    return min(max(math.log((value + 1e-100) / (unit + 1e-100)), -3.0), 3.0)


@kernel
def plain_frequency(p: Record, task: Task) -> float:
    """The frequency at a fixed level, at which other costs are compared with local computing."""
    return at_level(0.4, *frequencies(p, task))


@kernel
def see_task(p: Record, task: Task, seen: Array) -> float:
    """Write a device's `N_OWN` features, and return the cost of its task at the plain frequency."""
    plain = cost(task, local(p, task, plain_frequency(p, task)))
    seen[0] = log_ratio(task.bits, (p.task_bits[0] + p.task_bits[1]) / 2)
    seen[1] = log_ratio(task.cycles, (p.task_cycles[0] + p.task_cycles[1]) / 2)
    seen[2] = 2 * log_ratio(frequencies(p, task)[0], p.min_frequency_hz) - 1
    seen[3] = log_ratio(task.latency_weight, task.energy_weight)
    seen[4] = log_ratio(10 * plain, p.failure_penalty)
    seen[5] = 3 - log_ratio(task.battery_j, local(p, task, p.max_frequency_hz)[1])
    seen[6] = 0 if can_run(p, task) else 2
    return plain


@kernel
def see_link(
    p: Record, task: Task, plain: float, snr_per_w: float, max_w: float, seen: Array
) -> None:
    """Write the `N_LINK` features of an upload at the power `max_w`."""
    usage = offload(p, task, snr_per_w, max_w)
    seen[0] = math.log10(1 + max_w * snr_per_w) - 2
    seen[1] = 1.5 * log_ratio(cost(task, usage), plain)
    seen[2] = log_ratio(usage[0], task.deadline_s)
    seen[3] = 1 if can_offload(p, task, snr_per_w, max_w) else -1
