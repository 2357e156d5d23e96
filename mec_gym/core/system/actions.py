"""The action formats that decide a whole slot in one step.

A model describes its action as a list of `Head` objects. Every format converts to and from the same
*values*: floats ``[copies, sum of the heads' sizes]`` that hold each choice as a whole number from
0 and each level as a number from 0 to 1.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError


@dataclass(frozen=True)
class Head:
    """One part of a model's action, such as all devices' modes or all their power levels.

    Attributes:
        name: Its key in the ``hybrid`` action format.
        size: The number of its entries.
        options: Each entry is a choice among this many. With 0 it is a *level*, from 0 to 1.
        assigns: Each entry gives a resource to a task: option 0 is nobody, option k + 1 is task k.
        axis: Who makes each entry, as `Field.axes` names them. Without it, a head with one entry a
            task is the tasks', and any other belongs to the whole system. With two axes, there is
            an entry for each pair, row by row.
        picks: The axis that the options stand for. Option m is its entity m, and any further
            options come after those, such as one for a cloud. It may be the head's own axis.

    Examples:
        >>> server = Head("server", size=10, options=3, axis="device", picks="server")
        >>> heading = Head("heading", size=1)  # one level of the whole system
        >>> cached = Head("cached", size=3 * 5, options=2, axis=("server", "service"))
    """

    name: str
    size: int
    options: int = 0
    assigns: bool = False
    axis: str | tuple[str, str] | None = None
    picks: str | None = None


def grid(heads: Sequence[Head], levels: int, most: int = 512) -> Array:
    """Every combination of one entry of each head, ``[actions, heads]``.

    A level has `levels` equal steps, or as many as keep the actions to `most`, but at least 3.
    """
    choices = math.prod(head.options or 1 for head in heads)
    n_levels = sum(not head.options for head in heads)
    while levels > 3 and choices * levels**n_levels > most:
        levels -= 1
    if choices * levels**n_levels > 8 * most:
        raise InputError(
            f"The heads {', '.join(dict.fromkeys(head.name for head in heads))} have too many "
            "combinations to list as discrete actions. Use a learner that needs no list, such as "
            "graph-ppo or mappo."
        )
    steps = [range(h.options) if h.options else np.linspace(0, 1, levels) for h in heads]
    return np.array(list(itertools.product(*steps)), dtype=float)


def as_array(name: str, action: Any, shape: tuple[int, ...]) -> Array:
    """The action as numbers of exactly this shape."""
    try:
        array = np.asarray(action)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "fiub":
        raise InputError(
            f"The {name} {action!r:.80} is not numeric; give numbers of shape {shape}."
        )
    if array.shape != shape:
        raise InputError(f"The {name} has shape {array.shape}; give one of shape {shape}.")
    return array


def as_choices(name: str, action: Any, shape: tuple[int, ...], options: Array | int) -> Array:
    """The action as whole numbers of this shape, each below its number of options."""
    array = as_array(name, action, shape)
    valid = (array >= 0) & (array < options)
    if array.dtype.kind == "f":
        valid &= array == np.floor(array)
    if not valid.all():
        raise InputError(
            f"The {name} holds {array[~valid][0]}; give a whole number from 0 to "
            f"{np.broadcast_to(options, shape)[~valid][0] - 1} there."
        )
    return array.astype(np.int64)


def _not_finite(name: str) -> InputError:
    return InputError(f"The {name} holds NaN or infinity; give finite numbers.")


@kernel
def from_box(action: Array, options: Array) -> tuple[Array, bool]:
    """Values from entries between −1 and 1, and whether all were finite."""
    values = np.empty(action.shape)
    finite = True
    for copy in range(action.shape[0]):
        for i in range(action.shape[1]):
            entry = np.float64(action[copy, i])
            finite &= math.isfinite(entry)
            level = min(max(0.5 * entry + 0.5, 0.0), 1.0)
            count = options[i]
            values[copy, i] = min(np.floor(level * count), count - 1) if count else level
    return values, finite


class Format(ABC):
    """Converts between an action space and values."""

    space: spaces.Space[Any]

    def __init__(self, heads: Sequence[Head], levels: int) -> None:
        self.heads = heads
        self.levels = levels
        self.options = np.repeat([head.options for head in heads], [head.size for head in heads])

    @abstractmethod
    def parse(self, action: Any, batch: tuple[int, ...]) -> Array:
        """The values of a user's action. `batch` is ``(copies,)``, or ``()`` for a single one."""

    @abstractmethod
    def express(self, values: Array) -> Any:
        """The inverse of `parse`: the batch of actions that stands for the values."""


