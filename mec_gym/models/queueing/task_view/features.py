"""The slot as one new task sees it, after the tasks before it have chosen."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD
from mec_gym.core.system.turns import Turns, menu
from mec_gym.models.queueing.dynamics import cost_to_come, energies_j
from mec_gym.models.queueing.encoding import all_dropped
from mec_gym.models.queueing.estimates import (
    backlog_room,
    can_offload,
    count_backlog,
    need_of,
    rank_servers,
    whole,
)
from mec_gym.models.queueing.task_view.observation import MEANINGS, RANKS, features
from mec_gym.models.queueing.types import Decision, State

#: Choice 0 is local, 1 to RANKS are the servers from the quickest, and the last is to drop.
_DROP = RANKS + 1
#: Until its turn, a task counts at this many times its latency on an idle device. No move changes
#: that amount. It keeps the rewards near 0, so that the luck of arrivals hardly shows in a return.
_STAND_IN = 1.6


@kernel
def _allowed(params: Params, state: State, draft: Decision, tasks: Array) -> Array:
    p = params[0]
    allowed = np.zeros((len(tasks), 1, _DROP + 1), np.bool_)
    allowed[:, :, _DROP] = True
    backlog, ranked = backlog_room(p, state), np.empty(RANKS, np.int64)
    for b, k in enumerate(tasks[:, 0]):
        if state.task_bits[b, k] > 0:
            count_backlog(p, state, draft, b, backlog)
            need = need_of(p, state, backlog, b, k)
            rank_servers(p, backlog, need, ranked)
            allowed[b, 0, 0] = need.local_finish <= p.deadline_slots
            for rank, m in enumerate(ranked):
                allowed[b, 0, 1 + rank] = m >= 0 and can_offload(p, backlog.servers[m], need)
    return allowed


@kernel
def _apply(params: Params, state: State, draft: Decision, tasks: Array, moves: Array) -> None:
    p = params[0]
    backlog, ranked = backlog_room(p, state), np.empty(RANKS, np.int64)
    for b, k in enumerate(tasks[:, 0]):
        choice = int(moves[b, 0, 0]) if state.task_bits[b, k] > 0 else _DROP
        if 0 < choice < _DROP:
            count_backlog(p, state, draft, b, backlog)
            rank_servers(p, backlog, need_of(p, state, backlog, b, k), ranked)
            draft.server[b, k] = ranked[min(choice, p.n_servers) - 1]
        draft.mode[b, k] = LOCAL if choice == 0 else OFFLOAD if choice < _DROP else DROP


@kernel
def _refused_and_waiting(params: Params, state: State, draft: Decision, decided: Array) -> Array:
    """The penalties of the new tasks that were dropped, and a stand-in for those yet to choose."""
    p = params[0]
    costs = np.zeros(len(decided))
    for b in range(len(decided)):
        for k in range(decided.shape[1]):
            if state.task_bits[b, k] > 0 and not decided[b, k]:
                n = k * p.n_devices // decided.shape[1]
                cycles = state.task_bits[b, k] * state.cycles_per_bit[b, k]
                slots = whole(cycles / (state.local_frequency_hz[b, n] * p.slot_s))
                cost = p.latency_weight * p.slot_s * slots * _STAND_IN
                costs[b] += min(
                    cost + p.energy_weight * energies_j(p, state, b, k)[0], p.failure_penalty
                )
            elif state.task_bits[b, k] > 0 and draft.mode[b, k] == DROP:
                costs[b] += p.failure_penalty
    return costs


class FeatureTurns(Turns[State, Decision]):
    """A new task is run, dropped, or sent to one of the three servers that look quickest for it.

    Devices choose in their order, and those without a task come last. A turn pays what its move
    adds to the cost of all tasks in the system if no more arrived. What it does to later tasks
    shows in their turns, so returns run across slots.
    """

    rule = "a task chooses among the three servers with the earliest estimated finish"
    n_features = len(MEANINGS)
    meanings = MEANINGS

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
        return features(self.params, state, draft, decided, tasks)

    def allowed(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return _allowed(self.params, state, draft, tasks)

    def apply(
        self, state: State, draft: Decision, decided: Array, tasks: Array, moves: Array
    ) -> None:
        _apply(self.params, state, draft, tasks, moves)

    def outlook(self, state: State, draft: Decision, decided: Array) -> Array:
        later = cost_to_come(self.params, state, draft)
        return later + _refused_and_waiting(self.params, state, draft, decided)
