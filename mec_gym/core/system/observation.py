"""The flat observation that holds a state, and the way back from it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from gymnasium import spaces
from numba import literal_unroll

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError, unknown

#: No entry of an observation is larger in size.
BOUND = 10.0
#: One unit of an observed gain is 20 dB.
_PER_NEPER = 10 / math.log(10) / 20
#: Stands in for a gain of 0, which has no level in dB.
_NO_GAIN = 1e-40


@dataclass(frozen=True)
class Field:
    """One array of a model's state, and how it is scaled into the observation.

    Attributes:
        name: Its name in the state's named tuple.
        shape: Its shape, without the axis of copies.
        kind: An ``amount`` (which may be 0), a ``size`` (which may not), a ``signed`` number (which
            may be negative), a ``flag`` and an ``index`` are observed as value / `scale`. A
            ``gain`` is observed in dB, with 0 at `scale` and 1 at 20 dB above it.
        scale: A typical large value, or for a gain a typical one.
        unit: Its SI unit.
        maximum: A limit of the model, such as the capacity of a battery.
        arrives: It describes the tasks, so an arrival model may draw it.
        shared: It belongs to no task or device, though its first axis may happen to be as long.
        axes: What its first dimensions count, such as ``("device", "server")``. The others are
            features. Without it, a first dimension as long as the tasks is the devices'. One axis
            twice makes it a relation, from the first entity to the second, with 0 for none.
        picks: The axis that an ``index`` points into. Any values up to `maximum` beyond that axis's
            length come first, such as one for "none".

    Examples:
        >>> Field("gain", (10, 3), "gain", scale=1e-10, axes=("device", "server")).size
        30
    """

    name: str
    shape: tuple[int, ...]
    kind: Literal["amount", "size", "signed", "flag", "index", "gain"]
    scale: float = 1.0
    unit: str = ""
    maximum: float = math.inf
    arrives: bool = False
    shared: bool = False
    axes: tuple[str, ...] | None = None
    picks: str | None = None

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def dtype(self) -> type:
        return {"flag": np.bool_, "index": np.int64}.get(self.kind, np.float64)

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the most that an observation can show."""
        most = math.inf if self.kind == "gain" else min(self.maximum, BOUND * self.scale)
        return -most if self.kind == "signed" else 0, most

    def checked(self, value: Any, copies: int) -> Array:
        """A user's value for this field, for each copy of a batch."""
        label = f"{self.name} ({self.unit})" if self.unit else self.name
        try:
            values = np.broadcast_to(np.asarray(value, dtype=float), (copies, *self.shape))
        except (TypeError, ValueError):
            raise InputError(
                f"{label} cannot be {value!r:.80}: give a number or numbers of shape {self.shape}."
            ) from None
        least, limit = self.limits[0], {"flag": 1, "gain": 1e20}.get(self.kind, self.limits[1])
        valid = (values > 0 if self.kind == "size" else values >= least) & (values <= limit)
        whole = self.dtype is not np.float64
        if whole:
            valid &= values == np.round(values)
        if not valid.all():
            raise InputError(
                f"{label} cannot hold {values[~valid][0]:g}: give {'whole ' * whole}numbers "
                f"{'above' if self.kind == 'size' else 'from'} {least:g} and up to {limit:g}, or "
                "change the parameter that sets this limit."
            )
        floor = _NO_GAIN if self.kind == "gain" else least
        return np.maximum(values, floor).astype(self.dtype, order="C")


@kernel
def _write(flat: Array, factor: float, is_gain: bool, observation: Array, start: int) -> int:
    """Write one field of every copy from the column `start` on, and give the next column."""
    width = len(flat) // len(observation)
    for copy in range(len(observation)):
        # Unsigned indices cannot count from the end, which lets the loop be vectorised.
        source, target = np.uint64(copy * width), np.uint64(start)
        for i in range(np.uint64(width)):
            value = flat[source + np.uint64(i)] * factor
            if is_gain:
                value = math.log(value) * _PER_NEPER
            observation[copy, target + np.uint64(i)] = min(max(value, -BOUND), BOUND)
    return start + width


@kernel
def _encode(arrays: tuple[Array, ...], factors: Array, logarithmic: Array, size: int) -> Array:
    observation = np.empty((len(arrays[0]), size), np.float32)
    start = field = 0
    for array in literal_unroll(arrays):
        start = _write(array.ravel(), factors[field], logarithmic[field], observation, start)
        field += 1  # noqa: SIM113 (numba cannot unroll an enumerate)
    return observation


class Observation:
    """Lays the fields of a state side by side, in their order."""

    def __init__(self, state_type: Any, fields: Sequence[Field]) -> None:
        if tuple(field.name for field in fields) != state_type._fields:
            raise InputError(f"The model's fields must be {state_type._fields}, in this order.")
        self._state_type = state_type
        self.fields = {field.name: field for field in fields}
        self.size = sum(field.size for field in fields)
        self._logarithmic = np.array([field.kind == "gain" for field in fields])
        scales = np.array([field.scale for field in fields], dtype=float)
        # Within these centres the bounds take in every gain from 1e-20 to 1.
        self._factors = 1 / np.where(self._logarithmic, scales.clip(1e-18, 1e-2), scales)
        self._ends = np.cumsum([field.size for field in fields])[:-1]

    def space(self) -> spaces.Box:
        sizes = [field.size for field in self.fields.values()]
        lows = [-BOUND if f.kind in ("gain", "signed") else 0 for f in self.fields.values()]
        low = np.repeat(lows, sizes).astype(np.float32)
        return spaces.Box(low, np.full_like(low, BOUND))

    def encode(self, state: Any) -> Array:
        return _encode(tuple(state), self._factors, self._logarithmic, self.size)

    def split(self, observations: Array) -> list[Array]:
        """Each field's part of a batch of observations, in the field's shape."""
        parts = np.split(observations, self._ends, axis=1)
        return [
            part.reshape(len(part), *field.shape)
            for part, field in zip(parts, self.fields.values(), strict=True)
        ]

    def decode(self, observations: Array) -> Any:
        """The state that a batch of observations holds, to float32 precision."""
        arrays = []
        parts = self.split(observations.astype(float))
        for part, field, factor in zip(parts, self.fields.values(), self._factors, strict=True):
            values = (np.exp(part / _PER_NEPER) if field.kind == "gain" else part) / factor
            values = values.clip(-field.maximum, field.maximum)
            arrays.append(
                values if field.dtype is np.float64 else values.round().astype(field.dtype)
            )
        return self._state_type(*arrays)

    def checked(self, values: Mapping[str, Any], copies: int) -> dict[str, Array]:
        """A user's values for some of the fields, for each copy of a batch."""
        for name in values.keys() - self.fields.keys():
            raise unknown("state field", name, self.fields)
        return {name: self.fields[name].checked(value, copies) for name, value in values.items()}

    def with_values(self, state: Any, values: Mapping[str, Any]) -> Any:
        return state._replace(**self.checked(values, len(state[0])))
