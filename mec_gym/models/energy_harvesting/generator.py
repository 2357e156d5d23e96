"""Tasks, channels and harvests, and the battery that carries over from slot to slot."""

import numpy as np

from mec_gym.core.jit import kernel
from mec_gym.core.model import World
from mec_gym.core.observation import Field
from mec_gym.core.parts import PartRunner
from mec_gym.core.random import Random, between, exponential, uniform
from mec_gym.core.types import Array, Outcome, Params
from mec_gym.models.energy_harvesting.config import EnergyHarvestingConfig
from mec_gym.models.energy_harvesting.types import State


@kernel
def mean_gain(distance_m: float) -> float:
    squared = distance_m * distance_m
    return 1e-4 / (squared * squared)


@kernel
def _draw(
    params: Params, streams: Array, distance_m: Array, harvest_j: Array
) -> tuple[Array, Array]:
    """A slot's tasks and gains. It fills in the distances and the harvest."""
    p = params[0]
    has_task = np.empty(harvest_j.shape, np.bool_)
    gain = np.empty(distance_m.shape)
    for b in range(len(streams)):
        for n in range(p.n_devices):
            has_task[b, n] = uniform(streams, b) < p.task_probability
            harvest_j[b, n] = between(streams, b, p.harvest_j)
            for m in range(p.n_servers):
                distance_m[b, n, m] = between(streams, b, p.distance_m)
                gain[b, n, m] = mean_gain(distance_m[b, n, m]) * exponential(streams, b)
    return has_task, gain


@kernel
def _recharge(battery_j: Array, energy_j: Array, harvest_j: Array, capacity_j: float) -> Array:
    charged = np.empty_like(battery_j)
    for b in range(battery_j.shape[0]):
        for n in range(battery_j.shape[1]):
            left = max(battery_j[b, n] - energy_j[b, n], 0.0)
            charged[b, n] = min(left + harvest_j[b, n], capacity_j)
    return charged


class HarvestingWorld(World[State]):
    distance_m: Array

    def __init__(self, config: EnergyHarvestingConfig, random: Random) -> None:
        devices = (len(random), config.n_devices)
        self._config = config
        self._random = random
        self.distance_m = np.empty((*devices, config.n_servers))
        #: The harvest of the slot about to be decided, usable from the next one.
        self._harvest_j = np.empty(devices)
        self._harvester = None
        if config.harvest_model:
            self._harvester = PartRunner("harvest_model", config, random, devices[1:])

    def _slot(self, battery_j: Array, recent_harvest_j: Array) -> State:
        config = self._config
        has_task, gain = _draw(
            config.params, self._random.streams, self.distance_m, self._harvest_j
        )
        if self._harvester:
            field = Field("harvest_model", (config.n_devices,), "amount", 1e9, "J")
            self._harvest_j = field.checked(self._harvester.draw(), len(gain))
        return State(has_task, gain, battery_j, recent_harvest_j)

    def first(self) -> State:
        config = self._config
        battery_j = self._random.uniform(*config.initial_battery_j, (config.n_devices,))
        observed = config.n_devices * config.harvest_is_observed
        return self._slot(battery_j, np.zeros((len(battery_j), observed)))

    def following(self, state: State, outcome: Outcome) -> State:
        harvest_j = outcome["harvest_j"]
        harvest_j[:] = self._harvest_j
        capacity_j = self._config.battery_capacity_j
        battery_j = _recharge(state.battery_j, outcome["energy_j"], harvest_j, capacity_j)
        recent_j = state.recent_harvest_j
        return self._slot(battery_j, harvest_j.copy() if recent_j.size else recent_j)
