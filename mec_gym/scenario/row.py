"""Devices in a row before one access point, with gains by the path loss or from a file."""

import math
from typing import ClassVar, Self

import numpy as np
import pydantic

from mec_gym.core.configuration.config import RadioConfig
from mec_gym.core.configuration.each import Each
from mec_gym.core.configuration.parameters import count, number
from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array, Range
from mec_gym.errors import InputError
from mec_gym.files.channels import ChannelTrace

#: The speed of light, as Huang, Bi and Zhang round it.
_LIGHT_M_PER_S = 3e8
#: A mean gain stays within these ends, whatever the path loss would give.
GAINS = (1e-20, 1.0)


class RowConfig(RadioConfig):
    """A `Config` for devices at evenly spaced distances from one access point.

    Subclass it, and declare a parameter anew for your own default. Your `World` multiplies
    `mean_gain` by its fading or, with a `channel_trace`, draws from a `GainReplay`.

    Attributes:
        n_devices: The devices.
        distance_m: The distances of the nearest and the furthest, or of each.
        antenna_gain: A factor on all gains.
        carrier_hz: The carrier frequency of the free-space path loss.
        path_loss_exponent: Its exponent.
        channel_trace: A file of gains, with a row for each slot and a column for each device.
        trace_part: The part of its rows to use.

    Examples:
        >>> RowConfig.create(n_devices=3, distance_m=(100, 200)).distances_m
        array([100., 150., 200.])
    """

    overridden: ClassVar[dict[str, str]] = {
        "channel_trace": "distance_m antenna_gain carrier_hz path_loss_exponent line_of_sight",
        "channel_trace=none": "trace_part",
    }

    n_devices: int = count(10, "Devices")
    distance_m: Range | Each = number(
        (120, 255), "m", "Distance, over which devices are evenly spaced", each="n_devices"
    )
    antenna_gain: float = number(3, "W/W", "Gain of the antennas", limits=(1e-3, 1e6))
    carrier_hz: float = number(915e6, "Hz", "Carrier frequency")
    path_loss_exponent: float = number(3, "", "Exponent of the path loss", limits=(1, 6))
    channel_trace: ChannelTrace = pydantic.Field(None, description="File of gains to replay")
    trace_part: Range = number((0, 1), "", "The part of the trace to use", limits=(0, 1), ours=True)

    @pydantic.model_validator(mode="after")
    def _trace_fits(self) -> Self:
        trace = self.channel_trace
        if trace is None:
            return self
        if self.channel_model:
            raise InputError("channel_trace and channel_model both give the gains; keep one.")
        devices, slots = trace.values.shape
        if devices != self.n_devices:
            turned = ", or transpose the file so that a row is a slot" * (slots == self.n_devices)
            raise InputError(
                f"{trace.file} has the gains of {devices:,} devices, and n_devices is "
                f"{self.n_devices}. Set n_devices={devices}{turned}."
            )
        if not self.trace_rows:
            raise InputError(
                f"trace_part {self.trace_part} leaves no row of {trace}. Give a wider range, such "
                "as 0..0.8."
            )
        return self

    @property
    def trace_rows(self) -> range:
        """The rows that are replayed. Two parts that meet share none."""
        rows = self.channel_trace.values.shape[1] if self.channel_trace else 0
        return range(*(round(rows * end) for end in self.trace_part))

    @property
    def distances_m(self) -> Array:
        """Each device's, ``[devices]``."""
        if isinstance(self.distance_m, Each):
            return np.array(self.distance_m)
        return np.linspace(*self.distance_m, self.n_devices)

    @property
    def mean_gain(self) -> Array:
        """Each device's, by the path loss."""
        free_space = _LIGHT_M_PER_S / (4 * math.pi * self.carrier_hz * self.distances_m)
        return (self.antenna_gain * free_space**self.path_loss_exponent).clip(*GAINS)


class GainReplay:
    """The rows of a ``channel_trace``. It starts at a seeded row, and wraps inside ``trace_part``.

    Args:
        config: It has a trace.
        random: The episode's streams.

    Examples:
        >>> config = RowConfig.create(n_devices=2, channel_trace=np.array([[1e-6, 2e-6]]))
        >>> GainReplay(config, Random([0])).draw()
        array([[1.e-06, 2.e-06]])
    """

    def __init__(self, config: RowConfig, random: Random) -> None:
        assert config.channel_trace
        self._trace, self._rows = config.channel_trace, config.trace_rows
        self._next = random.uniform(0, len(self._rows)).astype(np.int64)

    def draw(self) -> Array:
        """The next slot's gains, ``[copies, devices]``."""
        rows = self._rows.start + self._next % len(self._rows)
        self._next = self._next + 1
        return np.maximum(self._trace.values.T[rows], GAINS[0], order="C")
