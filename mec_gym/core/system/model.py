"""What a system model gives to the Gymnasium layer."""

import copy
import functools
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar

from mec_gym.core.configuration.config import Config
from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.actions import Head
from mec_gym.core.system.automatic import AutomaticTurns
from mec_gym.core.system.axes import Axes
from mec_gym.core.system.decisions import Decoder, decision_type, joined
from mec_gym.core.system.observation import Field, Observation
from mec_gym.core.system.turns import Turns
from mec_gym.errors import InputError
from mec_gym.measure import Measure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

C = TypeVar("C", bound=Config)
S = TypeVar("S")
D = TypeVar("D")

MAX_COPIES = 1_000_000
#: The most numbers that the states of one batch may hold together.
MAX_STATE_SIZE = 50_000_000


class World(ABC, Generic[S]):
    """Draws the tasks and channels of one episode for each copy of a batch.

    No draw may depend on a decision, so that all policies meet the same episodes.

    Attributes:
        distance_m: The length of each link in the latest slot, for a user's channel model.
        runs_arrival_model: It calls a user's ``arrival_model`` itself, as where arrivals add to a
            queue. Otherwise that part's values replace those of the fields that arrive.
        task_names: Where a user's file names the tasks: those of the first copy's latest slot.

    Examples:
        >>> from mec_gym.extend import Random
        >>> world = mec_gym.make_model("SingleCell").world(Random([0, 1]))
        >>> world.first().task_bits.shape
        (2, 10)
    """

    distance_m: Array | None = None
    runs_arrival_model = False
    task_names: Sequence[str] = ()

    @abstractmethod
    def first(self) -> S:
        """The state of the first slot."""

    def following(self, state: S, outcome: Outcome) -> S:
        """The state of the next slot, in new arrays. By default the slots are independent."""
        return self.first()

    @property
    def draws_slots_anew(self) -> bool:
        """Whether `following` is the default, so that no action affects a later slot."""
        return type(self).following is World.following

    @property
    def carries_over(self) -> bool:
        """Whether an action can affect a later slot. Override it if `following` ignores them."""
        return not self.draws_slots_anew


