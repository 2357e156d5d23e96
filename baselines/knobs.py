"""How an algorithm declares the constants that are to be tuned."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.system.model import Model
from mec_gym.errors import InputError

_HUGE = 1e100
_SIZED_FILES = ("sites", "users", "mobility", "workload", "channel_trace")


@dataclass(frozen=True)
class Knob:
    """The range in which one option of an algorithm is tuned: a hyperparameter's search space.

    Attributes:
        low: The lower end. A range above 0 is searched on a log scale.
        high: The upper end.
        start: The value to beat, which may lie outside the range. By default, the option's default.
        unit: The SI unit, which lets a user fix the option with a text such as ``"3 mJ"``.

    Examples:
        >>> Knob(0.01, 1, unit="W").at(0.5)
        0.1
    """

    low: float
    high: float
    start: float | None = None
    unit: str = ""

    def __post_init__(self) -> None:
        Parameter("range", limits=(-_HUGE, _HUGE)).validate("A knob's range", (self.low, self.high))
        if isinstance(self.low, str) or isinstance(self.high, str):
            raise InputError(f"{self} has text in its range; give numbers in SI units.")

    def checked(self, name: str, value: Any) -> float:
        """A value that a user fixes the option at, in SI units. It may lie outside the range."""
        return float(Parameter("number", self.unit, (-_HUGE, _HUGE)).validate(name, value))

    def at(self, position: float) -> float:
        """The value at a position from 0 to 1."""
        if self.low > 0:
            return min(self.low * (self.high / self.low) ** position, self.high)
        return self.low + (self.high - self.low) * position

    def position(self, value: float) -> float:
        """The inverse of `at`, for a value clipped to the range."""
        if not self.low < value < self.high:
            return float(value >= self.high)
        if self.low > 0:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


#: Knobs by the name of their option, or a function that gives them for a configuration.
Knobs = Mapping[str, Knob] | Callable[[Any], Mapping[str, Knob]]


def can_resize(config: Any) -> bool:
    """False if a user's function, files or values may fit only these devices and servers."""
    has_own = any(callable(value) or (name in _SIZED_FILES and value) for name, value in config)
    return not (has_own or config.given_for_each())


@dataclass(frozen=True)
class Tuning:
    """An algorithm's knobs, and what the search must know to keep within its budget."""

    knobs: Knobs
    #: About how many microseconds the algorithm takes for a slot, as one of a large batch.
    slot_us: Callable[[Model[Any, Any, Any]], float] = lambda model: model.observation.size / 2
    #: It goes through a slot's tasks one by one, in Python.
    task_by_task: bool = False
    #: Gives a smaller system with the same best values, of a large one that `can_resize`.
    smaller: Callable[[Any], Any] = lambda config: config
    #: The most episodes that a candidate plays, where slots depend on each other.
    episodes: int = 8
    #: A factor on the time that the search may take.
    budget: float = 1

    def knobs_at(self, config: Any) -> Mapping[str, Knob]:
        return self.knobs(config) if callable(self.knobs) else self.knobs
