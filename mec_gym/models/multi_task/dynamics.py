"""What a decision costs."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system import outcome
from mec_gym.core.system.outcome import LOCAL, NO_TASK, OFFLOAD, within
from mec_gym.models.multi_task.types import Decision, State
from mec_gym.physics.cpu import cpu_energy_j

_TASK = outcome.task_dtype(frequency_hz="f8", power_w="f8", server_frequency_hz="f8", finish_s="f8")


@kernel
def one_list(state: State, b: int) -> State:
    """One copy's state, without the batch axis."""
    return State(
        state.task_cycles[b], state.task_bits[b], state.deadline_s[b], state.energy_budget_j[b]
    )


@kernel
def horizon_s(tasks: State) -> float:
    """The list's latest deadline."""
    latest_s = 0.0
    for deadline_s in tasks.deadline_s:
        latest_s = max(latest_s, deadline_s)
    return latest_s


@kernel
def weights(p: Record, tasks: State) -> tuple[float, float]:
    """The cost of a second and of a joule in one list (the paper's equation 8)."""
    return p.latency_weight / horizon_s(tasks), (1 - p.latency_weight) / tasks.energy_budget_j


@kernel
def local(p: Record, cycles: float, frequency_hz: float) -> tuple[float, float]:
    """Time and energy of computing on the device."""
    return cycles / frequency_hz, cpu_energy_j(p.capacitance, cycles, frequency_hz)


@kernel
def upload(p: Record, bits: float) -> tuple[float, float]:
    """Time and energy of an upload."""
    upload_s = bits / p.rate_bps
    return upload_s, p.power_w * upload_s


@kernel
def remote(p: Record, cycles: float, frequency_hz: float) -> tuple[float, float]:
    """Time and energy of computing on the server. The energy is not the device's."""
    return cycles / frequency_hz, cpu_energy_j(p.server_capacitance, cycles, frequency_hz)


@kernel
def execute(params: Params, state: State, decision: Decision) -> Array:
    p = params[0]
    results = np.zeros(decision.mode.shape, _TASK)
    clock_s = np.empty(OFFLOAD + 1)
    for b in range(len(results)):
        tasks = one_list(state, b)
        per_s, per_j = weights(p, tasks)
        clock_s[LOCAL] = clock_s[OFFLOAD] = spent_j = 0.0
        for n in range(p.n_tasks):
            task, cycles = results[b, n], tasks.task_cycles[n]
            task.mode = decision.mode[b, n]
            latency_s, device_j, server_j, allowed = 0.0, 0.0, 0.0, False
            if task.mode == NO_TASK:
                continue
            if task.mode == LOCAL:
                task.frequency_hz = hz = decision.frequency_hz[b]
                latency_s, device_j = local(p, cycles, hz)
                allowed = within(p.min_frequency_hz, hz) and within(hz, p.max_frequency_hz)
            elif task.mode == OFFLOAD:
                task.server_frequency_hz = hz = decision.server_frequency_hz[b]
                task.power_w = p.power_w
                upload_s, device_j = upload(p, tasks.task_bits[n])
                server_s, server_j = remote(p, cycles, hz)
                latency_s = upload_s + server_s
                allowed = hz > 0 and within(hz, p.max_server_frequency_hz)
            in_time = allowed and within(clock_s[task.mode] + latency_s, tasks.deadline_s[n])
            if in_time and within(spent_j + device_j, tasks.energy_budget_j):
                clock_s[task.mode] += latency_s
                spent_j += device_j
                task.finish_s = clock_s[task.mode]
                outcome.serve(task, latency_s, device_j + server_j, per_s, per_j)
            else:
                reason = outcome.failure_code(task.mode, allowed, in_time)
                outcome.fail(task, p.failure_penalty, reason)
    return results
