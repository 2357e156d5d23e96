"""Harvests that vary over time.

A slot stands for ``harvest_step_s`` of the weather's time, and harvests the mean power of that
span for ``slot_s``. So a day can pass within an episode of millisecond slots.
"""

import functools
import math
from typing import Protocol

import numpy as np

from mec_gym.core.configuration.parts import PartRunner
from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.observation import Field
from mec_gym.files.data import Data
from mec_gym.files.stamps import DAY_S
from mec_gym.files.trace import IRRADIANCE
from mec_gym.models.energy_harvesting.config import EnergyHarvestingConfig

#: The share of the clear sky's irradiance that is left under a cloud.
_UNDER_CLOUD = 0.25
#: The times, up to an episode's start, between which the harvest before it is taken.
_PAST_S = np.linspace(-4 * DAY_S, 0, 97)


class Harvester(Protocol):
    def draw(self) -> Array:
        """The next slot's harvest in joules, ``(copies, devices)``."""


class Daily(Harvester, Protocol):
    """A harvest that follows the sun."""

    def time_of_day_s(self) -> Array:
        """Solar time at the start of the next slot, ``(copies, 1)``."""

    def mean_so_far_j(self) -> Array:
        """The running mean of the harvest before the episode, ``(copies, devices)``."""


def running_mean_j(config: EnergyHarvestingConfig, mean_j: Array, harvest_j: Array) -> Array:
    """The exponential moving average of the harvest, over about a day, after one more slot."""
    return mean_j - math.expm1(-config.harvest_step_s / DAY_S) * (harvest_j - mean_j)


class Cycle:
    """Means of a repeating signal over one step after another, from a seeded offset.

    The signal is given by its `integral` up to each of `times_s`, and repeats over `span_s`.
    """

    def __init__(
        self, times_s: Array, integral: Array, span_s: Array, step_s: float, random: Random
    ) -> None:
        self._times_s, self._integral, self._step_s = times_s, integral, step_s
        self._start_s, self._period_s = span_s[0], span_s[1] - span_s[0]
        self._whole = self._up_to(self._period_s) - self._up_to(0.0)
        self._offset_s = random.uniform(0, self._period_s, (1,))

    def _up_to(self, offset_s: Array | float) -> Array:
        return np.asarray(np.interp(self._start_s + offset_s, self._times_s, self._integral))

    def time_of_day_s(self, noon_s: float) -> Array:
        return np.asarray((self._start_s + self._offset_s - noon_s + DAY_S / 2) % DAY_S)

    def past_mean(self) -> Array:
        """The mean so far, with weights that fall as exp(−t / a day)."""
        laps, offsets_s = np.divmod(self._offset_s + _PAST_S, self._period_s)
        means = np.diff(self._up_to(offsets_s) + laps * self._whole) / np.diff(_PAST_S)
        weights = np.exp(_PAST_S[1:] / DAY_S)
        return np.asarray(np.average(means.clip(0), axis=1, weights=weights, keepdims=True))

    def next_mean(self) -> Array:
        before = self._up_to(self._offset_s)
        laps, self._offset_s = np.divmod(self._offset_s + self._step_s, self._period_s)
        gained = self._up_to(self._offset_s) - before + laps * self._whole
        return np.maximum(gained, 0) / self._step_s


@functools.lru_cache(maxsize=4)
def _integrate(trace: Data, row_s: float | None) -> tuple[Array, Array]:
    """Each reading holds until the next, and the last for the usual step."""
    readings = trace.values[-1]
    if row_s:
        times_s = row_s * np.arange(len(readings) + 1)
    else:
        starts_s = trace.values[0]
        times_s = np.append(starts_s, starts_s[-1] + np.median(np.diff(starts_s)))
    return times_s, np.append(0, np.cumsum(readings * np.diff(times_s)))


