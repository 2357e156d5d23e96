"""Tasks, channels and harvests, and the battery that carries over from slot to slot."""

from typing import Any, cast

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.random import Random, between, exponential, uniform
from mec_gym.core.numerics.types import Array, Outcome, Params
from mec_gym.core.system.model import World
from mec_gym.models.energy_harvesting.config import EnergyHarvestingConfig
from mec_gym.models.energy_harvesting.harvest import Daily, make_harvester, running_mean_j
from mec_gym.models.energy_harvesting.types import DayState, State
from mec_gym.scenario import Fading, Places

#: The path loss is given from this distance on.
_REFERENCE_M = 1.0


@kernel
def mean_gain(distance_m: Any) -> Any:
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
    # Read once: the compiler cannot know that writing the draws leaves the parameters alone.
    span_j, span_m = (p.harvest_j[0], p.harvest_j[1]), (p.distance_m[0], p.distance_m[1])
    for b in range(len(streams)):
        for n in range(p.n_devices):
            has_task[b, n] = uniform(streams, b) < p.task_probability
            harvest_j[b, n] = between(streams, b, span_j)
            for m in range(p.n_servers):
                distance_m[b, n, m] = between(streams, b, span_m)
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
        self.harvester = make_harvester(config, random)
        self._places = Places(config, random) if config.has_places else None
        self._fading = None
        if config.has_places or config.fading_correlation:
            self._fading = Fading(config, random, self.distance_m.shape[1:])

    def _slot(self, battery_j: Array, recent_harvest_j: Array) -> State:
        config = self._config
        has_task, gain = _draw(
            config.params, self._random.streams, self.distance_m, self._harvest_j
        )
        if self.harvester:
            self._harvest_j = self.harvester.draw()
        if self._fading:
            if self._places:
                self.distance_m = np.maximum(self._places.distance_m(), _REFERENCE_M)
                has_task &= self._places.present
                if config.moves:
                    self._places.advance()
            gain = mean_gain(self.distance_m) * self._fading.draw()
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


class DayWorld(World[DayState]):
    """The same episodes, with the time of day and the mean harvest in their states."""

    def __init__(self, config: EnergyHarvestingConfig, random: Random) -> None:
        self._config, self._world = config, HarvestingWorld(config, random)
        self._sun = cast(Daily, self._world.harvester)

    def _with_day(self, state: State, mean_j: Array, time_s: Array) -> DayState:
        self.distance_m = self._world.distance_m
        return DayState(*state, mean_j, time_s)

    def first(self) -> DayState:
        # A slot's harvest is drawn with its state, which moves the clock on.
        mean_j, time_s = self._sun.mean_so_far_j(), self._sun.time_of_day_s()
        return self._with_day(self._world.first(), mean_j, time_s)

    def following(self, state: DayState, outcome: Outcome) -> DayState:
        time_s = self._sun.time_of_day_s()
        plain = self._world.following(cast(State, state), outcome)
        mean_j = running_mean_j(self._config, state.mean_harvest_j, plain.recent_harvest_j)
        return self._with_day(plain, mean_j, time_s)
