"""Deciding a slot one task at a time.

The task view and the ``discrete`` action format both work this way. A model says what a task sees
at its turn and what it can choose; `Round` walks through the turns of one slot.
"""

import functools
import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Generic, Protocol, TypeVar

import numpy as np

from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.observation import BOUND

S = TypeVar("S")
S_contra = TypeVar("S_contra", contravariant=True)
D = TypeVar("D")

#: How much an agent is told, from the least: the state alone; hand-made features; or also the cost
#: of each move, or a solver that scores its candidates.
TRACKS = ("raw", "features", "assisted")


def menu(*groups: tuple[Iterable[float], ...]) -> Array:
    """Every combination within each group, which lists its choices and then each level's steps."""
    return np.array([move for group in groups for move in itertools.product(*group)], dtype=float)


def numbered(name: str, count: int, meanings: Mapping[str, str]) -> dict[str, str]:
    """The same features for each of `count` servers or channels, from ``name1_...``."""
    ranks = range(1, count + 1)
    return {f"{name}{rank}_{key}": text for rank in ranks for key, text in meanings.items()}


class System(Protocol[S_contra, D]):
    """What turns need of their model."""

    config: Any
    n_tasks: int

    def decode(self, state: S_contra, values: Array) -> D: ...

    def execute(self, state: S_contra, decision: D) -> Outcome: ...


class Turns(ABC, Generic[S, D]):
    """A model seen from one task. A *move* is a row ``(choice, level, ...)``.

    `tasks` is ``(copies, J)``: the tasks whose turn it is. `decided` is ``(copies, tasks)`` and
    marks those that have had their turn; with several `passes` it counts their turns. `draft` is
    the decision so far. The number of features and the menu must not depend on the size of the
    system, so that an agent runs at any size.
    """

    #: Trained networks depend on the features and moves. A change to either takes a new version.
    version: ClassVar[int] = 1
    #: ``assisted`` if the features give each move's cost, or else ``features``.
    track: ClassVar[str] = "features"
    #: Agents may take all of a slot's turns at once, each task for its own cost.
    simultaneous: ClassVar[bool] = False
    #: The turns that each task has in a slot. In a later pass it may revise its move.
    passes: ClassVar[int] = 1
    #: The part of a decision that a fixed rule makes, if any. Results show it.
    rule: ClassVar[str] = ""
    n_features: ClassVar[int]
    #: The name and meaning of each feature, in order. Without them, the features are numbered.
    meanings: ClassVar[dict[str, str]] = {}

    def __init__(self, model: System[S, D]) -> None:
        self.model = model
        self.params = model.config.params
        #: The steps of a level in the menu.
        self.steps = np.linspace(0, 1, model.config.action_levels)
        self.menu = self.moves()
        self.choices = self.menu[:, 0].astype(np.int64)
        self.n_choices = int(self.choices.max()) + 1

    @property
    def n_turns(self) -> int:
        """The turns of one slot."""
        return self.passes * self.model.n_tasks

    @property
    def feature_names(self) -> tuple[str, ...]:
        return tuple(self.meanings or (f"feature_{i}" for i in range(self.n_features)))

    @property
    def independent_slots(self) -> bool:
        """No move matters to later slots, so in the task view a slot's end is a termination."""
        return not self.simultaneous

    @abstractmethod
    def moves(self) -> Array:
        """The discrete moves, one a row."""

    @abstractmethod
    def draft(self, state: S) -> D:
        """The decision that a slot starts from, in which no task is in another's way."""

    @abstractmethod
    def features(self, state: S, draft: D, decided: Array, tasks: Array) -> Array:
        """What each of the tasks sees: float32 ``(copies, J, n_features)``, about 1 in size."""

    @abstractmethod
    def allowed(self, state: S, draft: D, decided: Array, tasks: Array) -> Array:
        """Which choices can serve each task: ``(copies, J, n_choices)``, never all false."""

    @abstractmethod
    def apply(self, state: S, draft: D, decided: Array, tasks: Array, moves: Array) -> None:
        """Write the tasks' moves, ``(copies, J, 1 + levels)``, into the draft."""

    def rows_of(self, moves: Array) -> Array:
        """Where the menu has these moves, up to rounding."""
        return abs(moves[:, None] - self.menu).sum(axis=2).argmin(axis=1)

    def order(self, state: S, copies: int) -> Array:
        """The tasks of each copy in the order of their turns."""
        return np.tile(np.arange(self.model.n_tasks), (copies, 1))

    def busy(self, state: S) -> int:
        """No copy has a task after this many turns, so a policy may leave the rest as drafted."""
        return self.n_turns

    def costs(self, state: S, draft: D, decided: Array) -> Array:
        """Each task's cost so far. It is the true cost once every task is decided."""
        return self.model.execute(state, draft)["cost"]

    def outlook(self, state: S, draft: D, decided: Array) -> Array:
        """Each copy's total, whose change a turn pays in the task view. It may look ahead."""
        return self.costs(state, draft, decided).sum(axis=1)

    def start_round(self, state: S) -> "Round":
        """The `Round` that the task view steps through. Override it only to cache work."""
        return Round(self, state)

    def _name_features(self, first: Mapping[str, str], each_action: Mapping[str, str]) -> None:
        """Set `meanings` where some features repeat for each action, so follow the menu's size."""
        meanings = {**first, **numbered("move", len(self.menu), each_action)}
        vars(self).update(meanings=meanings, n_features=len(meanings))


