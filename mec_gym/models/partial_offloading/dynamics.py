"""What a decision costs."""

from typing import NamedTuple

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import clip
from mec_gym.core.numerics.types import Array, Params, Range, Record
from mec_gym.core.system.outcome import DROP, OFFLOAD, fail, failure_code, serve, task_dtype, within
from mec_gym.models.partial_offloading.types import Decision, State
from mec_gym.physics.radio import power_for_time, upload_s

_TASK = task_dtype(frequency_hz="f8", power_w="f8", offload_ratio="f8", server_frequency_hz="f8")


class Job(NamedTuple):
    """One copy's task and link. Times and energy are those of the whole task."""

    bits: float
    deadline_s: float
    snr_per_w: float
    local_s: float
    local_j: float
    server_s: float


@kernel
def job_of(p: Record, state: State, b: int) -> Job:
    cycles = state.task_cycles[b]
    return Job(
        state.task_bits[b],
        state.deadline_s[b],
        state.gain[b] / p.noise_w,
        cycles / p.local_frequency_hz,
        cycles * p.energy_per_cycle_j,
        cycles / p.server_frequency_hz,
    )


@kernel
def whole_upload_s(p: Record, job: Job, power_w: float) -> float:
    return upload_s(job.bits, p.bandwidth_hz, power_w, job.snr_per_w)


@kernel
def power_for_upload(p: Record, job: Job, whole_s: float) -> float:
    """The power that would send the whole input in `whole_s`, or the limit if that is lower."""
    return min(power_for_time(job.bits, p.bandwidth_hz, whole_s, job.snr_per_w), p.max_power_w)


@kernel
def usage(p: Record, job: Job, ratio: float, power_w: float) -> tuple[float, float]:
    """Latency and energy when the share `ratio` is offloaded. The two parts run in turn."""
    sent_s = ratio * whole_upload_s(p, job, power_w) if ratio else 0.0
    latency_s = sent_s + ratio * job.server_s + (1 - ratio) * job.local_s
    return latency_s, power_w * sent_s + (1 - ratio) * job.local_j


@kernel
def meets_deadline(p: Record, job: Job, ratio: float, power_w: float) -> bool:
    return within(usage(p, job, ratio, power_w)[0], job.deadline_s)


@kernel
def ratio_for_deadline(job: Job, whole_s: float) -> float:
    """The share that ends at the deadline (the paper's equation 25), as near as 0 to 1 allows."""
    saved_s = job.local_s - job.server_s - whole_s
    return clip((job.local_s - job.deadline_s) / saved_s, 0.0, 1.0) if saved_s else 1.0


@kernel
def ratios(p: Record, job: Job) -> Range:
    """The shares that meet the deadline at full power or, if none does, the fastest."""
    fastest_s = whole_upload_s(p, job, p.max_power_w)
    edge = ratio_for_deadline(job, fastest_s)
    return (edge, 1.0) if fastest_s < job.local_s - job.server_s else (0.0, edge)


@kernel
def powers(p: Record, job: Job, ratio: float) -> Range:
    """The powers at which a share meets the deadline or, if none does, the highest."""
    if not ratio:
        return 0.0, 0.0
    whole_s = (job.deadline_s - (1 - ratio) * job.local_s) / ratio - job.server_s
    return power_for_upload(p, job, whole_s), p.max_power_w


@kernel
def execute(params: Params, state: State, decision: Decision) -> Array:
    p = params[0]
    tasks = np.zeros((len(state.gain), 1), _TASK)
    for b in range(len(tasks)):
        task, job = tasks[b, 0], job_of(p, state, b)
        task.mode = decision.mode[b]
        if task.mode == OFFLOAD and decision.offload_ratio[b]:
            task.offload_ratio, task.power_w = decision.offload_ratio[b], decision.power_w[b]
            task.server_frequency_hz = p.server_frequency_hz
        if task.mode != DROP and task.offload_ratio < 1:
            task.frequency_hz = p.local_frequency_hz
        latency_s, energy_j = usage(p, job, task.offload_ratio, task.power_w)
        allowed = 0 <= task.offload_ratio <= 1 and within(task.power_w, p.max_power_w)
        allowed = allowed and task.power_w >= 0
        if task.mode != DROP and allowed and within(latency_s, job.deadline_s):
            serve(task, latency_s, energy_j, p.latency_weight, p.energy_weight)
        else:
            fail(task, p.failure_penalty, failure_code(task.mode, allowed, False))
    return tasks
