"""When a new task would finish, in closed form from the backlog. Times are in slots."""

from typing import NamedTuple

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.models.queueing.dynamics import device_of, local_slots
from mec_gym.models.queueing.encoding import all_dropped
from mec_gym.models.queueing.queues import empty_jobs, list_jobs
from mec_gym.models.queueing.types import DEVICE, FIRST_SERVER, Decision, State


class Backlog(NamedTuple):
    """One copy's jobs and servers, and what they add up to."""

    jobs: Array
    servers: Array
    local_wait: Array  # [N] until the processor is free
    uplink_wait: Array  # [N]
    work: Array  # [M, D + 1] the server's time for the work that arrives that many slots from now
    tasks: Array  # [M, D + 1] how many tasks that is
    urgency: Array  # [M] the largest share of the server that one of its tasks needs to be in time


class TaskTimes(NamedTuple):
    """A new task's cycles, its slots on the processor and the uplink, and when those would end."""

    cycles: float
    local: float
    upload: float
    local_finish: float
    arrival: float


@kernel
def whole_slots(slots: float) -> float:
    """A time rounded up to 1 slot or more, ignoring the rounding error of a float32 observation."""
    return float(max(np.ceil(slots * (1 - 1e-6)), 1.0))


@kernel
def empty_backlog(p: Record, state: State) -> Backlog:
    jobs, servers = empty_jobs(state)
    waits, due = np.empty((2, p.n_devices)), np.empty((2, p.n_servers, int(p.deadline_slots) + 1))
    return Backlog(jobs, servers, waits[0], waits[1], due[0], due[1], np.empty(p.n_servers))


@kernel
def count_backlog(p: Record, state: State, decision: Decision, b: int, backlog: Backlog) -> None:
    """Fill `backlog` for copy `b`. A job holds its queue until it is done or its deadline comes."""
    jobs, servers, local_wait, uplink_wait, work, tasks, urgency = backlog
    local_wait[:], uplink_wait[:], work[:], tasks[:], urgency[:] = 0, 0, 0, 0, 0
    for i in range(list_jobs(state, decision, b, jobs, servers)):
        job = jobs[i]
        n, m, left = job.device, job.place - FIRST_SERVER, p.deadline_slots - job.age
        if job.place == DEVICE:
            slots = whole_slots(job.cycles_left / (job.frequency_hz * p.slot_s))
            local_wait[n] = min(local_wait[n] + slots, left)
        elif left > 0:
            arrival = 0.0
            if job.bits_left > 0:
                slots = whole_slots(job.bits_left / (job.rate_bps * p.slot_s))
                arrival = uplink_wait[n] = min(uplink_wait[n] + slots, left)
            if arrival < left:
                slots = job.cycles_left / (servers[m].frequency_hz * p.slot_s)
                work[m, int(arrival)] += slots
                tasks[m, int(arrival)] += 1
                urgency[m] = max(urgency[m], min(slots / (left - arrival), 1.0))


@kernel
def times_of(p: Record, state: State, backlog: Backlog, b: int, k: int) -> TaskTimes:
    n, bits = device_of(state, k), state.task_bits[b, k]
    cycles, local = bits * state.cycles_per_bit[b, k], local_slots(p, state, b, k)
    upload = bits / (state.rate_bps[b, n] * p.slot_s)
    finish = backlog.local_wait[n] + whole_slots(local)
    arrival = backlog.uplink_wait[n] + whole_slots(upload)
    return TaskTimes(cycles, local, upload, finish, arrival)


@kernel
def solo_slots(p: Record, server: Record, times: TaskTimes) -> float:
    """The task's time at a server that it has to itself."""
    return float(times.cycles / (server.frequency_hz * p.slot_s))


@kernel
def can_offload(p: Record, server: Record, times: TaskTimes) -> bool:
    return bool(times.arrival + whole_slots(solo_slots(p, server, times)) <= p.deadline_slots)


@kernel
def work_around(work: Array, m: int, arrival: float) -> tuple[float, float, float]:
    """The work that reaches server `m` before that slot, in it and after it."""
    before = same = after = 0.0
    for slot in range(work.shape[1]):
        before += work[m, slot] * (slot < arrival)
        same += work[m, slot] * (slot == arrival)
        after += work[m, slot] * (slot > arrival)
    return before, same, after


@kernel
def shared_slots(p: Record, servers: Array, work: Array, m: int, times: TaskTimes) -> float:
    """The task's time at a server: its own, and that of the work that it finds there on arrival."""
    before, same, _ = work_around(work, m, times.arrival)
    return max(before - times.arrival, 0.0) + same + solo_slots(p, servers[m], times)


@kernel
def rank_servers(p: Record, backlog: Backlog, times: TaskTimes, ranked: Array) -> None:
    """Fill `ranked` with the servers from the quickest, and −1 where there are no more.

    Of two that are as quick, the one with less work comes first.
    """
    servers, work, delays = backlog.servers, backlog.work, np.full(len(ranked), np.inf)
    ranked[:] = -1
    for m in range(p.n_servers):
        before, _, after = work_around(work, m, times.arrival)
        inserted, time = m, shared_slots(p, servers, work, m, times) + 1e-3 * (before + after)
        for rank in range(len(ranked)):
            if time < delays[rank] * (1 - 1e-6):
                inserted, ranked[rank] = ranked[rank], inserted
                time, delays[rank] = delays[rank], time


@kernel
def assess(
    p: Record, state: State, decision: Decision, b: int, k: int, backlog: Backlog, ranked: Array
) -> TaskTimes:
    """Estimate the new task `k` under a decision so far. It fills in `backlog` and `ranked`."""
    count_backlog(p, state, decision, b, backlog)
    times = times_of(p, state, backlog, b, k)
    if state.task_bits[b, k] > 0:
        rank_servers(p, backlog, times, ranked)
    return times


@kernel
def in_time(params: Params, state: State) -> Array:
    """Whether a task is in time locally, and alone at each server: ``[copies, tasks, 1 + M]``."""
    p = params[0]
    allowed = np.zeros((*state.task_bits.shape, 1 + p.n_servers), np.bool_)
    backlog, nothing = empty_backlog(p, state), all_dropped(state.task_bits.shape)
    for b in range(len(allowed)):
        count_backlog(p, state, nothing, b, backlog)
        for k in np.flatnonzero(state.task_bits[b]):
            times = times_of(p, state, backlog, b, int(k))
            allowed[b, k, 0] = times.local_finish <= p.deadline_slots
            for m in range(p.n_servers):
                allowed[b, k, 1 + m] = can_offload(p, backlog.servers[m], times)
    return allowed
