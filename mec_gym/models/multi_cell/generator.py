"""Base stations scattered over a square."""

import numpy as np

from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array
from mec_gym.models.cells.generator import CellsWorld
from mec_gym.models.multi_cell.config import MultiCellConfig
from mec_gym.models.multi_cell.types import State


class MultiCellWorld(CellsWorld[State]):
    def __init__(self, config: MultiCellConfig, random: Random) -> None:
        sites_m = random.uniform(0, config.area_m, (config.n_cells, 2))
        super().__init__(config, random, sites_m, config.n_channels)
        cell = np.arange(config.n_devices) // config.devices_per_cell
        self._cell = np.tile(cell, (len(random), 1))

    def _shaped(self, links: Array) -> Array:
        return links

    def _state(self, *device_arrays: Array, gain: Array) -> State:
        return State._make((*device_arrays, self._cell, gain))
