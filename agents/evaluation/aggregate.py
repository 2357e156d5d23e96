"""Scores over many problems, with 95% intervals.

The interquartile mean and the performance profile are those of Agarwal et al., "Deep Reinforcement
Learning at the Edge of the Statistical Precipice" (2021). The intervals are not: their bootstrap
over runs is too narrow with three seeds, and it treats the problems as independent, though one
agent may play several.

Here the variance over training seeds comes from a jackknife, which leaves out one seed on all
problems at once. The variance over episodes comes from a bootstrap. Each is widened by its own
Student's t before they are added, which errs on the wide side.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit
from scipy.stats import trim_mean

from agents.evaluation.statistics import gap
from mec_gym.core.numerics.types import Array

_DRAWS = 400
#: From each problem's distances, ``[..., runs]``, to a score, ``[...]``.
Statistic = Callable[[Sequence[Array]], Array]


class Result(NamedTuple):
    """One problem's total costs, on the same episodes."""

    costs: Array  # [runs, episodes]
    best: Array  # [episodes]

    def distances(self, weights: Array | None = None) -> Array:
        """Each run's cost above the best, as a share of it. `weights` count the episodes."""
        weights = np.ones_like(self.best) if weights is None else weights
        return np.asarray(gap(weights @ self.costs.T, np.asarray(weights @ self.best)[..., None]))

    def resampled(self, rng: np.random.Generator) -> Array:
        """`distances` for each bootstrap draw of the episodes: ``[draws, runs]``."""
        episodes = len(self.best)
        return self.distances(rng.multinomial(episodes, np.full(episodes, 1 / episodes), _DRAWS))


def _pooled(distances: Sequence[Array]) -> Array:
    """All runs along the last axis. Each problem weighs the same, however many it has."""
    count = math.lcm(*(each.shape[-1] for each in distances))
    return np.concatenate([each.repeat(count // each.shape[-1], -1) for each in distances], -1)


def interquartile_mean(distances: Sequence[Array]) -> Array:
    """The mean of the middle half of all runs."""
    return np.asarray(trim_mean(_pooled(distances), 0.25, axis=-1))


def mean_over(groups: Sequence[str]) -> Statistic:
    """The mean in which each group weighs the same. `groups` names that of each problem."""
    weights = np.array([1 / groups.count(group) for group in groups]) / len(set(groups))
    return lambda distances: np.stack([each.mean(axis=-1) for each in distances], -1) @ weights


def profile(limits: Array) -> Statistic:
    """The share of all runs that are within each limit: ``[..., limits]``."""
    return lambda distances: (_pooled(distances)[..., None] <= limits).mean(axis=-2)


class Aggregate:
    """A policy's results on some problems. Only a `learned` policy varies with its seed."""

    def __init__(self, results: Sequence[Result], learned: bool) -> None:
        rng = np.random.default_rng(0)
        self._distances = [result.distances() for result in results]
        self._resampled = [result.resampled(rng) for result in results]
        self._episodes = min(len(result.best) for result in results)
        self._seeds = min(map(len, self._distances)) if learned else 0

    def _without_seed(self, seed: int) -> list[Array]:
        """Where a problem has more seeds than others, it loses the same share of them."""
        return [each[np.arange(len(each)) % self._seeds != seed] for each in self._distances]

    def estimate(self, statistic: Statistic) -> tuple[Array, Array | None]:
        """The score, and the ends of its interval as ``[2, ...]``. One seed gives no interval."""
        value, seeds = statistic(self._distances), self._seeds
        if seeds == 1:
            return value, None
        square = stdtrit(self._episodes - 1, 0.975) ** 2 * statistic(self._resampled).var(axis=0)
        if seeds:
            left_out = [statistic(self._without_seed(seed)) for seed in range(seeds)]
            square += stdtrit(seeds - 1, 0.975) ** 2 * (seeds - 1) * np.var(left_out, axis=0)
        return value, np.array([value - np.sqrt(square), value + np.sqrt(square)])
