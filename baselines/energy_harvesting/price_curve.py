"""What a joule is worth at each battery level, from value iteration on one device."""

import functools
from typing import NamedTuple

import numpy as np

from baselines.energy_harvesting.options import local_option, offload_option
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD
from mec_gym.core.system.simulation import Simulation
from mec_gym.models.energy_harvesting.config import EnergyHarvestingConfig
from mec_gym.models.energy_harvesting.encoding import all_dropped
from mec_gym.models.energy_harvesting.model import EnergyHarvesting
from mec_gym.models.energy_harvesting.types import DayState, State

_LEVELS, _SPENDS, _GAINS, HARVESTS, _CLASSES = 64, 48, 32, 8, 6
#: The device learns its surroundings from episodes that no evaluation uses.
SEEDS = 2**60


class Sample(NamedTuple):
    """A Markov model of one device's surroundings. A *class* is a range of recent harvests."""

    task_probability: float
    gains: Array  # equally likely gains to the strongest server
    edges_j: Array  # between the classes
    harvests_j: Array  # [classes, HARVESTS] equally likely harvests
    transitions: Array  # [classes, classes] probabilities from slot to slot


def quantiles(values: Array, count: int) -> Array:
    return np.quantile(values, (np.arange(count) + 0.5) / count)


def _sample(config: EnergyHarvestingConfig) -> Sample:
    model = EnergyHarvesting(config)
    copies = int(np.clip(4096 // model.observation.size, 1, 32))
    simulation = Simulation(model, range(SEEDS, SEEDS + copies))
    idle = all_dropped((copies, config.n_devices))
    history = []
    for _ in range(int(np.clip(config.episode_steps, 50, 1000))):
        state = simulation.state
        harvest_j = simulation.step(idle)["harvest_j"]
        history.append((state.has_task[:, :64], state.gain[:, :64].max(axis=2), harvest_j[:, :64]))
    has_task, gain, harvest = map(np.array, zip(*history, strict=True))
    classes = _CLASSES if config.harvest_is_observed else 1
    edges = np.unique(np.quantile(harvest, np.arange(1, classes) / classes))
    harvest_class = np.searchsorted(edges, harvest)
    transitions = np.eye(len(edges) + 1)
    np.add.at(transitions, (harvest_class[:-1], harvest_class[1:]), 1)
    harvests = [
        quantiles(harvest[harvest_class == w] if (harvest_class == w).any() else harvest, HARVESTS)
        for w in range(len(transitions))
    ]
    transitions /= transitions.sum(axis=1, keepdims=True)
    return Sample(has_task.mean(), quantiles(gain, _GAINS), edges, np.array(harvests), transitions)


@kernel
def _costs(params: Params, gains: Array, spends_j: Array, mode: int) -> Array:
    """The least cost of a task for each gain and each budget of energy."""
    p = params[0]
    costs = np.full((len(gains), len(spends_j)), np.inf)
    for g, gain in enumerate(gains):
        for s, spend_j in enumerate(spends_j):
            if mode != OFFLOAD:
                costs[g, s] = local_option(p, spend_j, 0.0, 0.0)[0]
            if mode != LOCAL:
                costs[g, s] = min(costs[g, s], offload_option(p, spend_j, gain, 0.0, 0.0)[0])
    return costs


@kernel
def _iterate(
    sample: Sample,
    costs: Array,
    spends_j: Array,
    levels_j: Array,
    drop: float,
    after: Array,
    slots: int,
) -> Array:
    """Value iteration: the cost-to-go ``[classes, battery levels]``, `slots` before `after`.

    The battery's level is that after a slot's decision and before its harvest.
    """
    left_j = (levels_j.reshape(-1, 1) - spends_j).ravel()
    for _ in range(slots):
        harvested = np.zeros_like(after)
        for w in range(len(after)):
            later = np.interp(left_j, levels_j, after[w]).reshape(len(levels_j), -1)
            before = (1 - sample.task_probability) * after[w]
            for i in range(len(levels_j)):
                affordable = np.searchsorted(spends_j, levels_j[i], side="right")
                for g in range(len(costs)):
                    best = drop + after[w, i]
                    for s in range(affordable):
                        best = min(best, costs[g, s] + later[i, s])
                    before[i] += sample.task_probability * best / len(costs)
            for harvest_j in sample.harvests_j[w]:
                harvested[w] += np.interp(levels_j + harvest_j, levels_j, before) / HARVESTS
        after[:] = 0
        for w in range(len(after)):
            for following in range(len(after)):
                after[w] += sample.transitions[w, following] * harvested[following]
    return after


class Device:
    """One device of the system, whose tasks may use one `mode`, or both if that is DROP."""

    def __init__(self, config: EnergyHarvestingConfig, mode: int) -> None:
        self.sample = sample = _sample(config)
        # Rivals take a share of the servers' places; without a place the gain is as good as 0.
        tasks = sample.task_probability * config.n_devices
        crowded = 1 - config.n_servers * config.server_capacity / max(tasks, 1e-9)
        gains = np.where(np.arange(_GAINS) + 0.5 < crowded * _GAINS, 1e-40, sample.gains)
        self.levels_j = config.battery_capacity_j * np.linspace(0, 1, _LEVELS) ** 2
        self.middles_j = (self.levels_j[1:] + self.levels_j[:-1]) / 2
        most_j = min(config.max_discharge_j, config.battery_capacity_j)
        self._spends_j = most_j * np.geomspace(1e-4, 1, _SPENDS)
        self._costs = _costs(config.params, gains, self._spends_j, mode)
        self._drop = config.failure_penalty

    def earlier(self, sample: Sample, after: Array, slots: int) -> Array:
        """The cost-to-go, that many slots before it is `after`."""
        grid = self._costs, self._spends_j, self.levels_j
        return _iterate(sample, *grid, self._drop, after.copy(), slots)

    def prices(self, after: Array) -> Array:
        """A joule's price at `middles_j`, ``[classes, levels − 1]``: the cost-to-go's slope."""
        return np.asarray(np.maximum(-np.diff(after) / np.diff(self.levels_j), 0))


@functools.lru_cache(maxsize=32)
def _curves(config: EnergyHarvestingConfig, mode: int) -> tuple[Array, Array, Array]:
    device = Device(config, mode)
    sample = device.sample
    # Midway through an episode, half of it is still to come.
    slots = min(config.episode_steps // 2, 1000)
    after = device.earlier(sample, np.zeros((len(sample.transitions), _LEVELS)), slots)
    return sample.edges_j, device.middles_j, device.prices(after)


def price(config: EnergyHarvestingConfig, state: State | DayState, only: int = DROP) -> Array:
    """Each device's price of a joule. `only` limits the device to LOCAL or to OFFLOAD."""
    edges_j, levels_j, curves = _curves(config.for_training(), only)
    prices = np.array([np.interp(state.battery_j, levels_j, curve) for curve in curves])
    if not config.harvest_is_observed:
        return prices[0]
    return np.choose(np.searchsorted(edges_j, state.recent_harvest_j), prices)
