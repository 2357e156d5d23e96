"""One device and its task: equations 1 to 3 and 6 to 10, and the settings that serve it."""

from typing import Any, NamedTuple

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import at_level, clip
from mec_gym.core.numerics.types import Range, Record
from mec_gym.core.system import outcome
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD, within
from mec_gym.physics.cpu import best_frequency, cpu_energy_j, frequency_interval
from mec_gym.physics.radio import power_for_time, power_interval, upload_s

#: A latency in s and an energy in J.
Usage = tuple[float, float]


class Task(NamedTuple):
    bits: float
    cycles: float
    deadline_s: float
    battery_j: float
    latency_weight: float
    energy_weight: float


@kernel
def task_of(p: Record, state: Any, b: int, k: int) -> Task:
    """The task of device `k` in copy `b`, with the weights that its battery gives it."""
    battery_j, share = state.battery_j[b, k], p.latency_preference
    if p.battery_aware:
        share *= battery_j / p.battery_capacity_j
    return Task(
        state.task_bits[b, k],
        state.task_cycles[b, k],
        state.deadline_s[b, k],
        battery_j,
        share,
        (1 - share) * p.energy_normalizer,
    )


@kernel
def local(p: Record, task: Task, frequency_hz: float) -> Usage:
    return task.cycles / frequency_hz, cpu_energy_j(p.capacitance, task.cycles, frequency_hz)


@kernel
def server_s(p: Record, task: Task) -> float:
    return task.cycles / p.server_frequency_hz


@kernel
def offload(p: Record, task: Task, snr_per_w: float, power_w: float) -> Usage:
    sending_s = upload_s(task.bits, p.channel_bandwidth_hz, power_w, snr_per_w)
    return sending_s + server_s(p, task), power_w * sending_s


@kernel
def feasible(task: Task, usage: Usage) -> bool:
    return within(usage[0], task.deadline_s) and within(usage[1], task.battery_j)


@kernel
def cost(task: Task, usage: Usage) -> float:
    return task.latency_weight * usage[0] + task.energy_weight * usage[1]


@kernel
def frequencies(p: Record, task: Task) -> Range:
    """The lowest and highest CPU frequency (Hz) that meet the deadline and the battery."""
    return frequency_interval(
        p.capacitance,
        task.cycles,
        task.deadline_s,
        task.battery_j,
        p.min_frequency_hz,
        p.max_frequency_hz,
    )


@kernel
def local_or_drop(p: Record, task: Task, drop_cost: float) -> tuple[int, float, float]:
    """The mode, frequency (Hz) and cost of a task that is not offloaded.

    It runs at its cheapest feasible frequency, unless there is none or a drop costs no more.
    """
    free_hz = best_frequency(p.capacitance, task.latency_weight, task.energy_weight)
    frequency_hz = clip(free_hz, *frequencies(p, task))
    usage = local(p, task, frequency_hz)
    if feasible(task, usage) and cost(task, usage) < drop_cost:
        return LOCAL, frequency_hz, cost(task, usage)
    return DROP, 0.0, drop_cost


@kernel
def powers(p: Record, task: Task, snr_per_w: float, max_w: float) -> Range:
    """The lowest and highest transmit power (W) that meet the deadline and the battery."""
    time_s = task.deadline_s - server_s(p, task)
    return power_interval(
        task.bits, p.channel_bandwidth_hz, time_s, task.battery_j, max_w, snr_per_w
    )


@kernel
def least_snr(p: Record, task: Task, power_w: float) -> float:
    """The lowest SINR at which an upload at this power meets the deadline and the battery."""
    time_s = min(task.deadline_s - server_s(p, task), task.battery_j / power_w)
    return power_for_time(task.bits, p.channel_bandwidth_hz, time_s, 1.0)


@kernel
def can_run(p: Record, task: Task) -> bool:
    return feasible(task, local(p, task, frequencies(p, task)[0]))


@kernel
def can_offload(p: Record, task: Task, snr_per_w: float, max_w: float) -> bool:
    return feasible(task, offload(p, task, snr_per_w, powers(p, task, snr_per_w, max_w)[0]))


@kernel
def setting(
    p: Record, task: Task, mode: int, level: float, snr_per_w: float, max_w: float
) -> tuple[float, float]:
    """The frequency and the power that a level stands for in a mode."""
    if mode == LOCAL:
        return at_level(level, *frequencies(p, task)), 0.0
    if mode == OFFLOAD:
        return 0.0, at_level(level, *powers(p, task, snr_per_w, max_w))
    return 0.0, 0.0


@kernel
def run(p: Record, task: Task, result: Record, snr_per_w: float) -> None:
    """Fill in the latency, energy and cost in `result`, from its mode, frequency and power."""
    usage, allowed = (0.0, 0.0), False
    if result.mode == LOCAL:
        hz = result.frequency_hz
        usage = local(p, task, hz)
        allowed = within(p.min_frequency_hz, hz) and within(hz, p.max_frequency_hz)
    elif result.mode == OFFLOAD:
        usage = offload(p, task, snr_per_w, result.power_w)
        allowed = result.power_w > 0 and within(result.power_w, p.max_power_w)
    if allowed and feasible(task, usage):
        outcome.serve(result, usage[0], usage[1], task.latency_weight, task.energy_weight)
        return
    fastest = local(p, task, p.max_frequency_hz)
    if result.mode == OFFLOAD:
        fastest = offload(p, task, snr_per_w, p.max_power_w)
    lacking = outcome.is_energy_limited(usage[1], task.battery_j, fastest[0], task.deadline_s)
    outcome.fail(result, p.failure_penalty, outcome.failure_code(result.mode, allowed, lacking))
