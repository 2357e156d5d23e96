"""Version 1 of the task view: a new task observes the queues after the earlier turns.

The features are closed-form estimates. Only the reward simulates the queues.
"""

import math

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.observation import BOUND
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD
from mec_gym.core.system.turns import Round, Turns, menu, numbered
from mec_gym.models.queueing import estimates
from mec_gym.models.queueing.dynamics import energies_j, local_slots
from mec_gym.models.queueing.encoding import all_dropped
from mec_gym.models.queueing.estimates import Backlog, TaskTimes, whole_slots
from mec_gym.models.queueing.queues import empty_jobs, list_jobs, run_empty
from mec_gym.models.queueing.types import Decision, State

#: A task's candidates are this many of the quickest servers.
RANKS = 3
#: Choice 0 is local, 1 to RANKS are the servers from the quickest, and the last is to drop.
_DROP = RANKS + 1
#: Until its turn, a task counts at this many times its latency on an idle device. No action changes
#: that amount. It keeps the rewards near 0, so that the luck of arrivals hardly shows in a return.
_PLACEHOLDER_FACTOR = 1.6
#: Times are shown in this many parts of the deadline.
PARTS = 5

_SYSTEM = {
    "tasks_to_come": "5 × the number of the slot's later tasks, over the number of devices",
    "work_to_come": "The time that those would take locally, over the number of devices",
    "turns_to_come": "The share of the slot's turns that are left",
    "mean_local_wait": "The mean of `local_wait` over all devices",
    "mean_local_wait_squared": "Half the mean of its square",
    "mean_uplink_wait": "The mean of `uplink_wait`",
    "mean_uplink_wait_squared": "The mean of its square",
    "mean_both_waits": "The mean of the product of the two waits",
    "mean_server_work": "The mean time that a server needs for the work sent or on its way to it",
    "mean_server_work_squared": "Half the mean of its square",
    "mean_server_soon": "The mean of the part that is there in this slot or the next",
    "mean_server_tasks": "The mean of a server's `tasks`",
    "mean_server_urgency": "The mean of a server's `urgency`",
}
_TASK = {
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
_MEANINGS = _SYSTEM | _TASK | numbered("server", RANKS, _SERVER)
_N_SYSTEM, _N_TASK, _N_SERVER = len(_SYSTEM), len(_TASK), len(_SERVER)


@kernel
def _write_later_tasks(p: Record, state: State, decided: Array, b: int, k: int, out: Array) -> None:
    """Write the first three features, which describe the slot's turns after that of task `k`."""
    out[0] = out[1] = out[2] = 0
    unit, bits = PARTS / p.deadline_slots, state.task_bits[b]
    for other in range(len(bits)):
        if not decided[b, other] and other != k:
            out[2] += 1 / len(bits)
            if bits[other] > 0:
                out[0] += 5 / p.n_devices
                out[1] += unit * local_slots(p, state, b, other) / p.n_devices


@kernel
def _write_backlog_features(p: Record, backlog: Backlog, out: Array) -> None:
    """Write the rest of the system's features: means over the devices, then over the servers."""
    unit = PARTS / p.deadline_slots
    sums = np.zeros(_N_SYSTEM - 3)
    for n in range(p.n_devices):
        local, uplink = unit * backlog.local_wait[n], unit * backlog.uplink_wait[n]
        for i, value in enumerate((local, local**2 / 2, uplink, uplink**2, local * uplink)):
            sums[i] += value
    for m in range(p.n_servers):
        before, same, after = estimates.work_around(backlog.work, m, 1.0)
        soon, work = unit * (before + same), unit * (before + same + after)
        load_features = math.log1p(backlog.tasks[m].sum()), 4 * backlog.urgency[m]
        for i, value in enumerate((work, work**2 / 2, soon, *load_features)):
            sums[5 + i] += value
    for i in range(len(sums)):
        out[3 + i] = sums[i] / (p.n_devices if i < 5 else p.n_servers)


@kernel
def _write_task_features(
    p: Record, times: TaskTimes, usage_j: tuple[float, float], out: Array
) -> None:
    unit = PARTS / p.deadline_slots
    # Where time is free, energy is weighed against the penalty instead.
    slot_cost = max(p.latency_weight * p.slot_s, p.failure_penalty / p.deadline_slots / 100, 1e-300)
    out[0] = 1
    out[1] = unit * times.local
    out[2] = unit * (times.local_finish - whole_slots(times.local))
    out[3] = unit * times.local_finish
    out[4] = 1 if times.local_finish <= p.deadline_slots else -1
    out[5] = min(unit * p.energy_weight * usage_j[0] / slot_cost, 1e3)
    out[6] = unit * times.upload
    out[7] = unit * (times.arrival - whole_slots(times.upload))
    out[8] = unit * times.arrival
    out[9] = min(unit * p.energy_weight * usage_j[1] / slot_cost, 1e3)
    out[10] = math.log(max(p.failure_penalty / (2 * slot_cost * p.deadline_slots), 1e-4))


@kernel
def _write_server_features(
    p: Record, backlog: Backlog, m: int, times: TaskTimes, out: Array
) -> None:
    unit, server = PARTS / p.deadline_slots, backlog.servers[m]
    shared = estimates.shared_slots(p, backlog.servers, backlog.work, m, times)
    before, same, after = estimates.work_around(backlog.work, m, times.arrival)
    out[0] = 1 if estimates.can_offload(p, server, times) else -1
    out[1], out[2] = unit * estimates.solo_slots(p, server, times), unit * shared
    out[3] = unit * (times.arrival + whole_slots(shared))
    out[4], out[5], out[6] = unit * before, unit * same, unit * after
    out[7], out[8] = math.log1p(backlog.tasks[m].sum()), 4 * backlog.urgency[m]
    slots = backlog.work.shape[1]
    arrival, left = int(min(times.arrival, slots + 1)), 0.0
    for slot in range(min(arrival, slots)):
        left = max(left + backlog.work[m, slot] - 1, 0.0)
    out[9], out[10] = math.log1p(2 * left), math.log1p(2 * estimates.solo_slots(p, server, times))
    for i, slot in enumerate(range(arrival - 2, arrival + 2)):
        if 0 <= slot < slots:
            out[11 + i] = math.log1p(2 * backlog.work[m, slot])
            out[15 + i] = math.log1p(backlog.tasks[m, slot])


@kernel
def _update_features(
    params: Params,
    state: State,
    draft: Decision,
    decided: Array,
    tasks: Array,
    stale: Array,
    features: Array,
) -> Array:
    """Update `features`, ``[copies, 1, n_features]``, for the tasks whose turn it is.

    A copy without a task keeps the features of its backlog, unless it is marked in `stale`. Where
    there are fewer servers than `RANKS`, the last server is repeated. Returns the `_rankings`.
    """
    p = params[0]
    backlog, ranked = estimates.empty_backlog(p, state), np.empty((len(tasks), RANKS), np.int64)
    for b in range(len(tasks)):
        k, out = tasks[b, 0], features[b, 0]
        _write_later_tasks(p, state, decided, b, k, out)
        has_task = state.task_bits[b, k] > 0
        if not (has_task or stale[b]):
            continue
        stale[b] = has_task  # its action may change the backlog
        times = estimates.assess(p, state, draft, b, k, backlog, ranked[b])
        _write_backlog_features(p, backlog, out)
        out[_N_SYSTEM:] = 0
        if has_task:
            _write_task_features(p, times, energies_j(p, state, b, k), out[_N_SYSTEM:])
            for rank in range(RANKS):
                at = _N_SYSTEM + _N_TASK + rank * _N_SERVER
                m = ranked[b, min(rank, p.n_servers - 1)]
                _write_server_features(p, backlog, m, times, out[at:])
    return ranked


@kernel
def _allowed(params: Params, state: State, draft: Decision, tasks: Array) -> Array:
    p = params[0]
    allowed = np.zeros((len(tasks), 1, _DROP + 1), np.bool_)
    allowed[:, :, _DROP] = True
    backlog, ranked = estimates.empty_backlog(p, state), np.empty(RANKS, np.int64)
    for b, k in enumerate(tasks[:, 0]):
        if state.task_bits[b, k] > 0:
            times = estimates.assess(p, state, draft, b, k, backlog, ranked)
            allowed[b, 0, 0] = times.local_finish <= p.deadline_slots
            for rank, m in enumerate(ranked):
                fits = m >= 0 and estimates.can_offload(p, backlog.servers[m], times)
                allowed[b, 0, 1 + rank] = fits
    return allowed


@kernel
def _rankings(params: Params, state: State, draft: Decision, tasks: Array) -> Array:
    """Each task's servers from the quickest, ``[copies, RANKS]``; undefined without a task."""
    p = params[0]
    backlog, ranked = estimates.empty_backlog(p, state), np.empty((len(tasks), RANKS), np.int64)
    for b, k in enumerate(tasks[:, 0]):
        if state.task_bits[b, k] > 0:
            estimates.assess(p, state, draft, b, k, backlog, ranked[b])
    return ranked


@kernel
def _apply(state: State, draft: Decision, tasks: Array, moves: Array, ranked: Array) -> Array:
    """Write the actions into `draft`. Returns which copies have accepted a task, ``[copies]``."""
    n_servers, accepted = state.server_frequency_hz.shape[1], np.empty(len(tasks), np.bool_)
    for b, k in enumerate(tasks[:, 0]):
        choice = int(moves[b, 0, 0]) if state.task_bits[b, k] > 0 else _DROP
        if 0 < choice < _DROP:
            draft.server[b, k] = ranked[b, min(choice, n_servers) - 1]
        draft.mode[b, k] = LOCAL if choice == 0 else OFFLOAD if choice < _DROP else DROP
        accepted[b] = choice < _DROP
    return accepted


@kernel
def _unassigned_cost(p: Record, state: State, draft: Decision, decided: Array, b: int) -> float:
    """The penalties of the dropped new tasks, plus a placeholder for those yet to choose."""
    total = 0.0
    for k, bits in enumerate(state.task_bits[b]):
        if bits > 0 and not decided[b, k]:
            slots = whole_slots(local_slots(p, state, b, k))
            cost = p.latency_weight * p.slot_s * slots * _PLACEHOLDER_FACTOR
            total += min(cost + p.energy_weight * energies_j(p, state, b, k)[0], p.failure_penalty)
        elif bits > 0 and draft.mode[b, k] == DROP:
            total += p.failure_penalty
    return total


@kernel
def _totals(
    params: Params, state: State, draft: Decision, decided: Array, stale: Array, queued: Array
) -> Array:
    """Each copy's estimated total cost, ``[copies]``.

    `queued` is what a copy's queued tasks will still cost if no more arrive. It takes a simulation
    of the queues, so it is renewed only for the copies marked in `stale`, whose marks are cleared.
    """
    p, totals = params[0], np.empty(len(queued))
    jobs, servers = empty_jobs(state)
    for b in range(len(totals)):
        if stale[b]:
            stale[b] = False
            queued[b] = run_empty(p, jobs, list_jobs(state, draft, b, jobs, servers), servers)
        totals[b] = queued[b] + _unassigned_cost(p, state, draft, decided, b)
    return totals


class _CachingRound(Round):
    """Gives what a plain `Round` does, but skips the copies whose queues no turn has changed."""

    def __init__(self, turns: "FeatureTurns", state: State) -> None:
        super().__init__(turns, state)
        copies = len(state.task_bits)
        self._features = np.empty((copies, 1, turns.n_features), np.float32)
        self._queued = np.empty(copies)
        self._stale_features, self._stale_costs = np.ones(copies, bool), np.ones(copies, bool)
        #: The turn that `_ranked`, the servers' ranking, was last made for.
        self._ranked_at = -1

    def _apply(self, moves: Array) -> None:
        if self._ranked_at != self.taken:
            self.features()
        self._stale_costs |= _apply(self.state, self.draft, self.tasks, moves, self._ranked)

    def features(self) -> Array:
        now = self.turns.params, self.state, self.draft, self.decided, self.tasks
        self._ranked = _update_features(*now, self._stale_features, self._features)
        self._ranked_at = self.taken
        return self._features[:, 0].clip(-BOUND, BOUND)

    def outlook(self) -> Array:
        now = self.turns.params, self.state, self.draft, self.decided
        return _totals(*now, self._stale_costs, self._queued)


class FeatureTurns(Turns[State, Decision]):
    """A new task is run, dropped, or sent to one of the three servers that look quickest for it.

    Devices choose in their order, and those without a task come last. The reward is minus what the
    action adds to the cost of all tasks in the system if no more arrived. What it does to later
    tasks shows in their turns, so returns run across slots.
    """

    rule = "a task chooses among the three servers with the earliest estimated finish"
    n_features = len(_MEANINGS)
    meanings = _MEANINGS

    @property
    def independent_slots(self) -> bool:
        return False

    def moves(self) -> Array:
        return menu((range(_DROP + 1),))

    def draft(self, state: State) -> Decision:
        return all_dropped(state.task_bits.shape)

    def order(self, state: State, copies: int) -> Array:
        return np.argsort(state.task_bits == 0, axis=1, kind="stable")

    def busy(self, state: State) -> int:
        return int(np.count_nonzero(state.task_bits, axis=1).max())

    def features(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        features = np.empty((len(tasks), 1, self.n_features), np.float32)
        stale = np.ones(len(tasks), bool)
        _update_features(self.params, state, draft, decided, tasks, stale, features)
        return features

    def allowed(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return _allowed(self.params, state, draft, tasks)

    def apply(
        self, state: State, draft: Decision, decided: Array, tasks: Array, moves: Array
    ) -> None:
        _apply(state, draft, tasks, moves, _rankings(self.params, state, draft, tasks))

    def outlook(self, state: State, draft: Decision, decided: Array) -> Array:
        stale = np.ones(len(decided), bool)
        return _totals(self.params, state, draft, decided, stale, np.empty(len(decided)))

    def start_round(self, state: State) -> Round:
        # The cache would bypass the methods of a subclass.
        return _CachingRound(self, state) if type(self) is FeatureTurns else Round(self, state)
