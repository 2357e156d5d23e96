"""Levels: the continuous part of an action, as a position from 0 to 1 in an interval.

The interval holds the frequencies or powers that meet the task's deadline and energy budget.
"""

import math

from mec_gym.core.numerics.jit import kernel


@kernel
def at_level(level: float, low: float, high: float) -> float:
    """The value at a level, on a log scale. An empty interval gives `high`."""
    if low >= high or level >= 1:
        return high
    return low * math.exp(level * math.log(high / low))


@kernel
def level_of(value: float, low: float, high: float) -> float:
    """The inverse of `at_level`, for a value clipped to the interval."""
    if low >= high or value >= high:
        return 1.0
    return math.log(max(value, low) / low) / math.log(high / low)


@kernel
def clip(value: float, low: float, high: float) -> float:
    """The nearest value in the interval. An empty interval gives `high`."""
    return min(max(value, low), high)
