"""What a slot costs, what it leaves in the queues, and what a whole task comes to."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system import outcome
from mec_gym.core.system.outcome import DROP, FATE, NO_TASK, OFFLOAD
from mec_gym.failures import DROPPED, SERVED
from mec_gym.models.queueing.queues import WAITING, empty_jobs, list_jobs, serve_slot
from mec_gym.models.queueing.types import NOWHERE, Decision, State
from mec_gym.physics.cpu import cpu_energy_j

_TASK = outcome.task_dtype(server="i8")
#: The records of what accrues ``[copies, tasks]``, the end codes ``[copies, tasks, ages]``, and
#: the state's last four fields after the slot.
SlotResult = tuple[Array, Array, tuple[Array, Array, Array, Array]]


class SlotOutcome(dict[str, Array]):
    """An outcome that also hands the world the queues, so that a slot is served only once."""

    def __init__(self, slot: SlotResult) -> None:
        super().__init__(outcome.columns(slot[0]))
        self[FATE], self.queues = slot[1:]


@kernel
def execute(params: Params, state: State, decision: Decision) -> SlotResult:
    p = params[0]
    shape = state.place.shape
    tasks, end_codes = np.zeros(shape[:2], _TASK), np.empty(shape, np.int8)
    end_codes.reshape(-1).fill(WAITING)  # numba's np.full is slow with three axes
    place, bits_left, cycles_left = np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape)
    spent_j: Array = np.zeros(state.spent_j.shape)
    jobs, servers = empty_jobs(state)
    # Each use of a tuple's array inside the loops would count a reference.
    modes, chosen, task_bits = decision.mode, decision.server, state.task_bits
    for b in range(len(tasks)):
        count = list_jobs(state, decision, b, jobs, servers)
        serve_slot(p, jobs, count, servers)
        for k in range(tasks.shape[1]):
            task = tasks[b, k]
            mode = modes[b, k] if modes[b, k] != NO_TASK else DROP
            task.mode = mode * (task_bits[b, k] > 0)
            task.server = (chosen[b, k] + 1) * (task.mode == OFFLOAD) - 1
            if task.mode == DROP:
                outcome.fail(task, p.failure_penalty, DROPPED)
                end_codes[b, k, 0] = DROPPED
        for i in range(count):
            job = jobs[i]
            if job.end_code == WAITING and job.place == NOWHERE:
                continue
            task, at = tasks[b, job.task], (b, job.task, job.age - 1)
            task.cost += job.cost
            task.latency_s += p.slot_s
            task.energy_j += job.energy_j
            end_codes[at] = job.end_code
            if job.end_code > SERVED and not task.failed:
                task.failed, task.failure = True, job.end_code
            if job.place != NOWHERE:
                place[at] = job.place
                bits_left[at], cycles_left[at] = job.bits_left, job.cycles_left
                if spent_j.shape[2]:
                    spent_j[b, job.task, job.age - 1] = job.spent_j
    return tasks, end_codes, (place, bits_left, cycles_left, spent_j)


@kernel
def device_of(state: State, k: int) -> int:
    """The device that the new task `k` belongs to."""
    return k * state.rate_bps.shape[1] // state.task_bits.shape[1]


@kernel
def local_slots(p: Record, state: State, b: int, k: int) -> float:
    """The time that a new task needs on its device's processor, in slots."""
    cycles = state.task_bits[b, k] * state.cycles_per_bit[b, k]
    return cycles / (state.local_frequency_hz[b, device_of(state, k)] * p.slot_s)


@kernel
def energies_j(p: Record, state: State, b: int, k: int) -> tuple[float, float]:
    """The energy that a new task takes if it is served: locally, and offloaded."""
    bits, n = state.task_bits[b, k], device_of(state, k)
    cycles, frequency_hz = bits * state.cycles_per_bit[b, k], state.local_frequency_hz[b, n]
    upload_j = p.power_w * bits / state.rate_bps[b, n]
    return cpu_energy_j(p.capacitance, cycles, frequency_hz), upload_j


@kernel
def whole_tasks(
    params: Params, state: State, decision: Decision, slots_stayed: Array, end_code: Array
) -> Array:
    """The record of each new task, from the slots that it stayed for and its end code."""
    p = params[0]
    tasks = np.zeros(state.task_bits.shape, _TASK)
    for b in range(len(tasks)):
        for k in range(tasks.shape[1]):
            task = tasks[b, k]
            task.mode, task.server = decision.mode[b, k], decision.server[b, k]
            if end_code[b, k] == SERVED:
                energy_j = energies_j(p, state, b, k)[int(task.mode == OFFLOAD)]
                latency_s = slots_stayed[b, k] * p.slot_s
                outcome.serve(task, latency_s, energy_j, p.latency_weight, p.energy_weight)
            elif end_code[b, k] != WAITING:
                outcome.fail(task, p.failure_penalty, end_code[b, k])
    return tasks
