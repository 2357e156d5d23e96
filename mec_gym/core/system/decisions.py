"""The decision that a model gets from its heads alone, when it has no `decode` of its own."""

import collections
import functools
from typing import Any

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.core.system.axes import Axes
from mec_gym.errors import InputError


@functools.cache
def decision_type(*names: str) -> Any:
    """The named tuple with these entries."""
    try:
        made: Any = collections.namedtuple("Decision", names, module=__name__)  # type: ignore[misc]
    except ValueError:
        raise InputError(
            f"The heads {', '.join(names)} cannot name a decision's entries. Give them different "
            "names that Python allows for variables, or give the model a decode and an encode."
        ) from None
    made.__qualname__ = "-".join(["Decision", *names])
    return made


def __getattr__(name: str) -> Any:
    """Pickles, and so the cache of a kernel that takes a decision, find its class by name."""
    if not name.startswith("Decision-"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return decision_type(*name.split("-")[1:])


class Decoder:
    """Cuts an action's values into one array for each head."""

    def __init__(self, axes: Axes) -> None:
        self._parts, start = [], 0
        for head in axes.heads:
            shape = tuple(axes.sizes[axis] for axis in axes.of_head[head.name])
            shape = shape or (head.size,) * (head.size > 1)
            kind = np.int64 if head.options else np.float64
            self._parts.append((slice(start, start := start + head.size), shape, kind))

    def __call__(self, values: Array) -> list[Array]:
        """From ``[copies, entries]`` to new arrays ``[copies, *the head's axes]``."""
        parts = []
        for columns, shape, kind in self._parts:
            part = values[:, columns].astype(kind, order="C")
            parts.append(part if len(shape) == 1 else part.reshape(len(values), *shape))
        return parts


def joined(decision: Any) -> Array:
    """The inverse of a `Decoder`. A lone array stands for the decision of a single head."""
    parts = [decision] if isinstance(decision, np.ndarray) else decision
    return np.hstack([np.reshape(part, (len(part), -1)) for part in parts], dtype=float)
