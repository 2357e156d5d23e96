"""From a network's scores to sets of modes, and the best of those."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import LOCAL, OFFLOAD
from mec_gym.models.wireless_power.shares import devices_of, load_of, solve


@kernel
def quantised(logits: Array, count: int) -> Array:
    """The paper's order-preserving candidates for one slot: ``(count, devices)`` modes.

    A score is the sigmoid of a logit, so ½ is 0 here. The first candidate offloads the devices
    above it. Each further one moves the threshold just past the next nearest score.
    """
    modes = np.empty((count, len(logits)), np.int8)
    nearest = np.argsort(np.abs(logits))
    for rank in range(count):
        threshold = logits[nearest[rank - 1]] if rank else 0.0
        for n in range(len(logits)):
            is_raised = rank > 0 and logits[n] == threshold <= 0
            modes[rank, n] = OFFLOAD if logits[n] > threshold or is_raised else LOCAL
    return modes


@kernel
def best_candidates(params: Params, gain: Array, logits: Array, count: int) -> tuple[Array, Array]:
    """For each slot, the candidate with the best rate at its best shares, and its rank from 1."""
    p = params[0]
    modes, ranks = np.empty(gain.shape, np.int8), np.ones(len(gain), np.int64)
    for b in range(len(gain)):
        devices, candidates, best = devices_of(p, gain[b]), quantised(logits[b], count), 0.0
        for rank in range(count):
            rate = solve(p, load_of(devices, candidates[rank])).rate
            if rate > best:
                best, ranks[b] = rate, rank + 1
        for n in range(gain.shape[1]):
            modes[b, n] = candidates[ranks[b] - 1, n]
    return modes, ranks
