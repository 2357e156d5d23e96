"""Each slot's gains: Rayleigh fading around the path loss, or the rows of a trace."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.random import Random, exponential
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.model import World
from mec_gym.models.wireless_power.config import GAINS, WirelessPowerConfig
from mec_gym.models.wireless_power.types import State


@kernel
def _faded(mean_gain: Array, streams: Array) -> Array:
    gain = np.empty((len(streams), len(mean_gain)))
    for b in range(len(streams)):
        for n in range(len(mean_gain)):
            gain[b, n] = mean_gain[n] * exponential(streams, b)
    return gain


class ChannelWorld(World[State]):
    """A replay starts at a seeded row, and wraps around inside ``trace_part``."""

    def __init__(self, config: WirelessPowerConfig, random: Random) -> None:
        self._streams, self._mean_gain = random.streams, config.mean_gain
        self.distance_m = np.tile(config.distances_m, (len(random), 1))
        self._trace = config.channel_trace
        if self._trace:
            self._rows = config.trace_rows
            self._next = random.uniform(0, len(self._rows)).astype(np.int64)

    def first(self) -> State:
        if not self._trace:
            return State(_faded(self._mean_gain, self._streams))
        rows = self._rows.start + self._next % len(self._rows)
        self._next = self._next + 1
        return State(np.maximum(self._trace.values.T[rows], GAINS[0], order="C"))