class Continuous(Format):
    """One entry from −1 to 1 a value. A choice cuts that span into equal bins."""

    def __init__(self, heads: Sequence[Head], levels: int) -> None:
        super().__init__(heads, levels)
        self.space = spaces.Box(-1, 1, self.options.shape, np.float32)

    def parse(self, action: Any, batch: tuple[int, ...]) -> Array:
        array = as_array("action", action, batch + self.options.shape)
        if array.dtype != np.float32:
            array = array.astype(float)
        values, finite = from_box(array if batch else array[None], self.options)
        if not finite:
            raise _not_finite("action")
        return values

    def express(self, values: Array) -> Array:
        centres = (values + 0.5) / np.maximum(self.options, 1)
        return (2 * np.where(self.options, centres, values) - 1).astype(np.float32)


class Hybrid(Format):
    """A dictionary with a ``MultiDiscrete`` for each choice and a ``Box(0, 1)`` for each level."""

    def __init__(self, heads: Sequence[Head], levels: int) -> None:
        super().__init__(heads, levels)
        self.space = spaces.Dict(
            {
                head.name: spaces.MultiDiscrete(np.full(head.size, head.options))
                if head.options
                else spaces.Box(0, 1, (head.size,), np.float32)
                for head in heads
            }
        )

    def parse(self, action: Any, batch: tuple[int, ...]) -> Array:
        names = [head.name for head in self.heads]
        if not isinstance(action, Mapping) or set(action) != set(names):
            raise InputError(f"The action is {action!r:.80}; give a dict with the keys {names}.")
        parts = []
        for head in self.heads:
            name, shape = f"action's {head.name!r}", (*batch, head.size)
            if head.options:
                parts.append(as_choices(name, action[head.name], shape, head.options))
                continue
            levels = as_array(name, action[head.name], shape)
            if not np.isfinite(levels).all():
                raise _not_finite(name)
            parts.append(levels.clip(0, 1))
        return np.atleast_2d(np.concatenate(parts, axis=-1, dtype=float))

    def express(self, values: Array) -> dict[str, Array]:
        parts = np.split(values, np.cumsum([head.size for head in self.heads])[:-1], axis=1)
        return {
            head.name: part.astype(np.int64 if head.options else np.float32)
            for head, part in zip(self.heads, parts, strict=True)
        }


class Quantised(Format):
    """One ``MultiDiscrete``, with each level in equal steps from 0 to 1."""

    def __init__(self, heads: Sequence[Head], levels: int) -> None:
        super().__init__(heads, levels)
        self._counts = np.where(self.options, self.options, levels)
        self._steps = np.where(self.options, 1, levels - 1)
        self.space = spaces.MultiDiscrete(self._counts)

    def parse(self, action: Any, batch: tuple[int, ...]) -> Array:
        choices = as_choices("action", action, batch + self.options.shape, self._counts)
        return np.atleast_2d(choices / self._steps)

    def express(self, values: Array) -> Array:
        return (values * self._steps).round().astype(np.int64)

    def masks(self, allowed: Mapping[str, Array], copies: int) -> Array:
        """The valid options of all entries, ``[copies, all options]``, as masked PPO takes them."""
        return np.concatenate(
            [
                allowed[head.name].reshape(copies, -1)
                if head.name in allowed
                else np.ones((copies, head.size * (head.options or self.levels)), bool)
                for head in self.heads
            ],
            axis=1,
        )


FORMATS: dict[str, type[Format]] = {
    "continuous": Continuous,
    "hybrid": Hybrid,
    "multidiscrete": Quantised,
}
