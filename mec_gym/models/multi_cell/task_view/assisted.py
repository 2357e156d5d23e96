"""Version 2 of the task view: a device has two turns, and may take a neighbour's channel."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import at_level
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.assisted import ActionCostTurns, scaled_cost
from mec_gym.core.system.outcome import DROP, OFFLOAD
from mec_gym.core.system.turns import menu
from mec_gym.models.cells.device import can_offload, can_run, cost, offload, task_of
from mec_gym.models.cells.task_view import features as shared
from mec_gym.models.cells.task_view.features import N_TASK, TASK_FEATURES
from mec_gym.models.multi_cell.dynamics import Traffic, traffic_of
from mec_gym.models.multi_cell.encoding import all_dropped
from mec_gym.models.multi_cell.task_view import assignment
from mec_gym.models.multi_cell.task_view.assignment import Allocation
from mec_gym.models.multi_cell.task_view.candidates import (
    NOBODY,
    RANKS,
    Candidate,
    best_channels,
    candidate_on,
    power_range,
)
from mec_gym.models.multi_cell.task_view.features import InOrderOfCost
from mec_gym.models.multi_cell.types import Decision, State

#: Choice 0 is local, 1 to RANKS are the channels from the best, and the last is to drop.
_DROP = RANKS + 1
_PASSES = 2

_CONTEXT = {
    **TASK_FEATURES,
    "last_pass": "1 in the device's last turn of the slot, else −1",
    "waiting": "The devices that follow in this round of turns, from −1 (none) to 1 (all)",
    "free_channels": "ln of the cell's free channels over its devices that do not send",
    "hopes": "The expected saving of each cell's best idle device, as a mean over all channels",
}
_USES = {
    "sends": "1 if the task is sent, else 0",
    "level": "The power's level if it is sent, else 0",
    "crowding": "The expected saving that its interference takes from other cells' idle devices",
    "blocking": "The expected saving of its own cell's best idle device on that channel",
}
_N_CONTEXT, _PER_ACTION = len(_CONTEXT), 1 + len(_USES)


@kernel
def _duplicate(slot: Allocation) -> Allocation:
    """The allocation as a batch of one with arrays of its own, to try a change on."""
    state, draft, traffic, b = slot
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
    traffic = Traffic(traffic.sender.copy(), traffic.interference_w.copy())
    return Allocation(one, trial, traffic, b - b)  # numba would give a literal 0 its own type


@kernel
def _ranked(p: Record, slot: Allocation, k: int) -> Array:
    """The device's best channels by SINR, free or not; −1 where there are too few."""
    return best_channels(p, slot.state, slot.traffic, slot.b, k, np.ones(p.n_channels, np.bool_))


@kernel
def _with_channel_freed(
    p: Record, slot: Allocation, k: int, n: int
) -> tuple[Allocation, float, Candidate]:
    """Free channel `n` for device `k`, in a duplicate of the slot.

    Returns the duplicate, what the change adds to the total cost, and the channel as a candidate.
    """
    trial = _duplicate(slot)
    added = assignment.free_channel(p, trial, slot.state.cell[slot.b, k], n)
    return trial, added, candidate_on(p, trial.state, trial.draft, trial.traffic, trial.b, k, n)


@kernel
def _own_saving(
    p: Record, slot: Allocation, k: int, n: int, fallback: float, more_w: float
) -> float:
    """What device `k` itself would save on channel `n` at full power, under `more_w` more noise."""
    state, _, traffic, b = slot
    task, cell = task_of(p, state, b, k), state.cell[b, k]
    snr_per_w = state.gain[b, k, cell, n] / (p.noise_w + traffic.interference_w[cell, n] + more_w)
    return max(fallback - cost(task, offload(p, task, snr_per_w, p.max_power_w)), 0.0)


@kernel
def _best_idle_devices(
    p: Record, slot: Allocation, turns_taken: Array, k: int, n: int, fallback: Array
) -> tuple[Array, Array]:
    """For each cell, the idle device that would save most by using channel `n`.

    A device is idle if it does not send and has a turn left; `k` is left out. Returns its index (or
    −1) and that saving, both ``[cells]``. `fallback` is each device's cost without offloading.
    """
    devices, estimates = np.full(p.n_cells, NOBODY), np.zeros(p.n_cells)
    for other, cell in enumerate(slot.state.cell[slot.b]):
        idle = other != k and slot.draft.mode[slot.b, other] != OFFLOAD
        if idle and turns_taken[other] < _PASSES and slot.traffic.sender[cell, n] < 0:
            estimate = _own_saving(p, slot, other, n, fallback[other], 0.0)
            if estimate > estimates[cell]:
                devices[cell], estimates[cell] = other, estimate
    return devices, estimates


