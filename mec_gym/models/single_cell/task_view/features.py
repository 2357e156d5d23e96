"""Version 1 of the task view: a device observes its own task and link."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import LOCAL
from mec_gym.core.system.turns import Turns, menu
from mec_gym.models.cells.device import setting, task_of
from mec_gym.models.cells.task_view import features as shared
from mec_gym.models.cells.task_view.features import LINK_FEATURES, N_LINK, N_TASK, TASK_FEATURES
from mec_gym.models.single_cell.encoding import all_dropped, allowed
from mec_gym.models.single_cell.types import Decision, State


@kernel
def _features(params: Params, state: State, tasks: Array) -> Array:
    p = params[0]
    features = np.zeros((*tasks.shape, N_TASK + N_LINK), np.float32)
    for b in range(len(tasks)):
        for i, k in enumerate(tasks[b]):
            task, out = task_of(p, state, b, k), features[b, i]
            local_cost = shared.write_task_features(p, task, out)
            snr_per_w = state.gain[b, k] / p.noise_w
            shared.write_link_features(p, task, local_cost, snr_per_w, p.max_power_w, out[N_TASK:])
    return features


@kernel
def _apply(params: Params, state: State, draft: Decision, tasks: Array, moves: Array) -> None:
    p = params[0]
    for b in range(len(tasks)):
        for i, k in enumerate(tasks[b]):
            task, snr_per_w = task_of(p, state, b, k), state.gain[b, k] / p.noise_w
            mode = draft.mode[b, k] = LOCAL + int(moves[b, i, 0])
            draft.frequency_hz[b, k], draft.power_w[b, k] = setting(
                p, task, mode, moves[b, i, 1], snr_per_w, p.max_power_w
            )


class FeatureTurns(Turns[State, Decision]):
    """A device runs its task or offloads it, at a level, or drops it."""

    simultaneous = True
    n_features = N_TASK + N_LINK
    meanings = TASK_FEATURES | LINK_FEATURES

    @property
    def independent_slots(self) -> bool:
        return bool(self.model.config.independent_slots)

    def moves(self) -> Array:
        return menu((range(2), self.steps), ([2], [0]))

    def draft(self, state: State) -> Decision:
        return all_dropped(state.gain.shape)

    def features(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return _features(self.params, state, tasks)

    def allowed(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return np.take_along_axis(allowed(self.params, state), tasks[:, :, None], axis=1)

    def apply(
        self, state: State, draft: Decision, decided: Array, tasks: Array, moves: Array
    ) -> None:
        _apply(self.params, state, draft, tasks, moves)
