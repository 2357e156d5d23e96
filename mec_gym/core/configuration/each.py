"""A parameter's value for each device or server."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mec_gym.core.numerics.types import Array


@dataclass(frozen=True)
class Each:
    """What a parameter holds when it is given a value for each device or server, in their order.

    A pair is a range, so users write ``"each(4, 8 GHz)"`` or ``{"each": [4e9, 8e9]}``. A parameter
    takes that if `number` declares it with ``each``. NumPy's functions, such as ``np.max``, work on
    it as they do on a number or a range.

    Attributes:
        each: The values, in SI units.

    Examples:
        >>> model = mec_gym.make_model("BitQueues", n_devices=2, distance_m="each(0.2, 0.1 km)")
        >>> model.config.distance_m
        Each(each=(200.0, 100.0))
    """

    each: tuple[float, ...]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.each, dtype)
