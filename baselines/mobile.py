"""What the baselines of Migration and Caching share: the costs at the device, and a forecast."""

import math
from typing import Any

import numpy as np

from baselines.catalog import NO_REFERENCE
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD
from mec_gym.models.mobile.tasks import cost_of, indices, local_use

#: The options of the head ``mode``.
RUN_LOCALLY, SEND, GIVE_UP = (mode - LOCAL for mode in (LOCAL, OFFLOAD, DROP))
#: A forecast has a device go straight on for this many slots, and then stand.
STRAIGHT_SLOTS = 15
CAVEATS = {NO_REFERENCE: "The reference would take too long at this size"}


@kernel
def unsent_cost(p: Record, cycles: float) -> float:
    """The least cost of a task that is not offloaded."""
    return min(cost_of(p, local_use(p, cycles)), float(p.failure_penalty))


@kernel
def unsent(params: Params, bits: Array, cycles: Array) -> tuple[Array, Array]:
    """Each task's best mode other than offloading, and its cost, both ``[copies, N]``."""
    p, mode, cost = params[0], np.full(bits.shape, RUN_LOCALLY), np.zeros(bits.shape)
    for b, n in indices(bits.shape):
        if bits[b, n] > 0:
            cost[b, n] = unsent_cost(p, cycles[b, n])
            mode[b, n] = GIVE_UP if cost[b, n] == p.failure_penalty else RUN_LOCALLY
    return mode, cost


@kernel
def typical_tasks(p: Record) -> tuple[float, Array]:
    """The mean bits, and the cycles of three equally likely tasks: a light one to a heavy one."""
    bits, (least, most) = p.task_bits.mean(), p.cycles_per_bit
    return bits, bits * (least + (most - least) * np.array([1, 3, 5]) / 6)


@kernel
def forecast(p: Record, state: Any, b: int, n: int, slots: int) -> tuple[int, float]:
    """A device's site so many slots from now, and its distance (m) from that."""
    time_s = min(slots, STRAIGHT_SLOTS) * p.slot_s
    east_m = state.device_m[b, n, 0] + time_s * state.velocity_m_per_s[b, n, 0]
    north_m = state.device_m[b, n, 1] + time_s * state.velocity_m_per_s[b, n, 1]
    site, least = 0, math.inf
    for m in range(p.n_servers):
        squared = (state.site_m[b, m, 0] - east_m) ** 2 + (state.site_m[b, m, 1] - north_m) ** 2
        if squared < least:
            site, least = m, squared
    return site, math.sqrt(least)
