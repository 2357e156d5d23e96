"""Version 2 of the turns: a device has two, and may take a channel from another of its cell."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import at_level
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.assisted import ActionCostTurns, charge_seen
from mec_gym.core.system.outcome import DROP, OFFLOAD
from mec_gym.core.system.turns import menu
from mec_gym.models.cells.device import can_offload, can_run, cost, offload, task_of
from mec_gym.models.cells.task_view.features import N_OWN, OWN, log_ratio, see_task
from mec_gym.models.multi_cell.dynamics import Traffic, traffic
from mec_gym.models.multi_cell.encoding import all_dropped
from mec_gym.models.multi_cell.task_view.assignment import (
    Slot,
    lift,
    saving,
    seat,
    stay,
    stay_cost,
    vacate,
)
from mec_gym.models.multi_cell.task_view.candidates import (
    NOBODY,
    RANKS,
    offer_of,
    offered_powers,
    sinr_per_w,
)
from mec_gym.models.multi_cell.task_view.features import InOrderOfCost
from mec_gym.models.multi_cell.types import Decision, State

#: Choice 0 is local, 1 to RANKS are the channels from the best, and the last is to drop.
_DROP = RANKS + 1
_PASSES = 2

_CONTEXT = {
    **OWN,
    "last_pass": "1 in the device's last turn of the slot, else −1",
    "waiting": "The devices that follow in this pass, from −1 (none) to 1 (all)",
    "free_channels": "ln of the cell's free channels over its devices that do not send",
    "hopes": "What the best newcomers would save on the free channels, as a mean over all channels",
}
_USES = {
    "sends": "1 if the task is sent, else 0",
    "level": "The power's level if it is sent, else 0",
    "crowding": "What it takes from the best newcomer of each other cell where the channel is free",
    "blocking": "What the best newcomer of its own cell would save on the channel",
}
_QUOTES, _WIDTH = len(_CONTEXT), 1 + len(_USES)


@kernel
def _copied(slot: Slot) -> Slot:
    """The same slot, to try a change on."""
    state, draft, air, b = slot
    one = State(
        state.task_bits[b : b + 1],
        state.task_cycles[b : b + 1],
        state.deadline_s[b : b + 1],
        state.battery_j[b : b + 1],
        state.cell[b : b + 1],
        state.gain[b : b + 1],
    )
    trial = Decision(
        draft.mode[b : b + 1].copy(),
        draft.channel[b : b + 1].copy(),
        draft.frequency_hz[b : b + 1].copy(),
        draft.power_w[b : b + 1].copy(),
    )
    return Slot(one, trial, Traffic(air.sender.copy(), air.interference_w.copy()), b - b)


@kernel
def _ranked(p: Record, slot: Slot, k: int) -> Array:
    """The device's best channels by SINR, free or not; −1 where there are too few."""
    ranked, sinr = np.full(RANKS, NOBODY), np.empty(p.n_channels)
    for n in range(p.n_channels):
        sinr[n] = sinr_per_w(p, slot.state, slot.air, slot.b, k, n)
    for rank in range(min(RANKS, p.n_channels)):
        ranked[rank] = np.argmax(sinr)
        sinr[ranked[rank]] = -1
    return ranked


@kernel
def _hope(p: Record, slot: Slot, k: int, n: int, staying: float, more_w: float) -> float:
    """What a device would itself save at full power, under `more_w` of interference."""
    state, _, air, b = slot
    task, cell = task_of(p, state, b, k), state.cell[b, k]
    snr_per_w = state.gain[b, k, cell, n] / (p.noise_w + air.interference_w[cell, n] + more_w)
    return max(staying - cost(task, offload(p, task, snr_per_w, p.max_power_w)), 0.0)


@kernel
def _newcomers(
    p: Record, slot: Slot, turns_had: Array, k: int, n: int, staying: Array
) -> tuple[Array, Array]:
    """For each cell, who hopes most for channel `n`, of those that do not send and have a turn."""
    who, hopes = np.full(p.n_cells, NOBODY), np.zeros(p.n_cells)
    for other, cell in enumerate(slot.state.cell[slot.b]):
        idle = other != k and slot.draft.mode[slot.b, other] != OFFLOAD
        if idle and turns_had[other] < _PASSES and slot.air.sender[cell, n] < 0:
            hope = _hope(p, slot, other, n, staying[other], 0.0)
            if hope > hopes[cell]:
                who[cell], hopes[cell] = other, hope
    return who, hopes


@kernel
def _see_context(p: Record, slot: Slot, turns_had: Array, k: int, seen: Array) -> None:
    state, draft, air, b = slot
    see_task(p, task_of(p, state, b, k), seen)
    waiting = idle = free = 0
    for other, cell in enumerate(state.cell[b]):
        waiting += turns_had[other] == turns_had[k]
        idle += cell == state.cell[b, k] and draft.mode[b, other] != OFFLOAD
    for sender in air.sender[state.cell[b, k]]:
        free += sender < 0
    seen[N_OWN] = 1 if turns_had[k] == _PASSES - 1 else -1
    seen[N_OWN + 1] = 2 * waiting / len(turns_had) - 1
    seen[N_OWN + 2] = log_ratio(free + 0.5, idle + 0.5)


