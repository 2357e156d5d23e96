"""The least cost of a whole episode with hindsight. Each server is a problem by itself."""

import functools
import itertools
import math

import numpy as np
from scipy import optimize, sparse

from baselines.caching.savings import savings
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.outcome import TOLERANCE
from mec_gym.errors import InputError
from mec_gym.models.caching.config import CachingConfig
from mec_gym.models.caching.dynamics import load_cost
from mec_gym.models.caching.world import State

#: With these, an episode takes seconds at most.
_MOST_SETS, _MOST_SET_STEPS, _MOST_VARIABLES = 100_000, 3e8, 2e5
_Set = tuple[int, ...]


@functools.lru_cache(maxsize=1)
def _sets(bits: tuple[float, ...], storage_bits: float) -> tuple[dict[_Set, int], Array]:
    """The sets of services that fit, with their numbers, and the links between them.

    A link ``[3]`` is a set's number, one of its services, and the set's number without that one.
    """
    sets: list[_Set] = [()]
    for own in sets:  # the list grows as it is read, by sets with one more service
        room = storage_bits * TOLERANCE - sum(bits[k] for k in own)
        sets += [(*own, k) for k in range(own[-1] + 1 if own else 0, len(bits)) if bits[k] <= room]
    numbers = {own: number for number, own in enumerate(sets)}
    links = [
        (number, k, numbers[own[:i] + own[i + 1 :]])
        for own, number in numbers.items()
        for i, k in enumerate(own)
    ]
    return numbers, np.array(links, np.int64).reshape(-1, 3)


@kernel
def _over_sets(saved: Array, price: Array, links: Array, n_sets: int, start: int) -> float:
    """Dynamic programming over what a server holds. `saved` is ``[slots, K]``."""
    least = np.full(n_sets, np.inf)
    least[start] = 0
    for t in range(len(saved)):
        evicted = least.copy()
        for larger, _, smaller in links:
            evicted[smaller] = min(evicted[smaller], least[larger])
        least = evicted.copy()
        for larger, k, smaller in links:
            least[larger] = min(least[larger], evicted[smaller] + price[k])
        for larger, k, _ in links:
            least[larger] -= saved[t, k]
    return float(least.min())


def _as_flow(saved: Array, price: float, places: int, start: Array) -> float:
    """The same for services of one size, by a linear programme.

    Its variables are whether each service is held, and whether it is loaded, in each slot. It is a
    flow of the cache's places through time, so it has a best solution in whole numbers.
    """
    (slots, services), size, scale = saved.shape, saved.size, max(saved.max(), price) or 1
    each, in_slot = sparse.eye(size), sparse.kron(sparse.eye(slots), np.ones((1, services)))
    rise = each - sparse.eye(size, k=-services)
    rows = sparse.bmat([[rise, -each], [in_slot, None], [None, in_slot]])
    most = np.concatenate([start, np.zeros(size - services), np.repeat([places, 1], slots)])
    costs = np.concatenate([-saved.ravel(), np.full(size, price)])
    return float(optimize.linprog(costs / scale, rows, most, bounds=(0, 1)).fun * scale)


def _places(config: CachingConfig) -> int:
    """The most services that a server can hold."""
    return min(
        int(config.storage_bits * TOLERANCE / np.min(config.service_bits)), config.n_services
    )


def _has_few_sets(config: CachingConfig) -> bool:
    most = min(_MOST_SETS, _MOST_SET_STEPS / config.episode_steps / config.n_servers)
    sizes = (math.comb(config.n_services, size) for size in range(_places(config) + 1))
    return all(count <= most for count in itertools.accumulate(sizes))


def is_quick(config: CachingConfig) -> bool:
    variables = config.episode_steps * config.n_servers * config.n_services
    is_flow = np.ptp(config.service_bits) == 0 and variables <= _MOST_VARIABLES
    return bool(is_flow) or _has_few_sets(config)


def optimum(config: CachingConfig, states: State, outcomes: Outcome) -> float:
    """The cost with empty caches, less the most that each server's loads can save."""
    empty, saved = savings(config.params, states, False)
    bits, total = states.service_bits[0], float(empty.sum())
    price = load_cost(config.params[0], 1.0) * bits
    if (states.held[0] @ bits > config.storage_bits * TOLERANCE).any():
        raise InputError("The first slot's held is over storage_bits. Start with fewer services.")
    for m, start in enumerate(states.held[0]):
        if _has_few_sets(config):
            numbers, links = _sets(tuple(bits), config.storage_bits)
            first = numbers[tuple(np.flatnonzero(start))]
            total += _over_sets(saved[:, m], price, links, len(numbers), first)
        else:
            total += _as_flow(saved[:, m], price[0], _places(config), start)
    return total
