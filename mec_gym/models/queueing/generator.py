"""Hardware, arrivals, and the queues that carry over from slot to slot."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.random import Random, between, uniform
from mec_gym.core.numerics.types import Array, Outcome, Params
from mec_gym.core.system.model import World
from mec_gym.models.queueing.config import QueueingConfig
from mec_gym.models.queueing.dynamics import SlotOutcome
from mec_gym.models.queueing.types import State


@kernel
def _draw(params: Params, streams: Array) -> Array:
    p = params[0]
    task_bits = np.empty((len(streams), p.n_devices))
    chance, sizes = p.task_probability, (p.task_bits[0], p.task_bits[1])
    for b in range(len(streams)):
        for n in range(p.n_devices):
            task_bits[b, n] = (uniform(streams, b) < chance) * between(streams, b, sizes)
    return task_bits


class QueueingWorld(World[State]):
    def __init__(self, config: QueueingConfig, random: Random) -> None:
        self._config, self._random = config, random
        self._params, self._length = config.params, config.arrival_slots
        self._slot, self._schedule = 0, config.schedule
        if self._schedule:
            self._starts = self._schedule.starts(random.spawn("workload"), self._length)

    def _arrivals(self, cycles_per_bit: Array) -> tuple[Array, Array]:
        slot, self._slot = self._slot, self._slot + 1
        if slot < self._length and not self._schedule:
            return _draw(self._params, self._random.streams), cycles_per_bit
        bits, cycles_per_bit = np.zeros(cycles_per_bit.shape), cycles_per_bit.copy()
        if slot < self._length and self._schedule:
            self._schedule.arrive(
                self._starts + slot, task_bits=bits, cycles_per_bit=cycles_per_bit
            )
        return bits, cycles_per_bit

    def first(self) -> State:
        config, random = self._config, self._random.spawn("hardware")
        devices, at_once = (config.n_devices,), config.n_tasks // config.n_devices
        shape = len(random), config.n_tasks, config.deadline_slots
        return State(
            *self._arrivals(random.uniform(*config.cycles_per_bit, devices).repeat(at_once, 1)),
            random.uniform(*config.local_frequency_hz, devices),
            random.uniform(*config.rate_bps, devices),
            random.uniform(*config.server_frequency_hz, (config.n_servers,)),
            np.zeros(shape, np.int64),
            np.zeros(shape),
            np.zeros(shape),
            np.zeros(shape if config.energy_weight else (*shape[:2], 0)),
        )

    def following(self, state: State, outcome: Outcome) -> State:
        assert isinstance(outcome, SlotOutcome)
        return State(*self._arrivals(state.cycles_per_bit), *state[2:5], *outcome.queues)
