"""Between an action's values (all modes, then all servers) and a decision."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import DROP, LOCAL
from mec_gym.models.queueing.dynamics import SlotResult, execute
from mec_gym.models.queueing.types import Decision, State


@kernel
def all_dropped(shape: tuple[int, ...]) -> Decision:
    return Decision(np.full(shape, DROP), np.zeros(shape, np.int64))


@kernel
def decode(params: Params, state: State, values: Array) -> Decision:
    tasks = state.task_bits.shape[1]
    decision = all_dropped(state.task_bits.shape)
    for b in range(len(values)):
        for k in range(tasks):
            decision.mode[b, k] = LOCAL + int(values[b, k])
            decision.server[b, k] = int(values[b, tasks + k])
    return decision


@kernel
def play(params: Params, state: State, values: Array) -> SlotResult:
    return execute(params, state, decode(params, state, values))


def encode(params: Params, state: State, decision: Decision) -> Array:
    """A mode that is neither local nor offload is a drop, and a server of −1 is none."""
    modes = np.where(decision.mode < LOCAL, DROP, decision.mode) - LOCAL
    return np.hstack((modes, np.maximum(decision.server, 0))).astype(float)
