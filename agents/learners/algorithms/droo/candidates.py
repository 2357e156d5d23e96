"""From a network's scores to sets of modes."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.outcome import LOCAL, OFFLOAD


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