class Model(ABC, Generic[C, S, D]):
    """A system model at one configuration.

    It declares the state and the action, and says what a decision costs. States and decisions are
    named tuples of arrays with a leading axis of copies. A model keeps nothing between calls and
    never changes its arguments. ``examples/own_model.py`` is a whole one, and its class docstring
    goes into ``help(env.unwrapped)``.

    Args:
        config: Its parameters.

    Attributes:
        name: The environment's name, as in ``mec_gym/NAME-v0``.
        config_type: Its subclass of `Config`.
        state_type: The named tuple of its state.
        turns_type: Its hand-made task view, if any. Without one it gets an automatic one.
        other_turns: Other versions of those. A stored run uses the one that it was trained on.
        turns_version: The version that `with_turns` chose, or None for the default.
        n_tasks: The most tasks that a slot can have.
        multi_agent: Each task belongs to a device that could decide for itself, as one agent of
            many.
        tasks_per_device: This many consecutive tasks are those of one device.
        task_lifetime: The most slots that a task stays for, or 0 if it ends in its own. Above 0, an
            outcome holds what accrues in its slot and, as ``fate``, the end code of each task that
            ends. No task arrives in that many last slots of an episode.
        measure: What tables, charts and pictures show in place of the cost, if anything.
        cost_unit: The SI unit of a cost, if it has one.
        reported: Where a task is no whole job, what tables show in place of the tasks' latency,
            energy and failures: a `Measure` for each of some entries of the outcome.
        metrics: What results show beside the rest, such as a hit ratio: a `Measure` for each of
            some entries of the outcome, whose sum is divided by the number of tasks.

    Examples:
        >>> from mec_gym.extend import Random
        >>> model = mec_gym.make_model("SingleCell")
        >>> state = model.world(Random([0])).first()
        >>> decision = model.decode(state, np.zeros((1, 20)))  # all local, at the lowest level
        >>> model.execute(state, decision)["cost"].shape
        (1, 10)
    """

    name: ClassVar[str]
    config_type: ClassVar[type[Config]]
    state_type: ClassVar[Any]
    turns_type: ClassVar[type[Turns[Any, Any]] | None] = None
    other_turns: ClassVar[tuple[type[Turns[Any, Any]], ...]] = ()
    turns_version: int | None = None
    multi_agent: ClassVar[bool] = False
    tasks_per_device: int = 1
    task_lifetime: int = 0
    measure: Measure | None = None
    cost_unit: str = ""
    reported: Mapping[str, Measure] = {}
    metrics: Mapping[str, Measure] = {}

    def __init__(self, config: C) -> None:
        self.config = config
        self.params = config.params
        self.observation = Observation(self.state_type, self.fields())
        self.check_size(1)
        self.n_tasks = self.heads()[0].size

    @abstractmethod
    def fields(self) -> Sequence[Field]:
        """The arrays of the state, in order."""

    @abstractmethod
    def heads(self) -> Sequence[Head]:
        """The parts of an action, in order. The first has one entry a task."""

    @abstractmethod
    def world(self, random: Random) -> World[S]:
        """A new episode for each copy."""

    @abstractmethod
    def execute(self, state: S, decision: D) -> Outcome:
        """The outcome: mode and cost, and any of failed, latency_s and energy_j.

        Each is ``[copies, tasks]``. Results show only those that it gives.
        """

    @functools.cached_property
    def decision_type(self) -> Any:
        """The named tuple that the default `decode` gives, with an entry for each head."""
        return decision_type(*(head.name for head in self.heads()))

    @functools.cached_property
    def _decoder(self) -> Decoder:
        return Decoder(Axes(self))

    def decode(self, state: S, values: Array) -> D:
        """The decision that an action stands for.

        `values` is ``[copies, entries of all heads]``, with each choice as a whole number from 0
        and each level from 0 to 1. By default the decision has those for each head, under its name
        and in the shape of its axes. Override this and `encode` for a decision in SI units.
        """
        decision: D = self.decision_type(*self._decoder(values))
        return decision

    def encode(self, state: S, decision: D) -> Array:
        """The inverse of `decode`."""
        return joined(decision)

    def play(self, state: S, values: Array) -> Outcome:
        """What an action's values lead to."""
        return self.execute(state, self.decode(state, values))

    def whole_tasks(self, state: S, outcome: Outcome, stay: Array, fate: Array) -> Outcome:
        """With a `task_lifetime`: the final outcome of a slot's new tasks.

        `stay` is the number of slots that each was in the system for, and `fate` its end code, an
        index into ``FAILURES``. Both are ``[copies, tasks]``, and 0 and −1 where there was no task.
        """
        raise InputError(f"{self.name} has a task_lifetime; give its model a whole_tasks method.")

    def allowed(self, state: S) -> dict[str, Array]:
        """Action masks by the name of a head of choices, each ``[copies, size, options]``.

        Where a choice counts for nothing, as a server does if no task can be sent, allow them all.
        """
        return {}

    def draw(self, figure: "Figure", world: World[S], state: S, outcome: Outcome | None) -> None:
        """Draw one copy's slot, with no batch axis. There is no outcome before the first step."""
        raise InputError(f"{self.name} has no picture; give its model a draw method.")

    @classmethod
    def turns_versions(cls) -> dict[int, type[Turns[Any, Any]]]:
        """The model's `Turns` classes by version, with the default first."""
        default = cls.turns_type or AutomaticTurns
        return {turns.version: turns for turns in (default, *cls.other_turns)}

    @classmethod
    def version_on(cls, track: str, version: int | None = None) -> int:
        """The first version of the task view on a track. A given `version` must be on it."""
        versions = cls.turns_versions()
        for found, turns in versions.items():
            if turns.track == track and version in (None, found):
                return found
        valid = ", ".join(f"{t.track!r} (turns_version={v})" for v, t in versions.items())
        raise InputError(f"The track cannot be {track!r} here. {cls.name}'s task view has {valid}.")

    @functools.cached_property
    def turns(self) -> Turns[S, D]:
        """The task view's features and actions, in the chosen version."""
        versions = self.turns_versions()
        version = next(iter(versions)) if self.turns_version is None else self.turns_version
        return versions[version](self)

    def with_config(self, config: C) -> Self:
        """The same model and version of its turns, at another configuration."""
        return type(self)(config).with_turns(self.turns_version)

    def with_turns(self, version: int | None) -> Self:
        """The same model with that version of the task view. None changes nothing."""
        if version is None:
            return self
        if version not in list(self.turns_versions()):
            raise InputError(
                f"{self.name} has no version {version!r} of its turns, only "
                f"{', '.join(map(str, sorted(self.turns_versions())))}. Use one of those, or a "
                "release that has it."
            )
        model = copy.copy(self)
        model.turns_version = version
        vars(model).pop("turns", None)
        return model

    @property
    def keywords(self) -> dict[str, Any]:
        """What an environment's class takes to run this very model."""
        return {"model": type(self), "config": self.config, "turns_version": self.turns_version}

    def check_size(self, copies: int) -> None:
        """Refuse a batch past the limits, before any memory is taken."""
        if not 1 <= copies <= MAX_COPIES:
            raise InputError(
                f"Cannot make {copies} copies: give a number from 1 to the limit of {MAX_COPIES:,}."
            )
        size = self.observation.size
        if copies * size <= MAX_STATE_SIZE:
            return
        problem = f"{copies:,} × {size:,} numbers of state are past the limit of {MAX_STATE_SIZE:,}"
        if cause := self.config.size_cause(copies * size / MAX_STATE_SIZE):
            fewer = " Or use fewer copies." if copies > 1 else ""
            raise InputError(f"{cause[0]}. {problem}. {cause[1]}{fewer}")
        raise InputError(f"{problem}. Use fewer copies, devices, servers or channels.")


def metrics_of(model: Model[Any, Any, Any]) -> dict[str, Measure]:
    """A model's `metrics`. An earlier release left that name free for anything else."""
    given = model.metrics if isinstance(model.metrics, Mapping) else {}
    return {name: each for name, each in given.items() if isinstance(each, Measure)}


def first_copy(arrays: Any) -> Any:
    """A snapshot of the first copy of a batched state or decision."""
    return type(arrays)(*(array[0].copy() for array in arrays))
