"""Parts that a user swaps in: a channel, arrival or harvest model."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any

import pydantic

from mec_gym.core.configuration.names import resolve
from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array


@dataclass
class Slot:
    """What a part is told. It draws for every copy of the batch at once, from `random` alone."""

    config: Any
    random: Random
    #: The shape of one copy's result.
    shape: tuple[int, ...]
    #: The slot's number in its episode, from 0.
    index: int = -1
    #: For a channel model: the length of each link, shaped to broadcast against the gains.
    distance_m: Array | None = None
    #: Kept from slot to slot, and empty at the start of an episode.
    memory: dict[str, Any] = field(default_factory=dict)


class PartRunner:
    """Calls one part, slot after slot, for one episode."""

    def __init__(self, name: str, config: Any, random: Random, shape: tuple[int, ...]) -> None:
        self._part = getattr(config, name)
        self._slot = Slot(config, random.spawn(name), shape)

    def draw(self, distance_m: Array | None = None) -> Any:
        self._slot.index += 1
        self._slot.distance_m = distance_m
        return self._part(self._slot)


def _load(part: Any) -> Any:
    return resolve(part) if isinstance(part, str) else part


def _name(part: Callable[..., Any]) -> str:
    return f"{part.__module__}:{getattr(part, '__qualname__', repr(part))}"


#: A function of a `Slot`, or its name as ``"module:function"``.
Part = Annotated[
    Callable[[Slot], Any],
    pydantic.BeforeValidator(_load),
    pydantic.PlainSerializer(_name, when_used="json"),
]
