"""The device's place and its task."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.random import Random, between
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.model import World
from mec_gym.models.partial_offloading.config import PartialOffloadingConfig
from mec_gym.models.partial_offloading.types import State

#: The ITU indoor loss at 1 m, for 2,000 MHz and one floor: 20·log10(2000) + 4 − 28 dB.
_GAIN_AT_1_M = 10**2.4 / 2000**2


@kernel
def path_gain(distance_m: float) -> float:
    return _GAIN_AT_1_M / (distance_m * distance_m)


@kernel
def _draw(params: Params, streams: Array, distance_m: Array) -> tuple[Array, Array, Array, Array]:
    """A slot's state. It fills in the distances."""
    p = params[0]
    fields = np.empty((4, len(streams)))
    for b in range(len(streams)):
        distance_m[b] = between(streams, b, p.distance_m)
        fields[0, b] = path_gain(distance_m[b])
        fields[1, b] = between(streams, b, p.deadline_s)
        fields[2, b] = between(streams, b, p.task_bits)
        fields[3, b] = between(streams, b, p.task_cycles)
    return fields[0], fields[1], fields[2], fields[3]


class LinkWorld(World[State]):
    distance_m: Array

    def __init__(self, config: PartialOffloadingConfig, random: Random) -> None:
        self._params = config.params
        self._random = random
        self.distance_m = np.empty(len(random))

    def first(self) -> State:
        return State(*_draw(self._params, self._random.streams, self.distance_m))
