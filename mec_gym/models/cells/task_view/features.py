"""The features of a device's task and link, in both models."""

import math

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import at_level
from mec_gym.core.numerics.types import Array, Record
from mec_gym.models.cells import device
from mec_gym.models.cells.device import Task

TASK_FEATURES = {
    "bits": "ln of the task's size over the mean size",
    "cycles": "ln of its work over the mean work",
    "urgency": "The lowest CPU frequency that meets the deadline, on a log scale from −1",
    "latency_weight": "ln of the latency weight over the energy weight",
    "local_cost": "ln of the local cost (at the level 0.4) over a tenth of `failure_penalty`",
    "battery_strain": "0 while the battery holds 20 runs at top speed, rising to 6 as it empties",
    "cannot_run": "2 if the device cannot run the task, else 0",
}
LINK_FEATURES = {
    "snr": "log₁₀(1 + SINR) at the highest power, less 2",
    "upload_cost": "1.5 ln of that upload's cost over the local cost",
    "upload_time": "ln of that upload's latency over the deadline",
    "can_offload": "1 if some power serves the task, else −1",
}
N_TASK, N_LINK = len(TASK_FEATURES), len(LINK_FEATURES)


@kernel
def log_ratio(value: float, unit: float) -> float:
    """ln(value / unit) for two numbers from 0, kept within ±3."""
    return min(max(math.log((value + 1e-100) / (unit + 1e-100)), -3.0), 3.0)


@kernel
def reference_frequency(p: Record, task: Task) -> float:
    """The frequency (Hz) at the level 0.4. Features compare uploads with the local cost there."""
    return at_level(0.4, *device.frequencies(p, task))


@kernel
def write_task_features(p: Record, task: Task, out: Array) -> float:
    """Write the `N_TASK` features to `out`, and return the cost at the reference frequency."""
    local_cost = device.cost(task, device.local(p, task, reference_frequency(p, task)))
    out[0] = log_ratio(task.bits, (p.task_bits[0] + p.task_bits[1]) / 2)
    out[1] = log_ratio(task.cycles, (p.task_cycles[0] + p.task_cycles[1]) / 2)
    out[2] = 2 * log_ratio(device.frequencies(p, task)[0], p.min_frequency_hz) - 1
    out[3] = log_ratio(task.latency_weight, task.energy_weight)
    out[4] = log_ratio(10 * local_cost, p.failure_penalty)
    out[5] = 3 - log_ratio(task.battery_j, device.local(p, task, p.max_frequency_hz)[1])
    out[6] = 0 if device.can_run(p, task) else 2
    return local_cost


@kernel
def write_link_features(
    p: Record, task: Task, local_cost: float, snr_per_w: float, max_w: float, out: Array
) -> None:
    """Write the `N_LINK` features of an upload at the power `max_w`."""
    usage = device.offload(p, task, snr_per_w, max_w)
    out[0] = math.log10(1 + max_w * snr_per_w) - 2
    out[1] = 1.5 * log_ratio(device.cost(task, usage), local_cost)
    out[2] = log_ratio(usage[0], task.deadline_s)
    out[3] = 1 if device.can_offload(p, task, snr_per_w, max_w) else -1
