"""The slot as one device sees it, after the devices before it have chosen."""

import numpy as np

from mec_gym.core.jit import kernel
from mec_gym.core.levels import at_level
from mec_gym.core.outcome import DROP, LOCAL, OFFLOAD
from mec_gym.core.turns import Turns, menu
from mec_gym.core.types import Array, Params, Range, Record
from mec_gym.models.cells.device import (
    Task,
    can_offload,
    can_run,
    cost,
    frequencies,
    least_snr,
    offload,
    powers,
    task_of,
)
from mec_gym.models.cells.features import (
    N_LINK,
    N_OWN,
    log_ratio,
    plain_frequency,
    see_link,
    see_task,
)
from mec_gym.models.multi_cell.dynamics import traffic
from mec_gym.models.multi_cell.encoding import all_dropped
from mec_gym.models.multi_cell.types import Decision, State

#: A device chooses among this many of its best free channels.
_RANKS = 4
#: Choice 0 is local, 1 to _RANKS are the channels from the best, and the last is to drop.
_DROP = _RANKS + 1
#: The levels at which a device sees what an upload adds to the slot's cost.
_PROBES = (1.0, 0.75, 0.45, 0.1)
_N_DEVICE, _N_CHANNEL = N_OWN + 3, N_LINK + 2 + len(_PROBES)
#: The levels span at most this ratio of powers, 20 dB, so that they mean much the same everywhere.
_SPAN = 100
#: A channel on offer: its index (−1 for none), the SINR of a watt, and the highest power left.
_OFFER = np.dtype([("channel", "i8"), ("snr_per_w", "f8"), ("max_w", "f8")])


@kernel
def _power_left(
    p: Record, state: State, draft: Decision, b: int, k: int, n: int, air: tuple[Array, Array]
) -> float:
    """The highest power at which device `k` on channel `n` makes no earlier upload fail."""
    sender, interference_w = air
    max_w = p.max_power_w
    for j in range(p.n_cells):
        other, limit_w = sender[j, n], p.interference_limit_w
        if j == state.cell[b, k]:
            continue
        if other >= 0:
            task, power_w = task_of(p, state, b, other), draft.power_w[b, other]
            signal_w = power_w * state.gain[b, other, j, n]
            limit_w = min(limit_w, signal_w / least_snr(p, task, power_w) - p.noise_w)
        max_w = min(max_w, (limit_w - interference_w[j, n]) / state.gain[b, k, j, n])
    return max(max_w, 1e-30)


@kernel
def _offers(
    p: Record, state: State, draft: Decision, b: int, k: int, air: tuple[Array, Array]
) -> Array:
    """The channels that are free in the device's cell, by gain over noise and interference."""
    sender, interference_w = air
    cell = state.cell[b, k]
    offers: Array = np.zeros(_RANKS, _OFFER)
    free = sender[cell] < 0
    for offer in offers:
        offer.channel = -1
        for n in range(p.n_channels):
            snr_per_w = state.gain[b, k, cell, n] / (p.noise_w + interference_w[cell, n])
            if free[n] and snr_per_w > offer.snr_per_w:
                offer.channel, offer.snr_per_w = n, snr_per_w
        if offer.channel >= 0:
            free[offer.channel] = False
            offer.max_w = _power_left(p, state, draft, b, k, offer.channel, air)
    return offers


@kernel
def _powers(p: Record, task: Task, offer: Record) -> Range:
    low_w, high_w = powers(p, task, offer.snr_per_w, offer.max_w)
    return max(low_w, high_w / _SPAN), high_w


@kernel
def _harm(
    p: Record,
    state: State,
    draft: Decision,
    b: int,
    k: int,
    n: int,
    air: tuple[Array, Array],
    power_w: float,
) -> float:
    """What device `k` at this power adds to the cost of those on channel `n`."""
    sender, interference_w = air
    harm = 0.0
    for j in range(p.n_cells):
        other = sender[j, n]
        if other >= 0:
            task, gain = task_of(p, state, b, other), state.gain[b, other, j, n]
            before_w = p.noise_w + interference_w[j, n]
            after_w = before_w + power_w * state.gain[b, k, j, n]
            harm += cost(task, offload(p, task, gain / after_w, draft.power_w[b, other]))
            harm -= cost(task, offload(p, task, gain / before_w, draft.power_w[b, other]))
    return harm if harm > 0 else 0.0


@kernel
def _saving(before: float, after: float, unit: float) -> float:
    return min(max(2 * (before - after) / unit, -1.0), 8.0)


