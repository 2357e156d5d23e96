"""When a new task would finish, in closed form from the backlog. Times are in slots."""

from typing import NamedTuple

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.models.queueing.encoding import all_dropped
from mec_gym.models.queueing.queues import gather, room
from mec_gym.models.queueing.types import DEVICE, FIRST_SERVER, Decision, State


class Backlog(NamedTuple):
    """One copy's jobs and servers, and what they add up to."""

    jobs: Array
    servers: Array
    local_wait: Array  # [N] until the processor is free
    uplink_wait: Array  # [N]
    work: Array  # [M, D + 1] the server's own time for what reaches it that many slots from now
    tasks: Array  # [M, D + 1] how many tasks that is
    urgency: Array  # [M] the largest share of the server that one of its tasks needs to be in time


class Need(NamedTuple):
    """A new task's cycles, its time on the processor and the uplink, and when those would end."""

    cycles: float
    local: float
    upload: float
    local_finish: float
    arrival: float


@kernel
def whole(slots: float) -> float:
    """Rounded up, past the noise of a float32 observation."""
    return float(max(np.ceil(slots * (1 - 1e-6)), 1.0))


@kernel
def backlog_room(p: Record, state: State) -> Backlog:
    jobs, servers = room(state)
    waits, due = np.empty((2, p.n_devices)), np.empty((2, p.n_servers, int(p.deadline_slots) + 1))
    return Backlog(jobs, servers, waits[0], waits[1], due[0], due[1], np.empty(p.n_servers))


@kernel
def count_backlog(p: Record, state: State, decision: Decision, b: int, backlog: Backlog) -> None:
    """Add up copy `b`. A job holds its queue until it is done or its deadline comes."""
    jobs, servers, local_wait, uplink_wait, work, tasks, urgency = backlog
    local_wait[:], uplink_wait[:], work[:], tasks[:], urgency[:] = 0, 0, 0, 0, 0
    for i in range(gather(state, decision, b, jobs, servers)):
        job = jobs[i]
        n, m, left = job.device, job.place - FIRST_SERVER, p.deadline_slots - job.age
        if job.place == DEVICE:
            slots = whole(job.cycles_left / (job.frequency_hz * p.slot_s))
            local_wait[n] = min(local_wait[n] + slots, left)
        elif left > 0:
            arrival = 0.0
            if job.bits_left > 0:
                slots = whole(job.bits_left / (job.rate_bps * p.slot_s))
                arrival = uplink_wait[n] = min(uplink_wait[n] + slots, left)
            if arrival < left:
                slots = job.cycles_left / (servers[m].frequency_hz * p.slot_s)
                work[m, int(arrival)] += slots
                tasks[m, int(arrival)] += 1
                urgency[m] = max(urgency[m], min(slots / (left - arrival), 1.0))


@kernel
def need_of(p: Record, state: State, backlog: Backlog, b: int, k: int) -> Need:
    n, bits = k * p.n_devices // state.task_bits.shape[1], state.task_bits[b, k]
    cycles = bits * state.cycles_per_bit[b, k]
    local = cycles / (state.local_frequency_hz[b, n] * p.slot_s)
    upload = bits / (state.rate_bps[b, n] * p.slot_s)
    finish, arrival = backlog.local_wait[n] + whole(local), backlog.uplink_wait[n] + whole(upload)
    return Need(cycles, local, upload, finish, arrival)


@kernel
def alone(p: Record, server: Record, need: Need) -> float:
    """The task's time at a server that it has to itself."""
    return float(need.cycles / (server.frequency_hz * p.slot_s))


@kernel
def can_offload(p: Record, server: Record, need: Need) -> bool:
    return bool(need.arrival + whole(alone(p, server, need)) <= p.deadline_slots)


@kernel
def around(work: Array, m: int, arrival: float) -> tuple[float, float, float]:
    """The work that reaches server `m` before that slot, in it and after it."""
    before = same = after = 0.0
    for slot in range(work.shape[1]):
        before += work[m, slot] * (slot < arrival)
        same += work[m, slot] * (slot == arrival)
        after += work[m, slot] * (slot > arrival)
    return before, same, after


@kernel
def at_server(p: Record, servers: Array, work: Array, m: int, need: Need) -> float:
    """The task's time at a server: its own, and that of the work that it finds there on arrival."""
    before, same, _ = around(work, m, need.arrival)
    return max(before - need.arrival, 0.0) + same + alone(p, servers[m], need)


@kernel
def rank_servers(p: Record, backlog: Backlog, need: Need, ranked: Array) -> None:
    """Fill `ranked` with the servers from the quickest, and −1 where there are no more.

    Of two that are as quick, the one with less work comes first.
    """
    servers, work, times = backlog.servers, backlog.work, np.full(len(ranked), np.inf)
    ranked[:] = -1
    for m in range(p.n_servers):
        before, _, after = around(work, m, need.arrival)
        moving, time = m, at_server(p, servers, work, m, need) + 1e-3 * (before + after)
        for rank in range(len(ranked)):
            if time < times[rank] * (1 - 1e-6):
                moving, ranked[rank] = ranked[rank], moving
                time, times[rank] = times[rank], time


@kernel
def in_time(params: Params, state: State) -> Array:
    """Whether each new task can finish locally, and at each server if it is alone there."""
    p = params[0]
    allowed = np.zeros((*state.task_bits.shape, 1 + p.n_servers), np.bool_)
    backlog, nothing = backlog_room(p, state), all_dropped(state.task_bits.shape)
    for b in range(len(allowed)):
        count_backlog(p, state, nothing, b, backlog)
        for k in np.flatnonzero(state.task_bits[b]):
            need = need_of(p, state, backlog, b, int(k))
            allowed[b, k, 0] = need.local_finish <= p.deadline_slots
            for m in range(p.n_servers):
                allowed[b, k, 1 + m] = can_offload(p, backlog.servers[m], need)
    return allowed
