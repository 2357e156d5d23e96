"""What a joule is worth at each time of day, where the state shows it.

The value iteration of `price_curve` goes backwards through the slots of a few days. Each slot of
the day has its own classes, each a range of the recent and of the mean harvest.
"""

import functools
from typing import NamedTuple

import numpy as np

from baselines.energy_harvesting.price_curve import HARVESTS, SEEDS, Device, price, quantiles
from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.outcome import DROP
from mec_gym.files.stamps import DAY_S
from mec_gym.models.energy_harvesting.config import EnergyHarvestingConfig
from mec_gym.models.energy_harvesting.generator import DayWorld
from mec_gym.models.energy_harvesting.types import DayState, State

#: The classes of the recent harvest, and of the mean one.
_RECENT, _MEAN = 4, 4
_DAYS, _COPIES = 3, 1024
#: A day of fewer slots tells nothing, and one of more is too long to go through.
_SLOTS = range(4, 1441)


class _Curves(NamedTuple):
    edges_j: tuple[Array, Array]  # [slots, classes − 1], of the recent and of the mean harvest
    levels_j: Array
    prices: Array  # [slots, classes, levels]


def _slot_of(state: DayState, slots: int) -> Array:
    return np.asarray((state.time_of_day_s[:, 0] * slots / DAY_S).astype(int) % slots)


def _harvest_classes(state: DayState, slot: Array, edges_j: tuple[Array, Array]) -> Array:
    recent, mean = (
        (harvest_j[..., None] > edges[slot, None]).sum(axis=2)
        for harvest_j, edges in zip(state[3:5], edges_j, strict=True)
    )
    return np.asarray(recent * _MEAN + mean)


def _history(config: EnergyHarvestingConfig, slots: int) -> DayState:
    """The states of one idle device over two days, slot after slot, in many episodes."""
    alone = config.replace(n_devices=1, n_servers=1, sites=None, users=None, centre=None)
    world = DayWorld(alone, Random(range(SEEDS, SEEDS + _COPIES)))
    idle = {name: np.zeros((_COPIES, 1)) for name in ("energy_j", "harvest_j")}
    states = [world.first()]
    for _ in range(2 * slots + 1):
        states.append(world.following(states[-1], idle))
    return DayState(*map(np.concatenate, zip(*states[1:], strict=True)))


@functools.lru_cache(maxsize=8)
def _curves(config: EnergyHarvestingConfig, mode: int) -> _Curves | None:
    """The prices for each slot of a day, or None unless the device meets every such slot."""
    slots, count = round(DAY_S / config.harvest_step_s), _RECENT * _MEAN
    if slots not in _SLOTS:
        return None
    history = _history(config, slots)
    slot = _slot_of(history, slots)
    by_slot = [np.flatnonzero(slot[:-_COPIES] == each) for each in range(slots)]
    if not all(map(len, by_slot)):
        return None
    recent_j, mean_j = (
        np.array([np.quantile(harvest_j[at], np.arange(1, n) / n) for at in by_slot])
        for harvest_j, n in zip(history[3:5], (_RECENT, _MEAN), strict=True)
    )
    harvest_class = _harvest_classes(history, slot, (recent_j, mean_j))[:, 0]
    device, samples = Device(config, mode), []
    for at in by_slot:
        following = harvest_class[at + _COPIES]
        harvest_j = history.recent_harvest_j[at + _COPIES, 0]
        # A class that never came at this time is taken to go on like any other.
        transitions = np.tile(1e-3 * np.bincount(following, minlength=count) / len(at), (count, 1))
        np.add.at(transitions, (harvest_class[at], following), 1)
        harvests_j = np.zeros((count, HARVESTS))
        for each in np.unique(following):
            harvests_j[each] = quantiles(harvest_j[following == each], HARVESTS)
        transitions /= transitions.sum(axis=1, keepdims=True)
        samples.append(device.sample._replace(harvests_j=harvests_j, transitions=transitions))
    after = np.zeros((count, len(device.levels_j)))
    curves = np.empty((slots, count, len(device.middles_j)))
    for each in reversed(_DAYS * [*range(slots)]):
        after = device.earlier(samples[each], after, 1)
        curves[each] = device.prices(after)
    return _Curves((recent_j, mean_j), device.middles_j, curves)


def price_by_day(
    config: EnergyHarvestingConfig, state: State | DayState, only: int = DROP
) -> Array:
    """`price`, which also follows the time of day and the mean harvest if they are observed."""
    if not (isinstance(state, DayState) and (found := _curves(config.for_training(), only))):
        return price(config, state, only)
    edges_j, levels_j, curves = found
    slot = _slot_of(state, len(curves))
    at = slot[:, None], _harvest_classes(state, slot, edges_j)
    level = np.interp(state.battery_j, levels_j, np.arange(len(levels_j)))
    below = np.minimum(level.astype(int), len(levels_j) - 2)
    low, high = curves[(*at, below)], curves[(*at, below + 1)]
    return np.asarray(low + (level - below) * (high - low))