@kernel
def _features(
    params: Params, state: State, draft: Decision, decided: Array, tasks: Array, unit: float
) -> Array:
    p = params[0]
    features = np.zeros((len(tasks), 1, _N_DEVICE + _RANKS * _N_CHANNEL), np.float32)
    for b in range(len(tasks)):
        k, seen, air = tasks[b, 0], features[b, 0], traffic(p, state, draft, b)
        task, cell = task_of(p, state, b, k), state.cell[b, k]
        plain = see_task(p, task, seen)
        waiting = neighbours = free = 0
        for other in range(decided.shape[1]):
            waiting += not decided[b, other]
            neighbours += not decided[b, other] and state.cell[b, other] == cell
        for n in range(p.n_channels):
            free += air[0][cell, n] < 0
        seen[N_OWN] = 2 * waiting / decided.shape[1] - 1
        seen[N_OWN + 1] = log_ratio(free + 0.5, neighbours + 0.5)
        seen[N_OWN + 2] = 2 * free / p.n_channels - 1
        for rank, offer in enumerate(_offers(p, state, draft, b, k, air)):
            link, n = seen[_N_DEVICE + rank * _N_CHANNEL :], offer.channel
            if n < 0:
                link[0], link[1], link[2], link[3] = -2, 4.5, 3, -1
                link[N_LINK + 2 : _N_CHANNEL] = -1
                continue
            see_link(p, task, plain, offer.snr_per_w, offer.max_w, link)
            low_w, high_w = _powers(p, task, offer)
            for i, level in enumerate(_PROBES):
                power_w = at_level(level, low_w, high_w)
                harm = _harm(p, state, draft, b, k, n, air, power_w)
                own = cost(task, offload(p, task, offer.snr_per_w, power_w))
                link[N_LINK + 2 + i] = _saving(plain, own + harm, unit)
            link[N_LINK] = np.log10(high_w / low_w) - 1
            leak = 0.0
            for j in range(p.n_cells):
                if j != cell and air[0][j, n] < 0:
                    leak += high_w * state.gain[b, k, j, n]
            link[N_LINK + 1] = np.log10(1 + leak / p.noise_w) - 1
    return features


@kernel
def _allowed(params: Params, state: State, draft: Decision, tasks: Array) -> Array:
    p = params[0]
    allowed = np.ones((len(tasks), 1, _DROP + 1), np.bool_)
    for b in range(len(tasks)):
        k, air = tasks[b, 0], traffic(p, state, draft, b)
        task = task_of(p, state, b, k)
        allowed[b, 0, 0] = can_run(p, task)
        for rank, offer in enumerate(_offers(p, state, draft, b, k, air)):
            allowed[b, 0, 1 + rank] = offer.channel >= 0 and can_offload(
                p, task, offer.snr_per_w, offer.max_w
            )
    return allowed


@kernel
def _apply(params: Params, state: State, draft: Decision, tasks: Array, moves: Array) -> None:
    p = params[0]
    for b in range(len(tasks)):
        k, choice, level = tasks[b, 0], int(moves[b, 0, 0]), moves[b, 0, 1]
        task = task_of(p, state, b, k)
        draft.mode[b, k], draft.frequency_hz[b, k] = DROP, 0.0
        if choice == 0:
            draft.mode[b, k] = LOCAL
            draft.frequency_hz[b, k] = at_level(level, *frequencies(p, task))
        elif choice < _DROP:
            offer = _offers(p, state, draft, b, k, traffic(p, state, draft, b))[choice - 1]
            if offer.channel >= 0:
                draft.mode[b, k], draft.channel[b, k] = OFFLOAD, offer.channel
                draft.power_w[b, k] = at_level(level, *_powers(p, task, offer))


@kernel
def _all_local(params: Params, state: State) -> Decision:
    p = params[0]
    draft = all_dropped(state.cell.shape)
    for b in range(state.cell.shape[0]):
        for k in range(state.cell.shape[1]):
            draft.mode[b, k] = LOCAL
            draft.frequency_hz[b, k] = plain_frequency(p, task_of(p, state, b, k))
    return draft


class DeviceTurns(Turns[State, Decision]):
    """A device runs its task or sends it on one of its four best free channels, at a level.

    Devices choose one after another, and run locally at a fixed level until then; the dearest goes
    first. A power's level lies in the top 20 dB of the interval that serves the task under the
    present interference and makes no earlier upload fail. To choose a channel where none is free
    is to drop the task.

    A device sees its task, weights and battery, how many devices wait and how many channels are
    free. For each channel it sees the SINR, cost and latency at the highest power, what four of
    the levels add to the slot's cost, and how loud it is in the cells yet to use it.
    """

    rule = (
        "devices choose in order of their local cost, among their four best free channels and "
        "the top 20 dB of the powers that fail no earlier upload"
    )
    n_features = _N_DEVICE + _RANKS * _N_CHANNEL

    def moves(self) -> Array:
        return menu((range(_DROP), self.steps), ([_DROP], [0]))

    def order(self, state: State, copies: int) -> Array:
        local_cost = self.model.execute(state, self.draft(state))["cost"]
        return np.argsort(-local_cost, axis=1, kind="stable")

    def draft(self, state: State) -> Decision:
        return _all_local(self.params, state)

    def features(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return _features(
            self.params,
            state,
            draft,
            decided,
            tasks,
            self.model.config.cost_scale / self.model.n_tasks,
        )

    def allowed(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return _allowed(self.params, state, draft, tasks)

    def apply(
        self, state: State, draft: Decision, decided: Array, tasks: Array, moves: Array
    ) -> None:
        _apply(self.params, state, draft, tasks, moves)
