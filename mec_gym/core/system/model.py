"""What a system model gives to the Gymnasium layer."""

import copy
import functools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar

from mec_gym.core.configuration.config import Config
from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.actions import Head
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
    """Draws one episode for each copy of a batch. No draw may depend on a decision."""

    #: The length of each link in the latest slot, for a user's channel model.
    distance_m: Array | None = None

    @abstractmethod
    def first(self) -> S:
        """The state of the first slot."""

    def following(self, state: S, outcome: Outcome) -> S:
        """The state of the next slot, in new arrays. By default the slots are independent."""
        return self.first()


class Model(ABC, Generic[C, S, D]):
    """A system model at one configuration.

    States and decisions are named tuples of arrays with a leading batch axis. A model keeps
    nothing between calls and never changes its arguments.
    """

    #: The environment's name, as in ``mec_gym/NAME-v0``.
    name: ClassVar[str]
    config_type: ClassVar[type[Config]]
    state_type: ClassVar[Any]
    #: Needed for the task view and the ``discrete`` format, which show this version by default.
    turns_type: ClassVar[type[Turns[Any, Any]] | None] = None
    #: Its other versions. A stored run uses the one it was trained on, and a new run the highest.
    other_turns: ClassVar[tuple[type[Turns[Any, Any]], ...]] = ()
    #: The version that `with_turns` chose.
    turns_version: int | None = None
    #: Each task belongs to a device that could decide for itself, as one agent of many.
    multi_agent: ClassVar[bool] = False
    #: This many tasks in a row are those of one device.
    tasks_per_device: int = 1
    #: The slots that a task may stay for, if it can outlast its own. An outcome then holds what
    #: accrues in its slot, and the tasks' ``fate``. None arrives in an episode's last such slots.
    task_lifetime: int = 0
    #: What tables, charts and pictures show in place of the cost, if anything.
    measure: Measure | None = None
    #: The SI unit of a cost, if it has one.
    cost_unit: str = ""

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
    def decode(self, state: S, values: Array) -> D:
        """The decision, in SI units, that an action's values stand for."""

    @abstractmethod
    def encode(self, state: S, decision: D) -> Array:
        """The inverse of `decode`."""

    @abstractmethod
    def execute(self, state: S, decision: D) -> Outcome:
        """What the decision leads to: at least mode, failed, cost, latency_s and energy_j."""

    def play(self, state: S, values: Array) -> Outcome:
        """What an action's values lead to."""
        return self.execute(state, self.decode(state, values))

    def whole_tasks(self, state: S, outcome: Outcome, stay: Array, fate: Array) -> Outcome:
        """With a `task_lifetime`: what a slot's new tasks came to in the end, as an outcome.

        `stay` is the slots that each was in the system for, and `fate` its code in ``FAILURES``.
        Where there was no task, they are 0 and −1.
        """
        raise InputError(f"{self.name} has a task_lifetime; give its model a whole_tasks method.")

    def allowed(self, state: S) -> dict[str, Array]:
        """For heads of choices, the options that can serve a task: ``(copies, size, options)``."""
        return {}

    def draw(self, figure: "Figure", world: World[S], state: S, outcome: Outcome | None) -> None:
        """Draw one copy's slot, with no batch axis. There is no outcome before the first step."""
        raise InputError(f"{self.name} has no picture; give its model a draw method.")

    @classmethod
    def turns_versions(cls) -> dict[int, type[Turns[Any, Any]]]:
        """The default comes first."""
        if cls.turns_type is None:
            raise InputError(
                f"{cls.name} has no turns, which the task view and the discrete format need. "
                "Give its model a turns_type, or use another format and stock-ppo."
            )
        return {turns.version: turns for turns in (cls.turns_type, *cls.other_turns)}

    @classmethod
    def version_on(cls, track: str, version: int | None = None) -> int:
        """The first version of the turns that is on a track. A `version` that is given must be."""
        versions = cls.turns_versions()
        for found, turns in versions.items():
            if turns.track == track and version in (None, found):
                return found
        valid = ", ".join(f"{t.track!r} (turns_version={v})" for v, t in versions.items())
        raise InputError(f"The track cannot be {track!r} here. {cls.name}'s task view has {valid}.")

    @functools.cached_property
    def turns(self) -> Turns[S, D]:
        versions = self.turns_versions()
        version = next(iter(versions)) if self.turns_version is None else self.turns_version
        return versions[version](self)

    def with_config(self, config: C) -> Self:
        """The same model and version of its turns, at another configuration."""
        return type(self)(config).with_turns(self.turns_version)

    def with_turns(self, version: int | None) -> Self:
        """The same model with that version of the features and moves. None changes nothing."""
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


def first_copy(arrays: Any) -> Any:
    """A snapshot of the first copy of a batched state or decision."""
    return type(arrays)(*(array[0].copy() for array in arrays))
