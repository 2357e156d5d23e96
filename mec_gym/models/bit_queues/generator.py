"""Gains and arrivals, and the queues and debts that carry over from slot to slot."""

import math

import numpy as np

from mec_gym.extend import Array, Field, GainReplay, Outcome, PartRunner, Random, World, kernel
from mec_gym.models.bit_queues.config import BitQueuesConfig
from mec_gym.models.bit_queues.dynamics import row_of
from mec_gym.models.bit_queues.types import State


@kernel
def _draw(params: Array, mean_gain: Array, draws: Array) -> tuple[Array, Array]:
    """Rician gains and exponential arrivals, from uniform `draws` ``[copies, devices, 3]``."""
    gain, arrival_bits = np.empty(draws.shape[:2]), np.empty(draws.shape[:2])
    for b in range(len(draws)):
        for n in range(len(mean_gain)):
            p = params[row_of(params, n)]
            # The power of the sum of two waves: the direct one, and the scattered one at any phase.
            direct, scattered = p.line_of_sight, (p.line_of_sight - 1) * math.log(draws[b, n, 0])
            mixed = 2 * math.sqrt(direct * scattered) * math.cos(math.pi * draws[b, n, 1])
            gain[b, n] = mean_gain[n] * max(direct + scattered + mixed, 1e-20)
            arrival_bits[b, n] = -math.log(draws[b, n, 2]) * p.arrival_rate_bps * p.slot_s
    return gain, arrival_bits


class QueuesWorld(World[State]):
    runs_arrival_model = True

    def __init__(self, config: BitQueuesConfig, random: Random) -> None:
        self._config, self._random, self._mean_gain = config, random, config.mean_gain
        self.distance_m = np.tile(config.distances_m, (len(random), 1))
        self._replay = GainReplay(config, random.spawn("trace")) if config.channel_trace else None
        self._arrivals = config.arrival_model and PartRunner(
            "arrival_model", config, random, (config.n_devices,)
        )

    def _slot(self) -> tuple[Array, Array]:
        draws = self._random.uniform(shape=(self._config.n_devices, 3))
        gain, arrival_bits = _draw(self._config.params, self._mean_gain, draws)
        return self._replay.draw() if self._replay else gain, arrival_bits

    def first(self) -> State:
        gain, _ = self._slot()
        return State(gain, np.zeros(gain.shape), np.zeros(gain.shape))

    def following(self, state: State, outcome: Outcome) -> State:
        gain, bits = self._slot()
        if self._arrivals:
            most = self._config.most_arrival_bits
            valid = Field("arrival_model's bits", bits.shape[1:], "amount", most, maximum=most)
            bits = valid.checked(self._arrivals.draw(), len(bits))
        outcome["arrival_bits"][:] = bits
        return State(gain, outcome["left_bits"] + bits, outcome["debt_j"].copy())
