"""The slot as one device sees it."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.turns import Turns, menu
from mec_gym.models.cells.device import task_of
from mec_gym.models.cells.task_view.features import LINK, N_LINK, N_OWN, OWN, see_link, see_task
from mec_gym.models.single_cell.encoding import all_dropped, allowed, choose
from mec_gym.models.single_cell.types import Decision, State


@kernel
def _features(params: Params, state: State, tasks: Array) -> Array:
    p = params[0]
    features = np.zeros((*tasks.shape, N_OWN + N_LINK), np.float32)
    for b in range(len(tasks)):
        for i, k in enumerate(tasks[b]):
            task, seen = task_of(p, state, b, k), features[b, i]
            plain = see_task(p, task, seen)
            see_link(p, task, plain, state.gain[b, k] / p.noise_w, p.max_power_w, seen[N_OWN:])
    return features


@kernel
def _apply(params: Params, state: State, draft: Decision, tasks: Array, moves: Array) -> None:
    for b in range(len(tasks)):
        for i, k in enumerate(tasks[b]):
            choose(params[0], state, draft, b, k, moves[b, i, 0], moves[b, i, 1])


class FeatureTurns(Turns[State, Decision]):
    """A device runs its task or offloads it, at a level, or drops it."""

    simultaneous = True
    n_features = N_OWN + N_LINK
    meanings = OWN | LINK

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
