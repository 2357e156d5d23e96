"""What a new task sees at its turn. Nothing is simulated or searched for it."""

import math

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.turns import numbered
from mec_gym.models.queueing.dynamics import energies_j
from mec_gym.models.queueing.estimates import (
    Backlog,
    Need,
    alone,
    around,
    at_server,
    backlog_room,
    can_offload,
    count_backlog,
    need_of,
    rank_servers,
    whole,
)
from mec_gym.models.queueing.types import Decision, State

#: A task is offered this many of the quickest servers.
RANKS = 3
#: Times are shown in this many parts of the deadline.
PARTS = 5

_SYSTEM = {
    "tasks_to_come": "5 × the slot's later tasks, for each device",
    "work_to_come": "The time that those would take locally, for each device",
    "turns_to_come": "The share of the slot's turns that are left",
    "mean_local_wait": "The mean of `local_wait` over all devices",
    "mean_local_wait_squared": "Half the mean of its square",
    "mean_uplink_wait": "The mean of `uplink_wait`",
    "mean_uplink_wait_squared": "The mean of its square",
    "mean_both_waits": "The mean of the product of the two waits",
    "mean_server_work": "The time that a server needs for the work that is bound for it, as a mean",
    "mean_server_work_squared": "Half the mean of its square",
    "mean_server_soon": "The mean of the part that is there in this slot or the next",
    "mean_server_tasks": "The mean of a server's `tasks`",
    "mean_server_urgency": "The mean of a server's `urgency`",
}
_OWN = {
    "has_task": "1 with a task; without one, the features below are 0",
    "local_time": "The task's time on its device",
    "local_wait": "The time until that processor is free",
    "local_finish": "When it would finish there, in whole slots",
    "local_fits": "1 if that is in time, else −1",
    "local_energy": "What its energy costs there, as a time",
    "upload_time": "Its time on the uplink",
    "uplink_wait": "The time until the uplink is free",
    "arrival": "When it would reach a server, in whole slots",
    "upload_energy": "What the upload's energy costs, as a time",
    "penalty": "ln of `failure_penalty` over the cost of waiting for two deadlines",
}
_NEAR = {
    "2_earlier": "two slots before the task",
    "1_earlier": "one slot before it",
    "together": "in its slot",
    "1_later": "one slot after it",
}
_SERVER = {
    "fits": "1 if the task is in time with this server to itself, else −1; from the quickest",
    "time": "The task's time there, alone",
    "shared_time": "The same with the work that it finds there on arrival",
    "finish": "When it would finish by that estimate, in whole slots",
    "work_before": "The server's time for the work that reaches it before the task",
    "work_beside": "The same for the work that arrives with the task",
    "work_after": "The same for the work that is already bound for it and arrives later",
    "tasks": "ln (1 + the tasks that are bound for it)",
    "urgency": "4 × the largest share of the server that one of those needs to be in time",
    "left_over": "ln (1 + twice the slots of earlier work that are left when the task arrives)",
    "slots": "The same of the task's own slots there, alone",
    **{f"work_{when}": f"The same of the work that arrives {text}" for when, text in _NEAR.items()},
    **{f"tasks_{when}": f"ln (1 + the tasks that arrive {text})" for when, text in _NEAR.items()},
}
MEANINGS = _SYSTEM | _OWN | numbered("server", RANKS, _SERVER)
_N_SYSTEM, _N_OWN, _N_SERVER = len(_SYSTEM), len(_OWN), len(_SERVER)


