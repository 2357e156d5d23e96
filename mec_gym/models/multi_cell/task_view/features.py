"""The slot as one device sees it, after the devices before it have chosen."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import at_level, clip
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD
from mec_gym.core.system.turns import Turns, menu, numbered
from mec_gym.models.cells.device import can_offload, can_run, cost, frequencies, offload, task_of
from mec_gym.models.cells.task_view.features import (
    LINK,
    N_LINK,
    N_OWN,
    OWN,
    log_ratio,
    plain_frequency,
    see_link,
    see_task,
)
from mec_gym.models.multi_cell.dynamics import traffic
from mec_gym.models.multi_cell.encoding import all_dropped
from mec_gym.models.multi_cell.task_view.candidates import (
    PROSPECT,
    RANKS,
    harm,
    offer_at,
    offered_powers,
    offers,
    prospect,
    prospects,
)
from mec_gym.models.multi_cell.types import Decision, State

#: Choice 0 is local, 1 to RANKS are the channels from the best, and the last is to drop.
_DROP = RANKS + 1
#: The levels at which a device sees what its upload saves.
_PROBES = (1.0, 0.75, 0.45, 0.1)
_N_DEVICE, _N_CHANNEL = N_OWN + 3, N_LINK + len(_PROBES)

_SAVINGS = {
    f"saving_{round(100 * level)}": f"What level {level:g} saves, with its effect on the others"
    for level in _PROBES
}
_MEANINGS = {
    **OWN,
    "waiting": "The devices that are yet to choose, from −1 (none) to 1 (all)",
    "free_channels": "ln of the cell's free channels over its waiting devices",
    "prospect": "What the device was expected to save by offloading",
    **numbered("channel", RANKS, LINK | _SAVINGS),
}


@kernel
def _features(
    params: Params, state: State, draft: Decision, decided: Array, tasks: Array, unit: float
) -> Array:
    p = params[0]
    features = np.full((len(tasks), 1, _N_DEVICE + RANKS * _N_CHANNEL), -1, np.float32)
    hopes = np.empty((decided.shape[1], p.n_channels), PROSPECT)
    powers_w, savings = np.empty(len(_PROBES)), np.empty(len(_PROBES))
    for b in range(len(tasks)):
        k, seen, air = tasks[b, 0], features[b, 0], traffic(p, state, draft, b)
        task, cell = task_of(p, state, b, k), state.cell[b, k]
        plain = see_task(p, task, seen)
        prospects(p, state, draft, air, decided, b, hopes)
        waiting = neighbours = free = 0
        for other in range(decided.shape[1]):
            waiting += not decided[b, other]
            neighbours += not decided[b, other] and state.cell[b, other] == cell
        for n in range(p.n_channels):
            free += air.sender[cell, n] < 0
            seen[N_OWN + 2] += 4 * hopes[k, n].saving / unit
        seen[N_OWN] = 2 * waiting / decided.shape[1] - 1
        seen[N_OWN + 1] = log_ratio(free + 0.5, neighbours + 0.5)
        for rank, offer in enumerate(offers(p, state, draft, air, b, k)):
            link, n = seen[_N_DEVICE + rank * _N_CHANNEL :], offer.channel
            if n < 0:
                link[0], link[1], link[2] = -2, 4.5, 3
                continue
            see_link(p, task, plain, offer.snr_per_w, offer.max_w, link)
            low_w, high_w = offered_powers(p, task, offer)
            hoped = 0.0
            for other in range(decided.shape[1]):
                hoped += hopes[other, n].saving if other != k else 0.0
            for i, level in enumerate(_PROBES):
                power_w = powers_w[i] = at_level(level, low_w, high_w)
                savings[i] = plain - cost(task, offload(p, task, offer.snr_per_w, power_w)) - hoped
                savings[i] -= harm(p, state, draft, air, b, k, n, power_w)
            for other in range(decided.shape[1]):
                # More interference gives no prospect to a device that has none.
                hope, there = hopes[other, n], state.cell[b, other]
                if hope.saving > 0 and there != cell:
                    theirs = task_of(p, state, b, other)
                    for i in range(len(_PROBES)):
                        noise_w = hope.noise_w + powers_w[i] * state.gain[b, k, there, n]
                        savings[i] += prospect(
                            p, theirs, hope.staying, hope.gain / noise_w, hope.max_w
                        )
            for i in range(len(_PROBES)):
                link[N_LINK + i] = clip(2 * savings[i] / unit, -1.0, 8.0)
    return features


@kernel
def _prospects(params: Params, state: State, draft: Decision, decided: Array) -> Array:
    p = params[0]
    hoped, hopes = np.zeros(decided.shape), np.empty((decided.shape[1], p.n_channels), PROSPECT)
    for b in range(len(decided)):
        prospects(p, state, draft, traffic(p, state, draft, b), decided, b, hopes)
        for k in range(decided.shape[1]):
            for n in range(p.n_channels):
                hoped[b, k] += hopes[k, n].saving
    return hoped


@kernel
def _allowed(params: Params, state: State, draft: Decision, tasks: Array) -> Array:
    p = params[0]
    allowed = np.ones((len(tasks), 1, _DROP + 1), np.bool_)
    for b in range(len(tasks)):
        k, air = tasks[b, 0], traffic(p, state, draft, b)
        task = task_of(p, state, b, k)
        allowed[b, 0, 0] = can_run(p, task)
        for rank, offer in enumerate(offers(p, state, draft, air, b, k)):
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
            ranked = offers(p, state, draft, traffic(p, state, draft, b), b, k)
            channel, offer = offer_at(ranked, choice - 1)
            if channel >= 0:
                draft.mode[b, k], draft.channel[b, k] = OFFLOAD, channel
                draft.power_w[b, k] = at_level(level, *offered_powers(p, task, offer))


@kernel
def _all_local(params: Params, state: State) -> Decision:
    p = params[0]
    draft = all_dropped(state.cell.shape)
    for b in range(state.cell.shape[0]):
        for k in range(state.cell.shape[1]):
            draft.mode[b, k] = LOCAL
            draft.frequency_hz[b, k] = plain_frequency(p, task_of(p, state, b, k))
    return draft


class InOrderOfCost(Turns[State, Decision]):
    """The device whose task costs the most in the draft goes first."""

    @property
    def independent_slots(self) -> bool:
        return bool(self.model.config.independent_slots)

    def order(self, state: State, copies: int) -> Array:
        local_cost = self.model.execute(state, self.draft(state))["cost"]
        return np.argsort(-local_cost, axis=1, kind="stable")


class FeatureTurns(InOrderOfCost):
    """A device runs its task or sends it on one of its four best free channels, at a level.

    Devices choose one after another, and run locally at a fixed level until then; the dearest goes
    first. A power's level lies in the top 20 dB of the interval that serves the task under the
    present interference and makes no earlier upload fail. To choose a channel where none is free
    is to drop the task.

    A waiting device's cost is lowered by half of what it would save at full power on a mean
    channel. So a turn is charged at once for the channel and the quiet that it takes from others.
    """

    rule = (
        "devices choose in order of their local cost, among their four best free channels and "
        "the top 20 dB of the powers that fail no earlier upload"
    )
    n_features = _N_DEVICE + RANKS * _N_CHANNEL
    meanings = _MEANINGS

    def moves(self) -> Array:
        return menu((range(_DROP), self.steps), ([_DROP], [0]))

    def draft(self, state: State) -> Decision:
        return _all_local(self.params, state)

    def features(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        unit = self.model.config.cost_scale / self.model.n_tasks / 5
        return _features(self.params, state, draft, decided, tasks, unit)

    def allowed(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return _allowed(self.params, state, draft, tasks)

    def apply(
        self, state: State, draft: Decision, decided: Array, tasks: Array, moves: Array
    ) -> None:
        _apply(self.params, state, draft, tasks, moves)

    def costs(self, state: State, draft: Decision, decided: Array) -> Array:
        return super().costs(state, draft, decided) - _prospects(self.params, state, draft, decided)
