"""Deciding a slot one task at a time.

The task view and the ``discrete`` action format both work this way. A model's `Turns` says what a
task observes at its turn and which actions it has; `Round` steps through the turns of one slot.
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
#: of each action, or a solver that scores its candidates.
TRACKS = ("raw", "features", "assisted")


def menu(*groups: tuple[Iterable[float], ...]) -> Array:
    """The discrete actions ``[actions, 1 + levels]``: every combination within each group.

    A group lists its choices, and then the steps of each level.
    """
    return np.array([move for group in groups for move in itertools.product(*group)], dtype=float)


def numbered(name: str, count: int, meanings: Mapping[str, str]) -> dict[str, str]:
    """The same features for each of `count` servers, channels or actions, from ``name1_...``."""
    ranks = range(1, count + 1)
    return {f"{name}{rank}_{key}": text for rank in ranks for key, text in meanings.items()}


class System(Protocol[S_contra, D]):
    """What turns need of their model."""

    config: Any
    n_tasks: int

    def decode(self, state: S_contra, values: Array) -> D: ...

    def execute(self, state: S_contra, decision: D) -> Outcome: ...


class Turns(ABC, Generic[S, D]):
    """A model's task view: the features and actions of one task at its turn.

    A *move* is a task's action, as the numbers ``(choice, level, ...)``. The numbers of features
    and of actions must not depend on the size of the system, so that an agent runs at any size. The
    methods share these arguments:

    - `draft` is the decision so far.
    - `tasks`, ``[copies, J]``, holds the tasks whose turn it is. J is 1 unless all act at once.
    - `decided`, ``[copies, tasks]``, marks those that have had a turn. With several `passes` it
      counts their turns.

    Attributes:
        version: Trained networks depend on the features and actions, so a change to either takes a
            new version.
        track: ``assisted`` if the features give each action's cost, ``features`` for other
            hand-made ones, and ``raw`` for the state as it is observed.
        simultaneous: Agents may take all of a slot's turns at once, each task for its own cost.
        passes: The rounds of turns in a slot. In a later round a task may revise its action.
        rule: The part of a decision that a fixed rule makes, if any. Results show it.
        n_features: The length of the observation.
        meanings: Each feature's name and meaning, in order. Without them, features are numbered.
        steps: The ``action_levels`` values, from 0 to 1, that a level has in discrete actions.
        menu: The discrete actions, as `moves` gives them.

    Examples:
        >>> turns = mec_gym.make_model("SingleCell").turns
        >>> turns.feature_names[:2], turns.menu.shape
        (('bits', 'cycles'), (25, 2))
    """

    version: ClassVar[int] = 1
    track: ClassVar[str] = "features"
    simultaneous: ClassVar[bool] = False
    passes: ClassVar[int] = 1
    rule: ClassVar[str] = ""
    n_features: ClassVar[int]
    meanings: ClassVar[dict[str, str]] = {}

    def __init__(self, model: System[S, D]) -> None:
        self.model = model
        self.params = model.config.params
        self.steps = np.linspace(0, 1, model.config.action_levels)
        self.menu = self.moves()
        self.choices = self.menu[:, 0].astype(np.int64)
        self.n_choices = int(self.choices.max()) + 1

    @property
    def n_entities(self) -> int:
        """The tasks, and then any others that have a turn, such as servers."""
        return self.model.n_tasks

    @property
    def n_turns(self) -> int:
        """The turns of one slot."""
        return self.passes * self.n_entities

    @property
    def feature_names(self) -> tuple[str, ...]:
        return tuple(self.meanings or (f"feature_{i}" for i in range(self.n_features)))

    @property
    def independent_slots(self) -> bool:
        """Whether no action affects later slots, so that a slot's end is a termination."""
        return not self.simultaneous

    @property
    def pays_draft_cost(self) -> bool:
        """Whether a turn's reward also has what the task costs in the slot's first draft.

        That cost may be left out only if no action changes it. Otherwise an agent would gain by
        making later slots costly. An `outlook` of the model's own has counted it in earlier slots.
        """
        has_own_outlook = type(self).outlook is not Turns.outlook
        return self.simultaneous or not (self.independent_slots or has_own_outlook)

    @abstractmethod
    def moves(self) -> Array:
        """The discrete actions, ``[actions, 1 + levels]``."""

    @abstractmethod
    def draft(self, state: S) -> D:
        """The decision that a slot starts from, in which no task is in another's way."""

    @abstractmethod
    def features(self, state: S, draft: D, decided: Array, tasks: Array) -> Array:
        """The tasks' observations: float32 ``[copies, J, n_features]``, each of about size 1."""

    @abstractmethod
    def allowed(self, state: S, draft: D, decided: Array, tasks: Array) -> Array:
        """The choices that can serve each task, ``[copies, J, n_choices]``; never all false."""

    @abstractmethod
    def apply(self, state: S, draft: D, decided: Array, tasks: Array, moves: Array) -> None:
        """Write the tasks' actions, ``[copies, J, 1 + levels]``, into `draft`."""

    def rows_of(self, moves: Array) -> Array:
        """The index in `menu` of the nearest discrete action to each of `moves`."""
        return abs(moves[:, None] - self.menu).sum(axis=2).argmin(axis=1)

    def order(self, state: S, copies: int) -> Array:
        """The tasks in the order of their turns, ``[copies, tasks]``."""
        return np.tile(np.arange(self.n_entities), (copies, 1))

    def busy(self, state: S) -> int:
        """The number of turns after which no copy has a task, so that a policy may stop there."""
        return self.n_turns

    def decision(self, state: S, draft: D) -> D:
        """The decision that a draft stands for, which is usually the draft itself."""
        return draft

    def costs(self, state: S, draft: D, decided: Array) -> Array:
        """Each task's cost so far, ``[copies, tasks]``: the true cost once all are decided."""
        return self.model.execute(state, self.decision(state, draft))["cost"]

    def outlook(self, state: S, draft: D, decided: Array) -> Array:
        """The estimated total cost, ``[copies]``. A turn's reward is how much it lowers this."""
        return self.costs(state, draft, decided).sum(axis=1)

    def start_round(self, state: S) -> "Round":
        """The `Round` that the task view steps through. Override it only to cache work."""
        return Round(self, state)

    def _name_features(self, first: Mapping[str, str], each_action: Mapping[str, str]) -> None:
        """Set `meanings` where some features repeat for each action, so follow the menu's size."""
        meanings = {**first, **numbered("move", len(self.menu), each_action)}
        vars(self).update(meanings=meanings, n_features=len(meanings))


