"""Between a decision and an action's values: all modes, servers, ratios, frequencies and powers."""

import math

import numpy as np

from mec_gym.extend import LOCAL, Array, kernel
from mec_gym.models.edge_network import dynamics
from mec_gym.models.edge_network.types import Decision, State

#: The lowest frequency and the lowest power, as shares of a device's highest.
LEAST_FREQUENCY, LEAST_POWER = 0.1, 0.01


@kernel
def empty_decision(shape: tuple[int, ...]) -> Decision:
    modes, servers = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
    return Decision(modes, servers, np.zeros(shape), np.zeros(shape), np.zeros(shape))


@kernel
def decode(state: State, values: Array) -> Decision:
    """The frequency's level is linear, and the power's is in dB."""
    copies, tasks = shape = state.task_bits.shape
    decision, per_device = empty_decision(shape), tasks // state.max_power_w.shape[1]
    for b in range(copies):
        for k in range(tasks):
            decision.mode[b, k], decision.server[b, k] = LOCAL + values[b, k], values[b, tasks + k]
            decision.offload_ratio[b, k], n = values[b, 2 * tasks + k], k // per_device
            share = LEAST_FREQUENCY + (1 - LEAST_FREQUENCY) * values[b, 3 * tasks + k]
            decision.frequency_hz[b, k] = share * state.max_frequency_hz[b, n]
            share = math.exp(math.log(LEAST_POWER) * (1 - values[b, 4 * tasks + k]))
            decision.power_w[b, k] = share * state.max_power_w[b, n]
    return decision


@kernel
def play(params: Array, state: State, values: Array) -> tuple[Array, tuple[Array, ...]]:
    """Handing the decision out to Python and back would slow a single step."""
    return dynamics.execute(params, state, decode(state, values))


def encode(state: State, decision: Decision) -> Array:
    per_device = state.task_bits.shape[1] // state.max_power_w.shape[1]
    frequency = decision.frequency_hz / state.max_frequency_hz.repeat(per_device, axis=1)
    power = (decision.power_w / state.max_power_w.repeat(per_device, axis=1)).clip(LEAST_POWER)
    levels = (
        decision.offload_ratio,
        (frequency - LEAST_FREQUENCY) / (1 - LEAST_FREQUENCY),
        1 - np.log(power) / math.log(LEAST_POWER),
    )
    return np.hstack([decision.mode - LOCAL, decision.server, np.hstack(levels).clip(0, 1)])
