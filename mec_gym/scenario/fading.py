"""Rayleigh fading that is correlated from slot to slot."""

import math

import numpy as np

from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array
from mec_gym.scenario.config import ScenarioConfig


class Fading:
    """The Gauss–Markov channel h′ = ρ·h + √(1 − ρ²)·w, with complex normal h and w.

    Its power |h|² is exponential with mean 1 at every ρ, and correlated by ρ² from slot to slot.

    Args:
        config: Its ``fading_correlation`` is ρ.
        random: The episode's streams, which are left as they are.
        shape: The shape of one copy's gains.

    Examples:
        >>> config = mec_gym.make_model("SingleCell", fading_correlation=0.9).config
        >>> Fading(config, Random([0, 1]), (10,)).draw().shape
        (2, 10)
    """

    def __init__(self, config: ScenarioConfig, random: Random, shape: tuple[int, ...]) -> None:
        self._correlation = config.fading_correlation
        self._random = random.spawn("fading")
        self._shape = shape
        self._amplitude = self._innovation()

    def _innovation(self) -> Array:
        phase = self._random.uniform(0, 2 * np.pi, self._shape)
        return np.sqrt(self._random.exponential(self._shape)) * np.exp(1j * phase)

    def draw(self) -> Array:
        """The next slot's power gains, ``(copies, *shape)``."""
        kept = self._correlation
        self._amplitude = kept * self._amplitude + math.sqrt(1 - kept**2) * self._innovation()
        return self._amplitude.real**2 + self._amplitude.imag**2