class Round:
    """All turns of one slot, for a batch. With `at_once` there is one, taken by all tasks.

    `taken` counts the turns so far. `draft`, `decided` and `tasks` are as in `Turns`.
    """

    def __init__(self, turns: Turns[Any, Any], state: Any, at_once: bool = False) -> None:
        copies, entities = len(state[0]), turns.n_entities
        self.turns = turns
        self.state = state
        self.draft = turns.draft(state)
        self.decided = np.zeros((copies, entities), bool if turns.passes == 1 else np.int64)
        self.taken = 0
        self._width = entities if at_once else 1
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
        """Whether the remaining turns have no task, and so change nothing."""
        return self.taken >= self._busy

    def features(self) -> Array:
        """The observations of the tasks whose turn it is, ``[copies × J, n_features]``."""
        features = self.turns.features(self.state, self.draft, self.decided, self.tasks)
        return features.reshape(self.tasks.size, -1).clip(-BOUND, BOUND)

    def allowed(self) -> Array:
        """The choices that can serve each task whose turn it is."""
        allowed = self.turns.allowed(self.state, self.draft, self.decided, self.tasks)
        return allowed.reshape(self.tasks.size, -1)

    def masks(self) -> Array:
        """The discrete actions that can serve each of them, ``[copies × J, actions]``."""
        return self.allowed()[:, self.turns.choices]

    def decision(self) -> Any:
        return self.turns.decision(self.state, self.draft)

    def costs(self) -> Array:
        return self.turns.costs(self.state, self.draft, self.decided)

    def outlook(self) -> Array:
        return self.turns.outlook(self.state, self.draft, self.decided)

    def _apply(self, moves: Array) -> None:
        self.turns.apply(self.state, self.draft, self.decided, self.tasks, moves)

    def play(self, moves: Array) -> None:
        """Take the actions, ``[copies × J, 1 + levels]``, and go on to the next turn."""
        self._apply(moves.reshape(*self.tasks.shape, -1))
        self.decided[self._copies, self.tasks] = self.taken // self.decided.shape[1] + 1
        self.taken += self._width
        self.tasks = self._order[:, self.taken : self.taken + self._width].copy()
