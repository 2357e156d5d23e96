"""Between an action's values (all modes, then all levels) and a decision."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.outcome import DROP, LOCAL
from mec_gym.models.cells.device import can_offload, can_run, level_of_setting, setting, task_of
from mec_gym.models.single_cell.types import Decision, State


@kernel
def all_dropped(shape: tuple[int, ...]) -> Decision:
    return Decision(np.full(shape, DROP), np.zeros(shape), np.zeros(shape))


@kernel
def choose(
    p: Record, state: State, decision: Decision, b: int, k: int, choice: float, level: float
) -> None:
    """Write one device's choice (local, offload or drop, from 0) and level into the decision."""
    mode = decision.mode[b, k] = LOCAL + int(choice)
    decision.frequency_hz[b, k], decision.power_w[b, k] = setting(
        p, task_of(p, state, b, k), mode, level, state.gain[b, k] / p.noise_w, p.max_power_w
    )


@kernel
def decode(params: Params, state: State, values: Array) -> Decision:
    copies, devices = state.gain.shape
    decision = all_dropped(state.gain.shape)
    for b in range(copies):
        for k in range(devices):
            choose(params[0], state, decision, b, k, values[b, k], values[b, devices + k])
    return decision


@kernel
def encode(params: Params, state: State, decision: Decision) -> Array:
    p = params[0]
    copies, devices = state.gain.shape
    values = np.empty((copies, 2 * devices))
    for b in range(copies):
        for k in range(devices):
            task, snr_per_w = task_of(p, state, b, k), state.gain[b, k] / p.noise_w
            values[b, k] = decision.mode[b, k] - LOCAL
            values[b, devices + k] = level_of_setting(
                p, task, decision, b, k, snr_per_w, p.max_power_w
            )
    return values


@kernel
def allowed(params: Params, state: State) -> Array:
    """The modes that can serve each task."""
    p = params[0]
    modes = np.ones((*state.gain.shape, 3), np.bool_)
    for b in range(modes.shape[0]):
        for k in range(modes.shape[1]):
            task = task_of(p, state, b, k)
            modes[b, k, 0] = can_run(p, task)
            modes[b, k, 1] = can_offload(p, task, state.gain[b, k] / p.noise_w, p.max_power_w)
    return modes