@kernel
def _write_context_features(
    p: Record, slot: Allocation, turns_taken: Array, k: int, out: Array
) -> None:
    state, draft, traffic, b = slot
    shared.write_task_features(p, task_of(p, state, b, k), out)
    waiting = idle = free = 0
    for other, cell in enumerate(state.cell[b]):
        waiting += turns_taken[other] == turns_taken[k]
        idle += cell == state.cell[b, k] and draft.mode[b, other] != OFFLOAD
    for sender in traffic.sender[state.cell[b, k]]:
        free += sender < 0
    out[N_TASK] = 1 if turns_taken[k] == _PASSES - 1 else -1
    out[N_TASK + 1] = 2 * waiting / len(turns_taken) - 1
    out[N_TASK + 2] = shared.log_ratio(free + 0.5, idle + 0.5)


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
    n_actions, fallback = 2 + RANKS * len(steps), np.empty(decided.shape[1])
    features = np.zeros((len(tasks), 1, _N_CONTEXT + n_actions * _PER_ACTION), np.float32)
    for b in range(len(tasks)):
        k, out = tasks[b, 0], features[b, 0]
        task, cell = task_of(p, state, b, k), state.cell[b, k]
        slot = _duplicate(Allocation(state, draft, traffic_of(p, state, draft, b), b))
        removal_cost = assignment.remove(p, slot, k)
        _write_context_features(p, slot, decided[b], k, out)
        for other in range(len(fallback)):
            fallback[other] = assignment.fallback_cost(p, slot, other)
        for n in range(p.n_channels):
            estimates = _best_idle_devices(p, slot, decided[b], k, n, fallback)[1]
            out[_N_CONTEXT - 1] += 20 * estimates.mean() / (p.n_channels * unit)
        out[_N_CONTEXT::_PER_ACTION] = scaled_cost(removal_cost, unit)
        out[-_PER_ACTION] = scaled_cost(removal_cost + p.failure_penalty - fallback[k], unit)
        for rank, n in enumerate(_ranked(p, slot, k)):
            if n < 0:
                break
            trial, freeing_cost, candidate = _with_channel_freed(p, slot, k, n)
            if not can_offload(p, task, candidate.snr_per_w, candidate.max_w):
                continue
            low_w, high_w = power_range(p, task, candidate)
            devices, estimates = _best_idle_devices(p, trial, decided[b], k, n, fallback)
            for i, level in enumerate(steps):
                power_w, crowding = at_level(level, low_w, high_w), 0.0
                for j, other in enumerate(devices):
                    if other >= 0 and j != cell:
                        more_w = power_w * state.gain[b, k, j, n]
                        left = _own_saving(p, trial, other, n, fallback[other], more_w)
                        crowding += estimates[j] - left
                saved = assignment.saving(p, trial, k, n, power_w, fallback[k])
                added = removal_cost + freeing_cost - saved
                at = _N_CONTEXT + (1 + rank * len(steps) + i) * _PER_ACTION
                out[at], out[at + 1], out[at + 2] = scaled_cost(added, unit), 1, level
                out[at + 3], out[at + 4] = 5 * crowding / unit, 5 * estimates[cell] / unit
    return features


@kernel
def _send(p: Record, slot: Allocation, k: int, n: int, level: float) -> None:
    """Put an idle device on channel `n`, unless no power would serve its task there."""
    if n < 0:
        return
    state, draft, _, b = slot
    task = task_of(p, state, b, k)
    trial, _added, candidate = _with_channel_freed(p, slot, k, n)
    if can_offload(p, task, candidate.snr_per_w, candidate.max_w):
        assignment.assign(p, trial, k, n, at_level(level, *power_range(p, task, candidate)))
        new = trial.draft
        for i in range(state.cell.shape[1]):
            draft.mode[b, i], draft.frequency_hz[b, i] = new.mode[0, i], new.frequency_hz[0, i]
            draft.channel[b, i], draft.power_w[b, i] = new.channel[0, i], new.power_w[0, i]


@kernel
def _allowed(params: Params, state: State, draft: Decision, tasks: Array) -> Array:
    p = params[0]
    allowed = np.ones((len(tasks), 1, _DROP + 1), np.bool_)
    for b in range(len(tasks)):
        k = tasks[b, 0]
        task = task_of(p, state, b, k)
        allowed[b, 0, 0] = can_run(p, task)
        slot = _duplicate(Allocation(state, draft, traffic_of(p, state, draft, b), b))
        assignment.remove(p, slot, k)
        for rank, n in enumerate(_ranked(p, slot, k)):
            allowed[b, 0, 1 + rank] = n >= 0
            if n >= 0:
                snr_per_w, max_w = _with_channel_freed(p, slot, k, n)[2]
                allowed[b, 0, 1 + rank] = can_offload(p, task, snr_per_w, max_w)
    return allowed


@kernel
def _apply(params: Params, state: State, draft: Decision, tasks: Array, moves: Array) -> None:
    p = params[0]
    for b in range(len(tasks)):
        k, choice = tasks[b, 0], int(moves[b, 0, 0])
        slot = Allocation(state, draft, traffic_of(p, state, draft, b), b)
        assignment.remove(p, slot, k)
        if choice == _DROP:
            draft.mode[b, k], draft.frequency_hz[b, k] = DROP, 0.0
        elif choice:
            _send(p, slot, k, _ranked(p, slot, k)[choice - 1], moves[b, 0, 1])


@kernel
def _all_local(params: Params, state: State) -> Decision:
    draft = all_dropped(state.cell.shape)
    for b in range(state.cell.shape[0]):
        for k in range(state.cell.shape[1]):
            assignment.keep_local(params[0], state, draft, b, k)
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
        return _all_local(self.params, state)

    def features(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return _features(self.params, state, draft, decided, tasks, self.steps, self.unit)

    def allowed(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return _allowed(self.params, state, draft, tasks)

    def apply(
        self, state: State, draft: Decision, decided: Array, tasks: Array, moves: Array
    ) -> None:
        _apply(self.params, state, draft, tasks, moves)
