"""Positions and shadowing for an episode, tasks and fading for a slot, and draining batteries."""

from abc import abstractmethod
from typing import Any, TypeVar

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.random import Random, between, exponential
from mec_gym.core.numerics.types import Array, Outcome, Params
from mec_gym.core.system.model import World
from mec_gym.models.cells.config import NEAREST_M, CellsConfig
from mec_gym.scenario import Fading, Places

S = TypeVar("S")


def path_gain(distance_m: Array) -> Array:
    """A loss of 140.7 + 36.7·log10(km) dB."""
    return 10**-14.07 * (distance_m / 1000) ** -3.67


@kernel
def _tasks(params: Params, streams: Array, n_devices: int) -> tuple[Array, Array, Array]:
    p = params[0]
    shape = len(streams), n_devices
    bits, cycles, deadline_s = np.empty(shape), np.empty(shape), np.empty(shape)
    for b in range(len(streams)):
        for k in range(n_devices):
            bits[b, k] = between(streams, b, p.task_bits)
            cycles[b, k] = between(streams, b, p.task_cycles)
            deadline_s[b, k] = between(streams, b, p.deadline_s)
    return bits, cycles, deadline_s


@kernel
def _faded(mean_gain: Array, streams: Array, n_channels: int) -> Array:
    """Rayleigh gains ``[copies, devices, cells, channels]`` around each link's mean."""
    gain = np.empty((*mean_gain.shape, n_channels))
    for b in range(len(streams)):
        for k in range(gain.shape[1]):
            for j in range(gain.shape[2]):
                for n in range(n_channels):
                    gain[b, k, j, n] = mean_gain[b, k, j] * exponential(streams, b)
    return gain


class CellsWorld(World[S]):
    """Devices around their base stations."""

    def __init__(
        self, config: CellsConfig, random: Random, sites_m: Array, n_channels: int
    ) -> None:
        self._config = config
        self._random = random
        self._n_channels = n_channels
        self.places = Places(config, random, sites_m)
        links = (config.n_devices, sites_m.shape[1])
        self._shadowing = 10 ** (config.shadowing_db / 10 * random.normal(links))
        self._fading = (
            Fading(config, random, (*links, n_channels)) if config.fading_correlation else None
        )
        self._survey()

    @abstractmethod
    def _shaped(self, links: Array) -> Array:
        """An array over devices, cells and channels, in the shape of the model's gains."""

    @abstractmethod
    def _state(self, *device_arrays: Array, gain: Array) -> S: ...

    def _survey(self) -> None:
        """Work out each link's length and mean gain from the present positions."""
        links_m = np.maximum(self.places.distance_m(), NEAREST_M)
        self._mean_gain = self._shadowing * path_gain(links_m)
        self.distance_m = self._shaped(links_m[..., None])

    def _slot(self, battery_j: Array) -> S:
        streams = self._random.streams
        tasks = _tasks(self._config.params, streams, battery_j.shape[1])
        if self._fading:
            gain = self._mean_gain[..., None] * self._fading.draw()
        else:
            gain = _faded(self._mean_gain, streams, self._n_channels)
        return self._state(*tasks, battery_j, gain=self._shaped(gain))

    def first(self) -> S:
        config = self._config
        charge = self._random.uniform(*config.initial_charge, (config.n_devices,))
        return self._slot(charge * config.battery_capacity_j)

    def following(self, state: Any, outcome: Outcome) -> S:
        if self._config.moves:
            self.places.advance()
            self._survey()
        return self._slot(np.maximum(state.battery_j - outcome["energy_j"], 0.0))
