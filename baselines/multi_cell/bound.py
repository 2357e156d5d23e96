"""A lower bound on the cost of any decision, at any size.

An upload that fails costs what a drop costs and only harms others, so some best decision has none.
Its saving over not offloading is at most the ceiling of `packing`. Where the cells have too many
groups to list, they are split into clusters and the interference between clusters is left out,
which can only lower the cost.
"""

import hashlib
from collections.abc import Iterator

import numpy as np

from baselines.cells.options import fallback_of
from baselines.multi_cell.packing import MAX_GROUPS, list_groups, price_devices
from baselines.multi_cell.problem import Problem, problems
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.models.multi_cell.config import MultiCellConfig
from mec_gym.models.multi_cell.types import State

#: Every policy of an evaluation meets the same episodes, so their bounds are kept.
_CACHE: dict[bytes, Array] = {}
_MOST_CACHED = 4096


def _clusters(problem: Problem) -> Iterator[tuple[Array, int]]:
    """Sets of cells that interfere most, and the most groups that each set can have."""
    links, (_, n_cells, channels) = problem.links, problem.snr_per_w.shape
    cell, useful = links["cell"][:, 0], links["saving"] > 0
    choices = 1 + np.bincount(cell[useful.any(axis=1)], minlength=n_cells)
    coupling = np.zeros((n_cells, n_cells))
    snr = problem.snr_per_w * (links["best_w"] * useful)[:, None]
    np.add.at(coupling, cell, np.log1p(snr).sum(2))
    coupling += coupling.T
    waiting = choices > 1
    while waiting.any():
        cluster, size, fitting = list[int](), channels, waiting
        while fitting.any():
            joining = int(np.where(fitting, coupling[cluster].sum(axis=0), -1).argmax())
            cluster.append(joining)
            waiting[joining], size = False, size * int(choices[joining])
            fitting = waiting & (size * choices <= MAX_GROUPS)
        yield np.array(cluster), size


def slot_bounds(config: MultiCellConfig, state: State) -> Array:
    """The bound for each slot of a batch."""
    fallback = fallback_of(config.params, state, config.failure_penalty)
    ceilings = [
        sum(price_devices(slot, list_groups(slot, *cluster))[0] for cluster in _clusters(slot))
        for slot in problems(config, state, fallback)
    ]
    # The factor covers the rounding of a difference between large numbers.
    return np.maximum(fallback.cost.sum(axis=1) * (1 - 1e-12) - ceilings, 0)


def _repricing(config: MultiCellConfig, drained_j: Array, outcomes: Outcome) -> float:
    """What the outcomes would cost more under the weights of the first charge."""
    shift = config.battery_aware * config.latency_preference * drained_j / config.battery_capacity_j
    return float(
        np.sum(shift * (outcomes["latency_s"] - config.energy_normalizer * outcomes["energy_j"]))
    )


def lower_bound(config: MultiCellConfig, states: State, outcomes: Outcome) -> float:
    """An episode's bound, from the batteries' first charge. It is tight while they drain little.

    A lower charge allows no more decisions. So under the weights of the first charge, any policy's
    outcomes cost at least the bounds at that charge, and the change of weights is known exactly.
    """
    first_j = np.broadcast_to(states.battery_j[0], states.battery_j.shape).copy()
    initial = states._replace(battery_j=first_j)
    key = hashlib.sha256(b"".join(part.tobytes() for part in (config.params, *initial))).digest()
    if key not in _CACHE:
        if len(_CACHE) >= _MOST_CACHED:
            _CACHE.clear()
        _CACHE[key] = slot_bounds(config, initial)
    return max(
        float(_CACHE[key].sum()) - _repricing(config, first_j - states.battery_j, outcomes), 0.0
    )
