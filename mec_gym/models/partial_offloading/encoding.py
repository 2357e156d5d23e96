"""Between an action's values (the mode, the share's level and the power's level) and a decision."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import at_level, clip, level_of
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import LOCAL, OFFLOAD
from mec_gym.models.partial_offloading.dynamics import job_of, meets_deadline, powers, ratios
from mec_gym.models.partial_offloading.types import Decision, State


@kernel
def decode(params: Params, state: State, values: Array) -> Decision:
    p = params[0]
    copies = len(values)
    mode, ratio, power_w = np.empty(copies, np.int64), np.zeros(copies), np.zeros(copies)
    for b in range(copies):
        mode[b] = LOCAL + int(values[b, 0])
        if mode[b] == OFFLOAD:
            job, level = job_of(p, state, b), values[b, 1]
            low, high = ratios(p, job)
            ratio[b] = min((1 - level) * low + level * high, high)
            power_w[b] = at_level(values[b, 2], *powers(p, job, ratio[b]))
    return Decision(mode, ratio, power_w)


@kernel
def encode(params: Params, state: State, decision: Decision) -> Array:
    p = params[0]
    values = np.zeros((len(state.gain), 3))
    for b in range(len(values)):
        values[b, 0] = decision.mode[b] - LOCAL
        if decision.mode[b] == OFFLOAD:
            job, ratio = job_of(p, state, b), decision.offload_ratio[b]
            low, high = ratios(p, job)
            values[b, 1] = clip((ratio - low) / (high - low), 0.0, 1.0) if low < high else 1.0
            values[b, 2] = level_of(decision.power_w[b], *powers(p, job, ratio))
    return values


@kernel
def allowed(params: Params, state: State) -> Array:
    """The modes that can serve the task."""
    p = params[0]
    modes = np.ones((len(state.gain), 1, 3), np.bool_)
    for b in range(len(modes)):
        job = job_of(p, state, b)
        modes[b, 0, 0] = meets_deadline(p, job, 0.0, 0.0)
        modes[b, 0, 1] = meets_deadline(p, job, ratios(p, job)[1], p.max_power_w)
    return modes
