"""Between an action's values (all modes, all upload shares, the harvest's share) and a decision."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import LOCAL, OFFLOAD, within
from mec_gym.models.wireless_power.dynamics import total_share
from mec_gym.models.wireless_power.types import Decision, State


@kernel
def decode(params: Params, state: State, values: Array) -> Decision:
    copies, devices = shape = state.gain.shape
    decision = Decision(np.empty(shape, np.int64), np.empty(shape), np.empty(copies))
    for b in range(copies):
        decision.harvest_share[b] = values[b, -1]
        for n in range(devices):
            decision.mode[b, n] = LOCAL + int(values[b, n])
            decision.upload_share[b, n] = values[b, devices + n]
    return decision


@kernel
def encode(params: Params, state: State, decision: Decision) -> Array:
    """Shares that fill the slot are scaled until the largest is 1.

    The environment scales them back. Rounding them to steps then loses least, and wastes no time.
    """
    copies, devices = state.gain.shape
    values = np.zeros((copies, 2 * devices + 1))
    for b in range(copies):
        values[b, -1] = largest = max(decision.harvest_share[b], 0.0)
        for n in range(devices):
            values[b, n] = decision.mode[b, n] - LOCAL
            if decision.mode[b, n] == OFFLOAD:
                values[b, devices + n] = max(decision.upload_share[b, n], 0.0)
                largest = max(largest, values[b, devices + n])
        if within(1.0, total_share(decision, b)):
            for i in range(devices, values.shape[1]):
                values[b, i] /= largest
    return values
