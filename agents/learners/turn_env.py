"""A model's turns as a ``VecEnv``, so that one small network learns for every task."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from agents.learners.vec_env import WholeBatch, mark_truncated
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.actions import from_box
from mec_gym.core.system.model import Model
from mec_gym.core.system.observation import BOUND
from mec_gym.core.system.simulation import Simulation
from mec_gym.core.system.turns import Round, Turns


def moves_of(turns: Turns[Any, Any], actions: Array) -> Array:
    """The moves that a network's actions stand for: rows of the menu, or a choice and levels."""
    if actions.ndim == 1:
        return turns.menu[actions]
    options = np.zeros(actions.shape[1], np.int64)
    options[0] = turns.n_choices
    return from_box(actions, options)[0]


class TurnVecEnv(WholeBatch):
    """Observations are a task's features, and rewards are in units of a typical task's cost.

    Where turns are simultaneous, each task is one slot of the ``VecEnv`` and gets minus its own
    cost, slot after slot. Otherwise each copy is one, and a turn gets minus its effect on the total
    cost; such an episode ends with the slot.
    """

    def __init__(
        self, model: Model[Any, Any, Any], settings: Mapping[str, Any], continuous: bool
    ) -> None:
        copies = settings["copies"]
        model.check_size(copies)
        self._model, self._turns = model, model.turns
        self._copies = copies
        self._discounted = settings.get("gamma") != 0
        self._scale = model.config.cost_scale / model.n_tasks / settings["reward_scale"]
        menu = self._turns.menu
        super().__init__(
            copies * (model.n_tasks if self._turns.simultaneous else 1),
            spaces.Box(-BOUND, BOUND, (self._turns.n_features,), np.float32),
            spaces.Box(-1, 1, menu.shape[1:], np.float32)
            if continuous
            else spaces.Discrete(len(menu)),
        )

    def reset(self) -> Array:
        first = self._seeds[0] or 0
        self._simulation = Simulation(self._model, range(first, first + self._copies))
        return self._begin_slot()

    def _begin_slot(self) -> Array:
        self._round = Round(self._turns, self._simulation.state, self._turns.simultaneous)
        if not self._turns.simultaneous:
            self._total = self._round.costs().sum(axis=1)
        return self._round.features()

    def _own_costs(self, order: Array) -> Array:
        return np.take_along_axis(
            self._simulation.step(self._round.draft)["cost"], order, 1
        ).ravel()

    def _added_costs(self) -> Array:
        total = self._round.costs().sum(axis=1)
        costs, self._total = total - self._total, total
        if self._round.done:
            self._simulation.step(self._round.draft)
        return costs

    def step_wait(self) -> VecEnvStepReturn:
        round_, simultaneous = self._round, self._turns.simultaneous
        order = round_.tasks
        round_.play(moves_of(self._turns, self._actions))
        costs = self._own_costs(order) if simultaneous else self._added_costs()
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        ended = self._simulation.done
        if ended:
            if simultaneous and self._discounted:
                mark_truncated(infos, self._begin_slot())
            self._simulation = self._simulation.successor()
        dones = np.full(self.num_envs, ended if simultaneous else round_.done)
        observations = self._begin_slot() if round_.done else round_.features()
        return observations, (-costs / self._scale).astype(np.float32), dones, infos

    def action_masks(self) -> Array:
        return self._round.masks()
