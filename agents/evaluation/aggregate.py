"""One score over many problems.

Agarwal et al., "Deep Reinforcement Learning at the Edge of the Statistical Precipice" (2021).
Departure: the bootstrap draws each problem's episodes anew as well as its runs, so that a policy
with one run has an interval too.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import trim_mean

from mec_gym.core.numerics.types import Array

_DRAWS = 2000


class Result(NamedTuple):
    """One problem's total costs, on the same episodes."""

    costs: Array  # [runs, episodes]
    best: Array  # [episodes]

    def distances(self, weights: Array | None = None) -> Array:
        """Each run's cost above the best, as a share of it. `weights` count the episodes."""
        weights = np.ones_like(self.best) if weights is None else weights
        best = np.asarray(weights @ self.best)[..., None]
        return np.asarray((weights @ self.costs.T - best) / abs(best))

    def drawn(self, rng: np.random.Generator) -> Array:
        """`distances` for each draw of episodes and runs."""
        runs, episodes = self.costs.shape
        weights = rng.multinomial(episodes, np.full(episodes, 1 / episodes), _DRAWS)
        picked = rng.integers(runs, size=(_DRAWS, runs))
        return np.take_along_axis(self.distances(weights), picked, axis=1)


def _pooled(distances: Sequence[Array]) -> Array:
    """All runs along the last axis. Each problem weighs the same, however many it has."""
    count = math.lcm(*(each.shape[-1] for each in distances))
    return np.concatenate([each.repeat(count // each.shape[-1], -1) for each in distances], -1)


class Aggregate:
    """A policy's distances on some problems, and a bootstrap that is stratified by problem."""

    def __init__(self, results: Sequence[Result]) -> None:
        rng = np.random.default_rng(0)
        self.distances = _pooled([result.distances() for result in results])
        self._drawn = _pooled([result.drawn(rng) for result in results])

    def interquartile_mean(self) -> tuple[float, float, float]:
        """The mean of the middle half of all runs, and the ends of its 95% interval."""
        low, high = np.percentile(trim_mean(self._drawn, 0.25, axis=1), [2.5, 97.5])
        return float(trim_mean(self.distances, 0.25)), float(low), float(high)

    def profile(self, limits: Array) -> tuple[Array, Array, Array]:
        """The share of the runs within each limit, and the ends of its 95% band."""
        drawn = [(self._drawn <= limit).mean(axis=1) for limit in limits]
        low, high = np.percentile(drawn, [2.5, 97.5], axis=1)
        return (self.distances <= limits[:, None]).mean(axis=1), low, high
