"""The tasks in one copy's system as a list of jobs, and how a slot serves them.

The list goes device by device and from the oldest task, so a queue's head is the first of its jobs.
Nothing here has an entry for each pair of a device and a server.
"""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Record
from mec_gym.core.system.outcome import LOCAL, OFFLOAD
from mec_gym.failures import DEADLINE, SERVED
from mec_gym.models.queueing.types import DEVICE, FIRST_SERVER, NOWHERE, Decision, State
from mec_gym.physics.cpu import cpu_energy_j

#: The end code of a task that has not ended.
WAITING = -1
#: Work that a slot covers up to this factor is done, so that rounding never costs a whole slot.
_ROUNDING = 1 + 1e-9

_JOB = np.dtype(
    [
        *[(name, "i4") for name in ("task", "device", "age", "place")],
        *[(name, "f8") for name in ("bits_left", "cycles_left", "spent_j")],
        *[(name, "f8") for name in ("frequency_hz", "rate_bps")],
        # What the last slot did.
        *[(name, "f8") for name in ("cost", "energy_j")],
        ("end_code", "i4"),
        ("is_head", "?"),
    ],
    align=True,
)
#: A server's frequency, its queues that are not empty, and the last device that was seen there.
_SERVER = np.dtype([("frequency_hz", "f8"), ("queues", "i4"), ("device", "i4")], align=True)


@kernel
def empty_jobs(state: State) -> tuple[Array, Array]:
    """Uninitialised arrays of records for one copy's jobs and servers."""
    _, tasks, ages = state.place.shape
    return np.empty(tasks * (ages + 1), _JOB), np.empty(state.server_frequency_hz.shape[1], _SERVER)


@kernel
def assign(job: Record, place: int, bits: float) -> None:
    """Put a new task in a place. Its cycles are the same in all."""
    job.place, job.bits_left = place, 0.0 if place == DEVICE else bits


@kernel
def list_jobs(state: State, decision: Decision, b: int, jobs: Array, servers: Array) -> int:
    """Fill `jobs` with copy `b`'s waiting and newly accepted tasks, and return their number."""
    places, new_bits, modes = state.place[b], state.task_bits[b], decision.mode[b]
    devices, count = state.rate_bps.shape[1], 0
    at_once = len(places) // devices
    for m in range(len(servers)):
        servers[m].frequency_hz = state.server_frequency_hz[b, m]
    # An empty entry is written too, and then overwritten: a branch would often be mispredicted.
    # One flat loop with unsigned indices is faster than one for each axis.
    for n in range(devices):
        first, column = n * at_once, places.shape[1] - 1
        k = first
        for _ in range(at_once * places.shape[1]):
            job = jobs[np.uint64(count)]
            job.task, job.device, job.age = k, n, column + 1
            count += places[np.uint64(k), np.uint64(column)] != NOWHERE
            wraps = k + 1 == first + at_once
            k, column = first if wraps else k + 1, column - wraps
        for k in range(first, first + at_once):
            job = jobs[count]
            job.task, job.device, job.age = k, n, 0
            count += (new_bits[k] > 0) & ((modes[k] == LOCAL) | (modes[k] == OFFLOAD))
    for i in range(count):
        job = jobs[i]
        k, n, at = job.task, job.device, (b, job.task, job.age - 1)
        job.frequency_hz, job.rate_bps = state.local_frequency_hz[b, n], state.rate_bps[b, n]
        job.spent_j = state.spent_j[at] if job.age and state.spent_j.shape[2] else 0.0
        if job.age:
            job.place = state.place[at]
            job.bits_left = state.bits_left[at] * (job.place != DEVICE)
            job.cycles_left = state.cycles_left[at]
        else:
            job.cycles_left = new_bits[k] * state.cycles_per_bit[b, k]
            place = DEVICE if modes[k] == LOCAL else FIRST_SERVER + decision.server[b, k]
            assign(job, place, new_bits[k])
    return count


@kernel
def _work_done(left: float, capacity: float) -> float:
    return left if left <= capacity * _ROUNDING else capacity


@kernel
def serve_slot(p: Record, jobs: Array, count: int, servers: Array) -> None:
    """Serve the head of each queue, and note each job's cost. One that leaves goes `NOWHERE`.

    A job at the age of the deadline has failed already. It is an upload that ended in its last
    slot, and it only takes a share of its server.
    """
    slot_s, deadline = p.slot_s, int(p.deadline_slots)
    for m in range(len(servers)):
        servers[m].queues, servers[m].device = 0, -1
    # Both loops select values instead of branching, since the CPU would mispredict the branches.
    computing = sending = -1
    for i in range(count):
        job = jobs[np.uint64(i)]
        server, device = servers[np.uint64(max(job.place - FIRST_SERVER, 0))], job.device
        runs, sends = job.place == DEVICE, job.bits_left > 0
        is_there, last = not (runs | sends), server.device
        job.is_head = device != (computing if runs else sending if sends else last)
        computing, sending = device if runs else computing, device if sends else sending
        server.device = device if is_there else last
        server.queues += job.is_head & is_there
    for i in range(count):
        job = jobs[np.uint64(i)]
        job.cost, job.energy_j, job.end_code = 0.0, 0.0, WAITING
        if job.age >= deadline:
            job.place = NOWHERE
            continue
        server = servers[np.uint64(max(job.place - FIRST_SERVER, 0))]
        bits, cycles, hz, rate_bps = job.bits_left, job.cycles_left, job.frequency_hz, job.rate_bps
        runs, sends = job.place == DEVICE, bits > 0
        share_hz = server.frequency_hz / max(server.queues, 1)
        speed = hz if runs else rate_bps if sends else share_hz
        done = _work_done(bits if sends else cycles, speed * slot_s) * job.is_head
        job.bits_left, job.cycles_left = bits - done * sends, cycles - done * (not sends)
        job.energy_j = (
            runs * cpu_energy_j(p.capacitance, done, hz) + sends * p.power_w * done / rate_bps
        )
        uploaded = sends & (job.bits_left == 0)
        job.cost = p.latency_weight * slot_s + p.energy_weight * job.energy_j
        if job.cycles_left == 0:
            job.end_code, job.place = SERVED, NOWHERE
        elif job.age == deadline - 1:
            paid = p.latency_weight * slot_s * job.age + p.energy_weight * job.spent_j
            job.end_code, job.cost = DEADLINE, p.failure_penalty - paid
            job.place = job.place if uploaded else NOWHERE
        job.age += 1
        job.spent_j += job.energy_j


@kernel
def run_empty(p: Record, jobs: Array, count: int, servers: Array) -> float:
    """Serve the jobs until none is left, with no arrivals. Returns the cost, and changes `jobs`."""
    cost = 0.0
    while count:
        serve_slot(p, jobs, count, servers)
        kept = 0
        for i in range(count):
            job = jobs[np.uint64(i)]
            cost, stays = cost + job.cost, job.place != NOWHERE
            jobs[np.uint64(kept)] = job  # a job that has left is written over, to save a branch
            kept += stays
        count = kept
    return cost
