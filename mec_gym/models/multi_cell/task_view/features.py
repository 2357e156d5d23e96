"""Version 1 of the task view: a device observes its best free channels after earlier turns."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import at_level, clip
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD
from mec_gym.core.system.turns import Turns, menu, numbered
from mec_gym.models.cells.device import can_offload, can_run, cost, frequencies, offload, task_of
from mec_gym.models.cells.task_view import features as shared
from mec_gym.models.cells.task_view.features import LINK_FEATURES, N_LINK, N_TASK, TASK_FEATURES
from mec_gym.models.multi_cell.dynamics import traffic_of
from mec_gym.models.multi_cell.encoding import all_dropped
from mec_gym.models.multi_cell.task_view import candidates
from mec_gym.models.multi_cell.task_view.candidates import RANKS, SAVING_RECORD
from mec_gym.models.multi_cell.types import Decision, State

#: Choice 0 is local, 1 to RANKS are the channels from the best, and the last is to drop.
_DROP = RANKS + 1
#: The levels at which a device sees what its upload saves.
_SHOWN_LEVELS = (1.0, 0.75, 0.45, 0.1)
_N_DEVICE, _N_CHANNEL = N_TASK + 3, N_LINK + len(_SHOWN_LEVELS)

_SAVINGS = {
    f"saving_{round(100 * level)}": f"The fall in total cost if it sends at level {level:g}"
    for level in _SHOWN_LEVELS
}
_MEANINGS = {
    **TASK_FEATURES,
    "waiting": "The devices that are yet to choose, from −1 (none) to 1 (all)",
    "free_channels": "ln of the cell's free channels over its waiting devices",
    "prospect": "The device's expected saving from offloading, before its turn",
    **numbered("channel", RANKS, LINK_FEATURES | _SAVINGS),
}


@kernel
def _features(
    params: Params, state: State, draft: Decision, decided: Array, tasks: Array, unit: float
) -> Array:
    p = params[0]
    features = np.full((len(tasks), 1, _N_DEVICE + RANKS * _N_CHANNEL), -1, np.float32)
    estimates = np.empty((decided.shape[1], p.n_channels), SAVING_RECORD)
    powers_w, savings = np.empty(len(_SHOWN_LEVELS)), np.empty(len(_SHOWN_LEVELS))
    for b in range(len(tasks)):
        k, out, traffic = tasks[b, 0], features[b, 0], traffic_of(p, state, draft, b)
        task, cell = task_of(p, state, b, k), state.cell[b, k]
        local_cost = shared.write_task_features(p, task, out)
        candidates.write_expected_savings(p, state, draft, traffic, decided, b, estimates)
        waiting = neighbours = free = 0
        for other in range(decided.shape[1]):
            waiting += not decided[b, other]
            neighbours += not decided[b, other] and state.cell[b, other] == cell
        for n in range(p.n_channels):
            free += traffic.sender[cell, n] < 0
            out[N_TASK + 2] += 4 * estimates[k, n].saving / unit
        out[N_TASK] = 2 * waiting / decided.shape[1] - 1
        out[N_TASK + 1] = shared.log_ratio(free + 0.5, neighbours + 0.5)
        for rank, n in enumerate(candidates.best_free_channels(p, state, traffic, b, k)):
            link = out[_N_DEVICE + rank * _N_CHANNEL :]
            if n < 0:
                link[0], link[1], link[2] = -2, 4.5, 3
                continue
            candidate = candidates.candidate_on(p, state, draft, traffic, b, k, n)
            shared.write_link_features(
                p, task, local_cost, candidate.snr_per_w, candidate.max_w, link
            )
            low_w, high_w = candidates.power_range(p, task, candidate)
            expected_sum = 0.0
            for other in range(decided.shape[1]):
                expected_sum += estimates[other, n].saving if other != k else 0.0
            for i, level in enumerate(_SHOWN_LEVELS):
                power_w = powers_w[i] = at_level(level, low_w, high_w)
                upload_cost = cost(task, offload(p, task, candidate.snr_per_w, power_w))
                savings[i] = local_cost - upload_cost - expected_sum
                savings[i] -= candidates.cost_to_others(p, state, draft, traffic, b, k, n, power_w)
            for other in range(decided.shape[1]):
                # More interference gives no saving to a device that expects none.
                estimate, there = estimates[other, n], state.cell[b, other]
                if estimate.saving > 0 and there != cell:
                    theirs = task_of(p, state, b, other)
                    for i in range(len(_SHOWN_LEVELS)):
                        noise_w = estimate.noise_w + powers_w[i] * state.gain[b, k, there, n]
                        savings[i] += candidates.expected_saving(
                            p, theirs, estimate.fallback, estimate.gain / noise_w, estimate.max_w
                        )
            for i in range(len(_SHOWN_LEVELS)):
                link[N_LINK + i] = clip(2 * savings[i] / unit, -1.0, 8.0)
    return features


@kernel
def _expected_savings(params: Params, state: State, draft: Decision, decided: Array) -> Array:
    """What each undecided device is expected to save by offloading, ``[copies, devices]``."""
    p = params[0]
    expected_sum = np.zeros(decided.shape)
    estimates = np.empty((decided.shape[1], p.n_channels), SAVING_RECORD)
    for b in range(len(decided)):
        traffic = traffic_of(p, state, draft, b)
        candidates.write_expected_savings(p, state, draft, traffic, decided, b, estimates)
        for k in range(decided.shape[1]):
            for n in range(p.n_channels):
                expected_sum[b, k] += estimates[k, n].saving
    return expected_sum


@kernel
def _allowed(params: Params, state: State, draft: Decision, tasks: Array) -> Array:
    p = params[0]
    allowed = np.ones((len(tasks), 1, _DROP + 1), np.bool_)
    for b in range(len(tasks)):
        k, traffic = tasks[b, 0], traffic_of(p, state, draft, b)
        task = task_of(p, state, b, k)
        allowed[b, 0, 0] = can_run(p, task)
        for rank, n in enumerate(candidates.best_free_channels(p, state, traffic, b, k)):
            snr_per_w, max_w = candidates.candidate_on(p, state, draft, traffic, b, k, n)
            allowed[b, 0, 1 + rank] = n >= 0 and can_offload(p, task, snr_per_w, max_w)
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
            traffic = traffic_of(p, state, draft, b)
            channel = candidates.best_free_channels(p, state, traffic, b, k)[choice - 1]
            if channel >= 0:
                candidate = candidates.candidate_on(p, state, draft, traffic, b, k, channel)
                draft.mode[b, k], draft.channel[b, k] = OFFLOAD, channel
                draft.power_w[b, k] = at_level(level, *candidates.power_range(p, task, candidate))


@kernel
def _all_local(params: Params, state: State) -> Decision:
    p = params[0]
    draft = all_dropped(state.cell.shape)
    for b in range(state.cell.shape[0]):
        for k in range(state.cell.shape[1]):
            draft.mode[b, k] = LOCAL
            draft.frequency_hz[b, k] = shared.reference_frequency(p, task_of(p, state, b, k))
    return draft


class InOrderOfCost(Turns[State, Decision]):
    """The device with the highest local cost has the first turn."""

    @property
    def independent_slots(self) -> bool:
        return bool(self.model.config.independent_slots)

    def order(self, state: State, copies: int) -> Array:
        local_cost = self.model.execute(state, self.draft(state))["cost"]
        return np.argsort(-local_cost, axis=1, kind="stable")


class FeatureTurns(InOrderOfCost):
    """A device runs its task or sends it on one of its four best free channels, at a level.

    Devices choose one after another, from the highest local cost, and count as local until then. A
    power's level lies in the top 20 dB of the interval that serves the task under the present
    interference and makes no earlier upload fail. To choose a channel where none is free is to drop
    the task.

    An undecided device's cost is lowered by its expected saving: half of what it would save at full
    power on a mean channel. So an action pays at once for blocking or disturbing later devices.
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
        savings = _expected_savings(self.params, state, draft, decided)
        return super().costs(state, draft, decided) - savings
