"""A genetic search over LODCO's scores."""

import numpy as np

from baselines.energy_harvesting.lodco import MIN_ENERGY_J, V, scores
from baselines.energy_harvesting.options import decide
from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.random import Random, uniform
from mec_gym.core.numerics.types import Array
from mec_gym.models.energy_harvesting.config import EnergyHarvestingConfig
from mec_gym.models.energy_harvesting.types import Decision, State


@kernel
def _pick(streams: Array, b: int, count: int) -> int:
    return int(uniform(streams, b) * count)


@kernel
def _evolve(saving: Array, capacity: int, streams: Array, size: int, generations: int) -> Array:
    """A gene is a device's server, or −1. Fitness is the score saved by offloading."""
    slots, n_devices, n_servers = saving.shape
    servers = np.full((slots, n_devices), -1)
    load = np.empty(n_servers, np.int64)
    for b in range(slots):
        devices = np.flatnonzero((saving[b] > 0).sum(axis=1))
        parents, children = np.full((size, len(devices)), -1), np.full((size, len(devices)), -1)
        fitness, next_fitness = np.zeros(size), np.zeros(size)
        for generation in range(generations + 1):
            mutation = 1 / max(len(devices), 2) if generation else 1.0
            children[0], next_fitness[0] = parents[fitness.argmax()], fitness.max()
            for child in range(1, size):
                one, two = _pick(streams, b, size), _pick(streams, b, size)
                mother = one if fitness[one] > fitness[two] else two
                one, two = _pick(streams, b, size), _pick(streams, b, size)
                father = one if fitness[one] > fitness[two] else two
                load[:], next_fitness[child] = 0, 0.0
                for gene in range(len(devices)):
                    draw = uniform(streams, b)
                    server = parents[mother if 2 * draw < 1 + mutation else father, gene]
                    if draw < mutation:
                        server = _pick(streams, b, n_servers + 1) - 1
                    # Repair: a request that is useless, or finds the server full, is not offloaded.
                    gain = saving[b, devices[gene], server]
                    if server >= 0 and gain > 0 and load[server] < capacity:
                        load[server] += 1
                        next_fitness[child] += gain
                    else:
                        server = -1
                    children[child, gene] = server
            parents, children, fitness, next_fitness = children, parents, next_fitness, fitness
        for gene, device in enumerate(devices):
            servers[b, device] = parents[fitness.argmax(), gene]
    return servers


def lodco_genetic(
    config: EnergyHarvestingConfig,
    state: State,
    *,
    rng: np.random.Generator,
    population: int = 30,
    generations: int = 30,
    v: float = V,
    min_energy_j: float = MIN_ENERGY_J,
    target_battery_j: float | None = None,
) -> Decision:
    """The comparison of Khan et al.: a genetic search for the least total LODCO score.

    The paper names the method and no more. The operators are ours: tournaments of two, uniform
    crossover, one mutation a child on average, repair of over-full servers, and one elite.
    """
    size = Parameter("count", limits=(2, 1e5))
    population = size.validate("population", population)
    generations = size.validate("generations", generations)
    options = scores(config, state, v, min_energy_j, target_battery_j)
    saving = options.fallback[..., None] - options.offload
    streams = Random(rng.integers(2**63, size=len(saving))).streams
    return decide(
        options, _evolve(saving, config.server_capacity, streams, population, generations)
    )
