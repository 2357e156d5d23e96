"""Task lists and their energy budgets."""

import math

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.random import Random, between
from mec_gym.core.numerics.types import Array, Params, Range
from mec_gym.core.system.model import World
from mec_gym.models.multi_task.config import MultiTaskConfig
from mec_gym.models.multi_task.types import State
from mec_gym.physics.cpu import cpu_energy_j


@kernel
def _draw(params: Params, streams: Array, deadlines_s: Range) -> tuple[Array, Array, Array, Array]:
    p = params[0]
    shape = (len(streams), p.n_tasks)
    cycles, bits, deadline_s = np.empty(shape), np.empty(shape), np.empty(shape)
    budget_j = np.empty(len(streams))
    for b in range(len(streams)):
        full_speed_j = 0.0
        for n in range(p.n_tasks):
            cycles[b, n] = between(streams, b, p.task_cycles)
            bits[b, n] = between(streams, b, p.task_bits)
            deadline_s[b, n] = between(streams, b, deadlines_s)
            full_speed_j += cpu_energy_j(p.capacitance, cycles[b, n], p.max_frequency_hz)
        drawn_j = between(streams, b, p.budget_share) * full_speed_j
        budget_j[b] = p.energy_budget_j if p.energy_budget_j < math.inf else drawn_j
    return cycles, bits, deadline_s, budget_j


class ListWorld(World[State]):
    def __init__(self, config: MultiTaskConfig, random: Random) -> None:
        self._params = config.params
        self._deadlines_s = config.deadline_range_s
        self._random = random

    def first(self) -> State:
        state = State(*_draw(self._params, self._random.streams, self._deadlines_s))
        state.deadline_s.sort()
        return state
