"""What a decision costs."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import at_level
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system import outcome
from mec_gym.core.system.outcome import LOCAL, OFFLOAD, within
from mec_gym.failures import SERVER_FULL
from mec_gym.models.energy_harvesting.types import Decision, State
from mec_gym.physics.cpu import cpu_energy_j, frequency_interval
from mec_gym.physics.radio import power_interval, upload_s

_TASK = outcome.task_dtype(frequency_hz="f8", power_w="f8", server="i8", harvest_j="f8")


@kernel
def budget_j(p: Record, battery_j: float) -> float:
    return min(battery_j, p.max_discharge_j)


@kernel
def local(p: Record, frequency_hz: float) -> tuple[float, float]:
    """Latency and energy of a task on its device."""
    return p.task_cycles / frequency_hz, cpu_energy_j(p.capacitance, p.task_cycles, frequency_hz)


@kernel
def offload(p: Record, gain: float, power_w: float) -> tuple[float, float]:
    """Latency and energy of an upload. The server's computing time is ignored."""
    latency_s = upload_s(p.task_bits, p.bandwidth_hz, power_w, gain / p.noise_w)
    return latency_s, power_w * latency_s


@kernel
def feasible(p: Record, battery_j: float, usage: tuple[float, float]) -> bool:
    return within(usage[0], p.slot_s) and within(usage[1], budget_j(p, battery_j))


@kernel
def frequencies(p: Record, battery_j: float) -> tuple[float, float]:
    """The lowest and highest CPU frequency (Hz) that meet the deadline and the battery."""
    budget = budget_j(p, battery_j)
    return frequency_interval(p.capacitance, p.task_cycles, p.slot_s, budget, 0, p.max_frequency_hz)


@kernel
def middle_frequency_hz(p: Record) -> float:
    """The CPU frequency at the level ½, where energy is no limit."""
    return at_level(0.5, p.task_cycles / p.slot_s, p.max_frequency_hz)


@kernel
def powers(p: Record, battery_j: float, gain: float) -> tuple[float, float]:
    """The lowest and highest transmit power (W) that meet the deadline and the battery."""
    budget, snr_per_w = budget_j(p, battery_j), gain / p.noise_w
    return power_interval(p.task_bits, p.bandwidth_hz, p.slot_s, budget, p.max_power_w, snr_per_w)


@kernel
def can_run(p: Record, battery_j: float) -> bool:
    return feasible(p, battery_j, local(p, frequencies(p, battery_j)[0]))


@kernel
def can_offload(p: Record, battery_j: float, gain: float) -> bool:
    return feasible(p, battery_j, offload(p, gain, powers(p, battery_j, gain)[0]))


@kernel
def _lacks_energy(p: Record, task: Record, gain: float, battery_j: float, energy_j: float) -> bool:
    fastest = local(p, p.max_frequency_hz)
    if task.mode == OFFLOAD:
        fastest = offload(p, gain, p.max_power_w)
    return outcome.is_energy_limited(energy_j, budget_j(p, battery_j), fastest[0], p.slot_s)


@kernel
def _reject_excess(p: Record, gain: Array, tasks: Array, load: Array) -> None:
    """Fail the weakest requests at each over-full server. `load` is its tasks, ``[servers]``."""
    asking = np.flatnonzero((tasks["server"] >= 0) & ~tasks["failed"])
    strength = np.empty(len(asking))
    for i, n in enumerate(asking):
        strength[i] = gain[n, tasks[n].server]
    for i in np.argsort(-strength, kind="mergesort")[::-1]:
        task = tasks[asking[i]]
        if load[task.server] > p.server_capacity:
            load[task.server] -= 1
            outcome.fail(task, p.failure_penalty, SERVER_FULL)


@kernel
def execute(params: Params, state: State, decision: Decision) -> Array:
    p = params[0]
    tasks = np.zeros(state.has_task.shape, _TASK)
    load = np.empty(p.n_servers, np.int64)
    for b in range(len(tasks)):
        load[:] = 0
        for n in range(p.n_devices):
            task = tasks[b, n]
            task.server = -1
            if not state.has_task[b, n]:
                continue
            task.mode = decision.mode[b, n]
            usage, allowed, gain = (0.0, 0.0), False, 0.0
            if task.mode == LOCAL:
                task.frequency_hz = decision.frequency_hz[b, n]
                usage = local(p, task.frequency_hz)
                allowed = within(task.frequency_hz, p.max_frequency_hz)
            elif task.mode == OFFLOAD:
                task.server, task.power_w = decision.server[b, n], decision.power_w[b, n]
                gain = state.gain[b, n, task.server]
                usage = offload(p, gain, task.power_w)
                allowed = within(task.power_w, p.max_power_w)
            if allowed and feasible(p, state.battery_j[b, n], usage):
                outcome.serve(task, usage[0], usage[1], p.latency_weight, p.energy_weight)
                if task.mode == OFFLOAD:
                    load[task.server] += 1
            else:
                lacking = _lacks_energy(p, task, gain, state.battery_j[b, n], usage[1])
                reason = outcome.failure_code(task.mode, allowed, lacking)
                outcome.fail(task, p.failure_penalty, reason)
        if load.max() > p.server_capacity:
            _reject_excess(p, state.gain[b], tasks[b], load)
    return tasks