@kernel
def _features(
    params: Params,
    state: State,
    draft: Decision,
    decided: Array,
    tasks: Array,
    steps: Array,
    unit: float,
) -> Array:
    p = params[0]
    n_moves, staying = 2 + RANKS * len(steps), np.empty(decided.shape[1])
    features = np.zeros((len(tasks), 1, _QUOTES + n_moves * _WIDTH), np.float32)
    for b in range(len(tasks)):
        k, seen = tasks[b, 0], features[b, 0]
        task, cell = task_of(p, state, b, k), state.cell[b, k]
        slot = _copied(Slot(state, draft, traffic(p, state, draft, b), b))
        lifting = lift(p, slot, k)
        _see_context(p, slot, decided[b], k, seen)
        for other in range(len(staying)):
            staying[other] = stay_cost(p, slot, other)
        for n in range(p.n_channels):
            hopes = _newcomers(p, slot, decided[b], k, n, staying)[1]
            seen[_QUOTES - 1] += 20 * hopes.mean() / (p.n_channels * unit)
        seen[_QUOTES::_WIDTH] = charge_seen(lifting, unit)
        seen[-_WIDTH] = charge_seen(lifting + p.failure_penalty - staying[k], unit)
        for rank, n in enumerate(_ranked(p, slot, k)):
            if n < 0:
                break
            trial = _copied(slot)
            freeing = lifting + vacate(p, trial, cell, n)
            offer = offer_of(p, trial.state, trial.draft, trial.air, trial.b, k, n)
            if not can_offload(p, task, offer.snr_per_w, offer.max_w):
                continue
            low_w, high_w = offered_powers(p, task, offer)
            who, hopes = _newcomers(p, trial, decided[b], k, n, staying)
            for i, level in enumerate(steps):
                power_w, crowding = at_level(level, low_w, high_w), 0.0
                for j, other in enumerate(who):
                    if other >= 0 and j != cell:
                        more_w = power_w * state.gain[b, k, j, n]
                        crowding += hopes[j] - _hope(p, trial, other, n, staying[other], more_w)
                added = freeing - saving(p, trial, k, n, power_w, staying[k])
                at = _QUOTES + (1 + rank * len(steps) + i) * _WIDTH
                seen[at], seen[at + 1], seen[at + 2] = charge_seen(added, unit), 1, level
                seen[at + 3], seen[at + 4] = 5 * crowding / unit, 5 * hopes[cell] / unit
    return features


@kernel
def _send(p: Record, slot: Slot, k: int, rank: int, level: float) -> bool:
    """Put a device that stays on a channel, unless no power would serve its task there."""
    n, task = _ranked(p, slot, k)[rank], task_of(p, slot.state, slot.b, k)
    if n < 0:
        return False
    cell, trial = slot.state.cell[slot.b, k], _copied(slot)
    vacate(p, trial, cell, n)
    offer = offer_of(p, trial.state, trial.draft, trial.air, trial.b, k, n)
    if not can_offload(p, task, offer.snr_per_w, offer.max_w):
        return False
    vacate(p, slot, cell, n)
    seat(p, slot, k, n, at_level(level, *offered_powers(p, task, offer)))
    return True


@kernel
def _allowed(params: Params, state: State, draft: Decision, tasks: Array) -> Array:
    p = params[0]
    allowed = np.ones((len(tasks), 1, _DROP + 1), np.bool_)
    for b in range(len(tasks)):
        k = tasks[b, 0]
        allowed[b, 0, 0] = can_run(p, task_of(p, state, b, k))
        slot = _copied(Slot(state, draft, traffic(p, state, draft, b), b))
        lift(p, slot, k)
        for rank in range(RANKS):
            allowed[b, 0, 1 + rank] = _send(p, _copied(slot), k, rank, 1.0)
    return allowed


@kernel
def _apply(params: Params, state: State, draft: Decision, tasks: Array, moves: Array) -> None:
    p = params[0]
    for b in range(len(tasks)):
        k, choice = tasks[b, 0], int(moves[b, 0, 0])
        slot = Slot(state, draft, traffic(p, state, draft, b), b)
        lift(p, slot, k)
        if choice == _DROP:
            draft.mode[b, k], draft.frequency_hz[b, k] = DROP, 0.0
        elif choice:
            _send(p, slot, k, choice - 1, moves[b, 0, 1])


@kernel
def _all_stay(params: Params, state: State) -> Decision:
    draft = all_dropped(state.cell.shape)
    for b in range(state.cell.shape[0]):
        for k in range(state.cell.shape[1]):
            stay(params[0], state, draft, b, k)
    return draft


class AssistedTurns(InOrderOfCost, ActionCostTurns[State, Decision]):
    """A device runs its task or sends it on one of its four best channels, at a level.

    All devices choose, and then all choose again. A device whose channel is taken from it moves to
    its best free one if that saves something, and else runs its task. So does a task that is sent
    where no power would serve it.
    """

    version = 2
    passes = _PASSES
    rule = (
        "devices choose twice, in order of their local cost, among their four best channels and "
        "the top 20 dB of the powers that fail no upload; a displaced device takes its best free "
        "channel, and a local task its cheapest frequency"
    )
    context = _CONTEXT
    uses = _USES

    def moves(self) -> Array:
        return menu(([0], [0]), (range(1, _DROP), self.steps), ([_DROP], [0]))

    def draft(self, state: State) -> Decision:
        return _all_stay(self.params, state)

    def features(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return _features(self.params, state, draft, decided, tasks, self.steps, self.unit)

    def allowed(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return _allowed(self.params, state, draft, tasks)

    def apply(
        self, state: State, draft: Decision, decided: Array, tasks: Array, moves: Array
    ) -> None:
        _apply(self.params, state, draft, tasks, moves)
