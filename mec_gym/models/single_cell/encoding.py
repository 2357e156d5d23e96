"""Between an action's values (all modes, then all levels) and a decision."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.outcome import DROP
from mec_gym.models.cells.device import can_offload, can_run, task_of
from mec_gym.models.cells.encoding import Links, read_values, write_values
from mec_gym.models.single_cell.types import Decision, State


@kernel
def all_dropped(shape: tuple[int, ...]) -> Decision:
    return Decision(np.full(shape, DROP), np.zeros(shape), np.zeros(shape))


@kernel
def _links(p: Record, state: State) -> Links:
    return state.gain / p.noise_w, np.full(state.gain.shape, p.max_power_w)


@kernel
def decode(params: Params, state: State, values: Array) -> Decision:
    mode, frequency_hz, power_w = read_values(params[0], state, _links(params[0], state), values)
    return Decision(mode, frequency_hz, power_w)


@kernel
def encode(params: Params, state: State, decision: Decision) -> Array:
    values = np.empty((len(state.gain), 2 * state.gain.shape[1]))
    return write_values(params[0], state, _links(params[0], state), decision, values)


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
