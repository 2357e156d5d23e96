"""Between an action's values (all modes, then the two frequencies' levels) and a decision."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import at_level, level_of
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import LOCAL
from mec_gym.models.multi_task import load as loads
from mec_gym.models.multi_task.dynamics import one_list
from mec_gym.models.multi_task.types import Decision, State


@kernel
def intervals(params: Params, state: State, modes: Array) -> Array:
    """The feasible frequencies for these modes: ``[copy, device or server, low or high]``."""
    p = params[0]
    ends = np.empty((len(modes), 2, 2))
    for b in range(len(modes)):
        load = loads.load_of(p, one_list(state, b), modes[b])
        ends[b, 0, 0], ends[b, 0, 1] = loads.local_interval(p, load, state.energy_budget_j[b])
        ends[b, 1, 0], ends[b, 1, 1] = loads.server_interval(p, load)
    return ends


@kernel
def decode(params: Params, state: State, values: Array) -> Decision:
    modes = np.empty(state.task_cycles.shape, np.int64)
    for b in range(len(modes)):
        for n in range(len(modes[b])):
            modes[b, n] = LOCAL + int(values[b, n])
    ends = intervals(params, state, modes)
    local_hz, server_hz = np.empty(len(modes)), np.empty(len(modes))
    for b in range(len(modes)):
        local_hz[b] = at_level(values[b, -2], ends[b, 0, 0], ends[b, 0, 1])
        server_hz[b] = at_level(values[b, -1], ends[b, 1, 0], ends[b, 1, 1])
    return Decision(modes, local_hz, server_hz)


@kernel
def encode(params: Params, state: State, decision: Decision) -> Array:
    ends = intervals(params, state, decision.mode)
    values = np.empty((len(ends), decision.mode.shape[1] + 2))
    for b in range(len(values)):
        for n in range(decision.mode.shape[1]):
            values[b, n] = decision.mode[b, n] - LOCAL
        values[b, -2] = level_of(decision.frequency_hz[b], ends[b, 0, 0], ends[b, 0, 1])
        values[b, -1] = level_of(decision.server_frequency_hz[b], ends[b, 1, 0], ends[b, 1, 1])
    return values


@kernel
def allowed(params: Params, state: State, before: Array, tasks: Array) -> Array:
    """The modes that can serve each of `tasks`, after tasks with the modes `before`."""
    p = params[0]
    modes = np.empty((*tasks.shape, 3), np.bool_)
    for b in range(len(modes)):
        listed = one_list(state, b)
        load = loads.load_of(p, listed, before[b])
        for j in range(tasks.shape[1]):
            for option in range(3):
                after = loads.add(p, load, LOCAL + option, loads.task_at(listed, tasks[b, j]))
                modes[b, j, option] = loads.fits(p, after, listed.energy_budget_j)
    return modes
