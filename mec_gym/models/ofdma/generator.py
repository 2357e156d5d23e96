"""Tasks, users and channels, all drawn anew in each slot."""

import math

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.random import Random, between, exponential
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.model import World
from mec_gym.models.ofdma.config import MIN_DISTANCE_M, OFDMAConfig
from mec_gym.models.ofdma.types import State


@kernel
def mean_gain(distance_m: float) -> float:
    """A path loss of 128.1 + 37.6·log10(km) dB."""
    return 10**-12.81 * (distance_m / 1000) ** -3.76


@kernel
def _draw(params: Params, streams: Array, distance_m: Array) -> tuple[Array, ...]:
    """The fields of a slot's state. It fills in the distances."""
    p = params[0]
    shape = len(streams), p.n_users
    bits, cycles_per_bit = np.empty(shape), np.empty(shape)
    frequency_hz, power_w = np.empty(shape), np.empty(shape)
    gain = np.empty((*shape, p.n_subcarriers))
    for b in range(len(streams)):
        for k in range(p.n_users):
            bits[b, k] = between(streams, b, p.task_bits)
            cycles_per_bit[b, k] = between(streams, b, p.cycles_per_bit)
            frequency_hz[b, k] = between(streams, b, p.local_frequency_hz)
            power_w[b, k] = between(streams, b, p.power_w)
            distance_m[b, k, 0] = math.sqrt(between(streams, b, (MIN_DISTANCE_M**2, p.radius_m**2)))
            mean = mean_gain(distance_m[b, k, 0])
            for n in range(p.n_subcarriers):
                gain[b, k, n] = mean * exponential(streams, b)
    return bits, cycles_per_bit, frequency_hz, power_w, gain


class CellWorld(World[State]):
    distance_m: Array

    def __init__(self, config: OFDMAConfig, random: Random) -> None:
        self._params = config.params
        self._random = random
        self.distance_m = np.empty((len(random), config.n_users, 1))

    def first(self) -> State:
        return State(*_draw(self._params, self._random.streams, self.distance_m))
