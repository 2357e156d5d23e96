"""Random numbers for a batch: one SplitMix64 stream a copy.

A copy's numbers depend on its own seed alone, so not on the batch around it or on threads.
Kernels take ``Random.streams`` and the index of a copy; NumPy code uses the methods of `Random`.
"""

import math
import zlib
from collections.abc import Sequence

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Range

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)


@kernel
def _mix(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    return z ^ (z >> np.uint64(31))


@kernel
def uniform(streams: Array, copy: int) -> float:
    """A draw from the open interval (0, 1)."""
    streams[copy] += _GOLDEN
    return (float(np.int64(_mix(streams[copy]) >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel
def between(streams: Array, copy: int, ends: Range) -> float:
    """A uniform draw for one copy, inside a kernel.

    Args:
        streams: A `Random`'s ``streams``. The draw moves that copy's on.
        copy: The copy's index in the batch.
        ends: The least and the greatest value, such as a parameter that is a range.

    Examples:
        >>> 5 < between(Random([0]).streams, 0, (5.0, 10.0)) < 10
        True
    """
    return ends[0] + (ends[1] - ends[0]) * uniform(streams, copy)


@kernel
def exponential(streams: Array, copy: int) -> float:
    """A draw with mean 1: the power gain of Rayleigh fading."""
    return -math.log(uniform(streams, copy))


@kernel
def _fill(streams: Array, count: int) -> Array:
    draws = np.empty((len(streams), count))
    for copy in range(len(streams)):
        for i in range(count):
            draws[copy, i] = uniform(streams, copy)
    return draws


@kernel
def _derive(keys: Array, label: np.uint64) -> Array:
    derived = np.empty_like(keys)
    for copy in range(len(keys)):
        derived[copy] = _mix(_mix(keys[copy] + _GOLDEN) + label)
    return derived


class Random:
    """Seeded random numbers for all copies of a batch at once.

    Each draw has the shape ``[copies, *shape]``, and a copy's numbers depend on its own seed alone.

    Args:
        seeds: One whole number from 0 for each copy.

    Attributes:
        streams: What a kernel takes, to draw with `between`.

    Examples:
        >>> Random([0, 1]).uniform(5, 10, shape=(3,)).shape
        (2, 3)
    """

    def __init__(self, seeds: Sequence[int] | Array) -> None:
        self.keys = np.array(seeds, dtype=np.uint64)
        self.streams = _derive(self.keys, np.uint64(0))

    def __len__(self) -> int:
        return len(self.keys)

    def spawn(self, label: str) -> "Random":
        """Independent streams that depend on the seeds and the label, not on earlier draws."""
        return Random(_derive(self.keys, np.uint64(1 + zlib.crc32(label.encode()))))

    def uniform(self, low: float = 0.0, high: float = 1.0, shape: tuple[int, ...] = ()) -> Array:
        """Draws between `low` and `high`."""
        draws = _fill(self.streams, math.prod(shape)).reshape(len(self), *shape)
        return low + (high - low) * draws

    def exponential(self, shape: tuple[int, ...] = ()) -> Array:
        """Draws with mean 1, as the power gain of Rayleigh fading."""
        return -np.log(self.uniform(shape=shape))

    def normal(self, shape: tuple[int, ...] = ()) -> Array:
        """Draws with mean 0 and standard deviation 1."""
        return np.sqrt(2 * self.exponential(shape)) * np.cos(self.uniform(0, 2 * np.pi, shape))
