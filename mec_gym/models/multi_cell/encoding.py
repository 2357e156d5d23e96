"""Between an action's values (all modes, then all channels, then all levels) and a decision.

A power's level lies in the interval that serves the task without interference. Interference only
narrows that interval, so every power that can serve the task has a level.
"""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import DROP, LOCAL
from mec_gym.models.cells.device import can_offload, can_run, level_of_setting, setting, task_of
from mec_gym.models.multi_cell.dynamics import alone
from mec_gym.models.multi_cell.types import Decision, State


@kernel
def all_dropped(shape: tuple[int, ...]) -> Decision:
    return Decision(
        np.full(shape, DROP), np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape)
    )


@kernel
def decode(params: Params, state: State, values: Array) -> Decision:
    p = params[0]
    copies, devices = state.cell.shape
    decision = all_dropped(state.cell.shape)
    for b in range(copies):
        for k in range(devices):
            mode, n = LOCAL + int(values[b, k]), int(values[b, devices + k])
            task, level = task_of(p, state, b, k), values[b, 2 * devices + k]
            decision.mode[b, k], decision.channel[b, k] = mode, n
            decision.frequency_hz[b, k], decision.power_w[b, k] = setting(
                p, task, mode, level, *alone(p, state, b, k, n)
            )
    return decision


@kernel
def encode(params: Params, state: State, decision: Decision) -> Array:
    p = params[0]
    copies, devices = state.cell.shape
    values = np.empty((copies, 3 * devices))
    for b in range(copies):
        for k in range(devices):
            task, n = task_of(p, state, b, k), decision.channel[b, k]
            values[b, k], values[b, devices + k] = decision.mode[b, k] - LOCAL, n
            values[b, 2 * devices + k] = level_of_setting(
                p, task, decision, b, k, *alone(p, state, b, k, n)
            )
    return values


@kernel
def allowed(params: Params, state: State) -> tuple[Array, Array]:
    """The modes and the channels that can serve each task if no other device sends."""
    p = params[0]
    modes = np.ones((*state.cell.shape, 3), np.bool_)
    channels = np.zeros((*state.cell.shape, p.n_channels), np.bool_)
    for b in range(modes.shape[0]):
        for k in range(modes.shape[1]):
            task = task_of(p, state, b, k)
            modes[b, k, 0], modes[b, k, 1] = can_run(p, task), False
            for n in range(p.n_channels):
                channels[b, k, n] = can_offload(p, task, *alone(p, state, b, k, n))
                modes[b, k, 1] |= channels[b, k, n]
            channels[b, k, 0] |= not modes[b, k, 1]
    return modes, channels
