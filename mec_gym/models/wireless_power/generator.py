"""Each slot's gains: Rayleigh fading around the path loss, or the rows of a trace."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.random import Random, exponential
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.model import World
from mec_gym.models.wireless_power.config import WirelessPowerConfig
from mec_gym.models.wireless_power.types import State
from mec_gym.scenario import GainReplay


@kernel
def _faded(mean_gain: Array, streams: Array) -> Array:
    gain = np.empty((len(streams), len(mean_gain)))
    for b in range(len(streams)):
        for n in range(len(mean_gain)):
            gain[b, n] = mean_gain[n] * exponential(streams, b)
    return gain


class ChannelWorld(World[State]):
    def __init__(self, config: WirelessPowerConfig, random: Random) -> None:
        self._streams, self._mean_gain = random.streams, config.mean_gain
        self.distance_m = np.tile(config.distances_m, (len(random), 1))
        self._replay = GainReplay(config, random) if config.channel_trace else None

    def first(self) -> State:
        if self._replay:
            return State(self._replay.draw())
        return State(_faded(self._mean_gain, self._streams))
