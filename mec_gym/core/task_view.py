"""The task view: a step is one task's *turn*, and the spaces do not depend on the size."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from mec_gym.core.interface import Interface, RoundInterface, make_interface
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.actions import Continuous, Head, as_choices
from mec_gym.core.system.model import Model
from mec_gym.core.system.observation import BOUND
from mec_gym.core.system.turns import Round, Turns
from mec_gym.errors import InputError, unknown

VIEWS = ("slot", "task")
TASK_ACTIONS = ("discrete", "continuous")


class Moves:
    """The action space of one task: an index into the menu, or a choice and levels from −1 to 1."""

    def __init__(self, turns: Turns[Any, Any], actions: str) -> None:
        if actions not in TASK_ACTIONS:
            raise unknown("action format of the task view", actions, TASK_ACTIONS)
        self._turns, self._menu = turns, turns.menu
        self.discrete = actions == "discrete"
        heads = [Head("choice", 1, turns.n_choices), Head("level", turns.menu.shape[1] - 1)]
        self._box = Continuous(heads, len(turns.steps))
        self.space = spaces.Discrete(len(turns.menu)) if self.discrete else self._box.space

    def parse(self, action: Any, batch: tuple[int, ...]) -> Array:
        """A user's actions as ``[actions, 1 + levels]``: each one's choice, then its levels."""
        if self.discrete:
            return self._menu.take(as_choices("action", action, batch, len(self._menu)).ravel(), 0)
        return self._box.parse(action, batch)

    def masks(self, round_: Round) -> Array:
        """The discrete actions, or else the choices, that can serve each task at its turn."""
        return round_.masks() if self.discrete else round_.allowed()

    def express(self, moves: Array) -> Array:
        """The inverse of `parse`."""
        return self._turns.rows_of(moves) if self.discrete else self._box.express(moves)


class TaskInterface(RoundInterface):
    """Tasks take their turns one after another.

    The reward is how much the action lowers the estimated total cost, in units of a typical task's
    cost. It can be positive. See `Turns.pays_draft_cost` for the cost that a slot starts with.
    Where slots are independent, a slot's end is a termination, and a plain ``reset`` then goes on
    with the episode's next slot.
    """

    def __init__(self, model: Model[Any, Any, Any], actions: str) -> None:
        super().__init__(model)
        self._moves = Moves(self._turns, actions)
        self._unit = self._scale / model.n_tasks
        self._terminates = self._turns.independent_slots
        self._pays_draft_cost = self._turns.pays_draft_cost
        self.action_space = self._moves.space
        self.observation_space = spaces.Box(-BOUND, BOUND, (self._turns.n_features,), np.float32)

    def reset(self, seeds: Sequence[int] | None, values: Mapping[str, Any] | None) -> Array:
        goes_on = self.between_slots and seeds is None and not values
        self.terminated = False
        return self._first.copy() if goes_on else super().reset(seeds, values)

    def _begin_slot(self) -> Array:
        self._begin_round()
        self._first = self.observe()
        return self._first.copy()

    def _begin_round(self) -> None:
        self._round = self._turns.start_round(self.simulation.state)
        self._total = self._round.outlook()
        if self._pays_draft_cost:
            self._costs = self._round.costs()
        if self._turns.simultaneous:
            # A task sees no earlier choice, just as when a trained agent takes all turns at once.
            features = Round(self._turns, self.simulation.state, at_once=True).features()
            self._features = features.reshape(*self._costs.shape, -1)

    def observe(self) -> Array:
        if self._turns.simultaneous:
            return self._features[:, self._round.taken].copy()
        return self._round.features()

    def parse(self, action: Any, batch: tuple[int, ...]) -> Array:
        return self._moves.parse(action, batch)

    def _play(self, moves: Array) -> Array:
        """Play the actions, and return what they add to the cost, ``[sub-environments]``."""
        tasks, before = self.round.tasks, self._total
        if self._pays_draft_cost and self._round.taken < self.model.n_tasks:  # at its first turn
            before = before - np.take_along_axis(self._costs, tasks, axis=1)[:, 0]
        self._round.play(moves)
        self._total = self._round.outlook()
        return self._total - before

    def _outcome(self) -> Outcome:
        return self._end_slot(self._round.decision())

    def step(self, parsed: Array) -> tuple[Array, Array, Outcome]:
        rewards = -self._play(parsed) / self._unit
        self.terminated = self._round.done and self._terminates
        if not self._round.done:
            return self.observe(), rewards, self.blank()
        outcome = self._outcome()
        return self._begin_slot(), rewards, outcome

    def masks(self) -> Array:
        return self._moves.masks(self.round)


class AllTasksInterface(TaskInterface):
    """All tasks take their turn at once. Each is a sub-environment, and pays its own cost.

    A sub-environment follows one device from slot to slot, so its return includes what its actions
    did to its own battery.
    """

    def __init__(self, model: Model[Any, Any, Any], actions: str) -> None:
        super().__init__(model, actions)
        if not self._turns.simultaneous:
            raise InputError(
                f"The tasks of {model.name} choose one after another; leave out simultaneous."
            )
        self.envs_per_copy = model.n_tasks

    def _begin_round(self) -> None:
        self._round = Round(self._turns, self.simulation.state, at_once=True)

    def observe(self) -> Array:
        return self._round.features()

    def _play(self, moves: Array) -> Array:
        tasks = self.round.tasks
        self._round.play(moves)
        places = (tasks + self.envs_per_copy * np.arange(len(tasks))[:, None]).ravel()
        outcome = self._end_slot(self._round.decision())
        self._own = {name: values.take(places) for name, values in outcome.items()}
        return self._own["cost"]

    def _outcome(self) -> Outcome:
        return self._own


class ShowsTurns:
    """What an environment says of the task view's features and actions."""

    model: Model[Any, Any, Any]

    @property
    def feature_names(self) -> tuple[str, ...]:
        """The entries of the task view's observation."""
        return self.model.turns.feature_names

    @property
    def moves(self) -> Array:
        """Each discrete action's choice and then its levels, ``[actions, 1 + levels]``."""
        return self.model.turns.menu.copy()


def make_view(
    model: Model[Any, Any, Any], view: str, actions: str, simultaneous: bool = False
) -> Interface:
    if view not in VIEWS:
        raise unknown("view", view, VIEWS)
    if view == "task":
        return (AllTasksInterface if simultaneous else TaskInterface)(model, actions)
    if simultaneous:
        raise InputError("simultaneous needs view='task'.")
    return make_interface(model, actions)