@kernel
def _see_system(
    p: Record, state: State, backlog: Backlog, decided: Array, b: int, k: int, seen: Array
) -> None:
    unit, bits = PARTS / p.deadline_slots, state.task_bits[b]
    for other in range(len(bits)):
        if not decided[b, other] and other != k:
            seen[2] += 1 / len(bits)
            if bits[other] > 0:
                hz = state.local_frequency_hz[b, other * p.n_devices // len(bits)]
                slots = bits[other] * state.cycles_per_bit[b, other] / (hz * p.slot_s)
                seen[0] += 5 / p.n_devices
                seen[1] += unit * slots / p.n_devices
    sums = np.zeros(_N_SYSTEM - 3)
    for n in range(p.n_devices):
        local, uplink = unit * backlog.local_wait[n], unit * backlog.uplink_wait[n]
        for i, value in enumerate((local, local**2 / 2, uplink, uplink**2, local * uplink)):
            sums[i] += value
    for m in range(p.n_servers):
        before, same, after = around(backlog.work, m, 1.0)
        soon, work = unit * (before + same), unit * (before + same + after)
        crowd = math.log1p(backlog.tasks[m].sum()), 4 * backlog.urgency[m]
        for i, value in enumerate((work, work**2 / 2, soon, *crowd)):
            sums[5 + i] += value
    for i in range(len(sums)):
        seen[3 + i] = sums[i] / (p.n_devices if i < 5 else p.n_servers)


@kernel
def _see_task(p: Record, need: Need, usage_j: tuple[float, float], seen: Array) -> None:
    unit = PARTS / p.deadline_slots
    # Where time is free, energy is weighed against the penalty instead.
    slot_cost = max(p.latency_weight * p.slot_s, p.failure_penalty / p.deadline_slots / 100, 1e-300)
    seen[0] = 1
    seen[1] = unit * need.local
    seen[2] = unit * (need.local_finish - whole(need.local))
    seen[3] = unit * need.local_finish
    seen[4] = 1 if need.local_finish <= p.deadline_slots else -1
    seen[5] = min(unit * p.energy_weight * usage_j[0] / slot_cost, 1e3)
    seen[6] = unit * need.upload
    seen[7] = unit * (need.arrival - whole(need.upload))
    seen[8] = unit * need.arrival
    seen[9] = min(unit * p.energy_weight * usage_j[1] / slot_cost, 1e3)
    seen[10] = math.log(max(p.failure_penalty / (2 * slot_cost * p.deadline_slots), 1e-4))


@kernel
def _see_server(p: Record, backlog: Backlog, m: int, need: Need, seen: Array) -> None:
    unit, server = PARTS / p.deadline_slots, backlog.servers[m]
    shared = at_server(p, backlog.servers, backlog.work, m, need)
    before, same, after = around(backlog.work, m, need.arrival)
    seen[0] = 1 if can_offload(p, server, need) else -1
    seen[1], seen[2] = unit * alone(p, server, need), unit * shared
    seen[3] = unit * (need.arrival + whole(shared))
    seen[4], seen[5], seen[6] = unit * before, unit * same, unit * after
    seen[7], seen[8] = math.log1p(backlog.tasks[m].sum()), 4 * backlog.urgency[m]
    slots = backlog.work.shape[1]
    arrival, left = int(min(need.arrival, slots + 1)), 0.0
    for slot in range(min(arrival, slots)):
        left = max(left + backlog.work[m, slot] - 1, 0.0)
    seen[9], seen[10] = math.log1p(2 * left), math.log1p(2 * alone(p, server, need))
    for i, slot in enumerate(range(arrival - 2, arrival + 2)):
        if 0 <= slot < slots:
            seen[11 + i] = math.log1p(2 * backlog.work[m, slot])
            seen[15 + i] = math.log1p(backlog.tasks[m, slot])


@kernel
def features(params: Params, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
    """Where there are fewer servers than ranks, the last server stands in for the rest."""
    p = params[0]
    rows = np.zeros((len(tasks), 1, _N_SYSTEM + _N_OWN + RANKS * _N_SERVER), np.float32)
    backlog, ranked = backlog_room(p, state), np.empty(RANKS, np.int64)
    for b in range(len(tasks)):
        k, seen = tasks[b, 0], rows[b, 0]
        count_backlog(p, state, draft, b, backlog)
        _see_system(p, state, backlog, decided, b, k, seen)
        if state.task_bits[b, k] > 0:
            need = need_of(p, state, backlog, b, k)
            _see_task(p, need, energies_j(p, state, b, k), seen[_N_SYSTEM:])
            rank_servers(p, backlog, need, ranked)
            for rank in range(RANKS):
                at = _N_SYSTEM + _N_OWN + rank * _N_SERVER
                _see_server(p, backlog, ranked[min(rank, p.n_servers - 1)], need, seen[at:])
    return rows
