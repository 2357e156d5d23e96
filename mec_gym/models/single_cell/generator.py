"""One base station, and one channel a device."""

import numpy as np

from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array
from mec_gym.models.cells.generator import CellsWorld
from mec_gym.models.single_cell.config import SingleCellConfig
from mec_gym.models.single_cell.types import State


class SingleCellWorld(CellsWorld[State]):
    def __init__(self, config: SingleCellConfig, random: Random) -> None:
        super().__init__(config, random, np.zeros((len(random), 1, 2)), n_channels=1)

    def _shaped(self, links: Array) -> Array:
        return links.reshape(len(links), -1)

    def _state(self, *device_arrays: Array, gain: Array) -> State:
        return State._make((*device_arrays, gain))
