"""Between an action's values (all modes, then all channels, then all levels) and a decision.

A power's level lies in the interval that serves the task without interference. Interference only
narrows that interval, so every power that can serve the task has a level.
"""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.outcome import DROP
from mec_gym.models.cells.device import can_offload, can_run, task_of
from mec_gym.models.cells.encoding import Links, read_values, write_values
from mec_gym.models.multi_cell.dynamics import without_interference
from mec_gym.models.multi_cell.types import Decision, State


@kernel
def all_dropped(shape: tuple[int, ...]) -> Decision:
    return Decision(
        np.full(shape, DROP), np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape)
    )


@kernel
def _links(p: Record, state: State, channel: Array) -> Links:
    snr_per_w, max_w = np.empty(channel.shape), np.empty(channel.shape)
    for b in range(channel.shape[0]):
        for k in range(channel.shape[1]):
            snr_per_w[b, k], max_w[b, k] = without_interference(p, state, b, k, channel[b, k])
    return snr_per_w, max_w


@kernel
def decode(params: Params, state: State, values: Array) -> Decision:
    p, devices = params[0], state.cell.shape[1]
    channel = values[:, devices : 2 * devices].astype(np.int64)
    mode, frequency_hz, power_w = read_values(p, state, _links(p, state, channel), values)
    return Decision(mode, channel, frequency_hz, power_w)


def encode(params: Params, state: State, decision: Decision) -> Array:
    # The channels stay in the middle third, and the other two are written over.
    p, values = params[0], np.tile(decision.channel.astype(float), 3)
    return write_values(p, state, _links(p, state, decision.channel), decision, values)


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
                channels[b, k, n] = can_offload(p, task, *without_interference(p, state, b, k, n))
                modes[b, k, 1] |= channels[b, k, n]
            if not modes[b, k, 1]:  # the channel then counts for nothing, so any will do
                channels[b, k] = True
    return modes, channels