@functools.lru_cache(maxsize=4)
def _noon_s(trace: Data, row_s: float | None) -> float:
    """Where the trace's daily cycle peaks. Its clock may start at any hour, in any time zone."""
    times_s, integral = _integrate(trace, row_s)
    phases = np.exp(1j * np.pi * (times_s[1:] + times_s[:-1]) / DAY_S)
    return float(np.angle(np.diff(integral) @ phases)) / (2 * np.pi) * DAY_S


def _joules_per_irradiance(config: EnergyHarvestingConfig) -> float:
    return config.panel_area_m2 * config.panel_efficiency * config.slot_s


class Replay:
    """All devices harvest the same trace. It wraps around inside ``trace_part``."""

    def __init__(self, config: EnergyHarvestingConfig, trace: Data, random: Random) -> None:
        times_s, integral = _integrate(trace, config.trace_row_s)
        span_s = times_s[-1] * np.array(config.trace_part)
        self._cycle = Cycle(times_s, integral, span_s, config.harvest_step_s, random)
        factor = _joules_per_irradiance(config) if IRRADIANCE.name in trace.names else config.slot_s
        self._factors = np.full(config.n_devices, factor)
        self._noon_s = _noon_s(trace, config.trace_row_s) if config.observe_day else 0

    def draw(self) -> Array:
        return self._cycle.next_mean() * self._factors

    def time_of_day_s(self) -> Array:
        return self._cycle.time_of_day_s(self._noon_s)

    def mean_so_far_j(self) -> Array:
        return self._cycle.past_mean() * self._factors


class Sunlight:
    """Half a sine for twelve hours a day, under clouds that each device has for itself.

    A device's sky is a two-state Markov chain: cloudy for the share ``cloud_cover`` of the time,
    with a correlation that falls as exp(−t / ``cloud_time_s``).
    """

    def __init__(self, config: EnergyHarvestingConfig, random: Random) -> None:
        self._config, self._random = config, random
        times_s = np.linspace(0, DAY_S / 2, 145)
        integral = DAY_S / (2 * np.pi) * (1 - np.cos(2 * np.pi * times_s / DAY_S))
        self._sun = Cycle(times_s, integral, np.array([0, DAY_S]), config.harvest_step_s, random)
        self._noon_j = config.noon_irradiance_w_per_m2 * _joules_per_irradiance(config)
        self._switch_rate = -math.expm1(-config.harvest_step_s / config.cloud_time_s)
        self._cloudy = random.uniform(shape=(config.n_devices,)) < config.cloud_cover

    def draw(self) -> Array:
        chance = self._cloudy + self._switch_rate * (self._config.cloud_cover - self._cloudy)
        self._cloudy = self._random.uniform(shape=chance.shape[1:]) < chance
        return self._noon_j * self._sun.next_mean() * np.where(self._cloudy, _UNDER_CLOUD, 1.0)

    def time_of_day_s(self) -> Array:
        return self._sun.time_of_day_s(DAY_S / 4)

    def mean_so_far_j(self) -> Array:
        usual = 1 - self._config.cloud_cover * (1 - _UNDER_CLOUD)
        return self._sun.past_mean() * np.full(self._config.n_devices, self._noon_j * usual)


class OwnHarvest:
    """A user's ``harvest_model``, checked."""

    def __init__(self, config: EnergyHarvestingConfig, random: Random) -> None:
        self._field = Field("harvest_model", (config.n_devices,), "amount", 1e9, "J")
        self._runner = PartRunner("harvest_model", config, random, self._field.shape)
        self._copies = len(random)

    def draw(self) -> Array:
        return self._field.checked(self._runner.draw(), self._copies)


def make_harvester(config: EnergyHarvestingConfig, random: Random) -> Harvester | None:
    """What replaces the uniform ``harvest_j``, if anything does."""
    if config.harvest_model:
        return OwnHarvest(config, random)
    if config.harvest_trace:
        return Replay(config, config.harvest_trace, random.spawn("harvest"))
    return Sunlight(config, random.spawn("harvest")) if config.solar else None