class Round:
    """The turns of one slot, for a batch. With `at_once` there is one turn, taken by all tasks."""

    def __init__(self, turns: Turns[Any, Any], state: Any, at_once: bool = False) -> None:
        copies, n_tasks = len(state[0]), turns.model.n_tasks
        self.turns = turns
        self.state = state
        self.draft = turns.draft(state)
        self.decided = np.zeros((copies, n_tasks), bool if turns.passes == 1 else np.int64)
        self.taken = 0
        self._width = n_tasks if at_once else 1
        order = turns.order(state, copies)
        self._order = order if turns.passes == 1 else np.tile(order, turns.passes)
        self._copies = np.arange(copies)[:, None]
        self.tasks = self._order[:, : self._width].copy()

    @property
    def done(self) -> bool:
        return self.taken == self._order.shape[1]

    @functools.cached_property
    def _busy(self) -> int:
        return self.turns.busy(self.state)

    @property
    def settled(self) -> bool:
        """The turns that are left change nothing."""
        return self.taken >= self._busy

    def features(self) -> Array:
        """One row for each task whose turn it is, copy by copy."""
        features = self.turns.features(self.state, self.draft, self.decided, self.tasks)
        return features.reshape(self.tasks.size, -1).clip(-BOUND, BOUND)

    def allowed(self) -> Array:
        """The choices that can serve each task whose turn it is."""
        allowed = self.turns.allowed(self.state, self.draft, self.decided, self.tasks)
        return allowed.reshape(self.tasks.size, -1)

    def masks(self) -> Array:
        """The same for the moves of the menu."""
        return self.allowed()[:, self.turns.choices]

    def costs(self) -> Array:
        return self.turns.costs(self.state, self.draft, self.decided)

    def outlook(self) -> Array:
        return self.turns.outlook(self.state, self.draft, self.decided)

    def _apply(self, moves: Array) -> None:
        self.turns.apply(self.state, self.draft, self.decided, self.tasks, moves)

    def play(self, moves: Array) -> None:
        self._apply(moves.reshape(*self.tasks.shape, -1))
        self.decided[self._copies, self.tasks] = self.taken // self.decided.shape[1] + 1
        self.taken += self._width
        self.tasks = self._order[:, self.taken : self.taken + self._width].copy()
