"""What a decision costs."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import LOCAL, OFFLOAD, task_dtype
from mec_gym.models.cells.device import run, task_of
from mec_gym.models.single_cell.types import Decision, State

_TASK = task_dtype(power_w="f8", frequency_hz="f8")


@kernel
def execute(params: Params, state: State, decision: Decision) -> Array:
    p = params[0]
    results = np.zeros(state.gain.shape, _TASK)
    for b in range(results.shape[0]):
        for k in range(results.shape[1]):
            result = results[b, k]
            result.mode = decision.mode[b, k]
            if result.mode == LOCAL:
                result.frequency_hz = decision.frequency_hz[b, k]
            elif result.mode == OFFLOAD:
                result.power_w = decision.power_w[b, k]
            run(p, task_of(p, state, b, k), result, state.gain[b, k] / p.noise_w)
    return results
