"""Between an action's values (all modes, then all servers, then all levels) and a decision."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import at_level, level_of
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD
from mec_gym.models.energy_harvesting.dynamics import (
    can_offload,
    can_run,
    execute,
    frequencies,
    powers,
)
from mec_gym.models.energy_harvesting.types import Decision, State


@kernel
def all_dropped(shape: tuple[int, ...]) -> Decision:
    return Decision(
        np.full(shape, DROP), np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape)
    )


@kernel
def setting(
    p: Record, mode: int, level: float, battery_j: float, gain: float
) -> tuple[float, float]:
    """The frequency and the power that a level stands for in a mode."""
    if mode == LOCAL:
        return at_level(level, *frequencies(p, battery_j)), 0.0
    if mode == OFFLOAD:
        return 0.0, at_level(level, *powers(p, battery_j, gain))
    return 0.0, 0.0


@kernel
def decode(params: Params, state: State, values: Array) -> Decision:
    p = params[0]
    devices = p.n_devices
    decision = all_dropped(state.has_task.shape)
    for b in range(len(values)):
        for n in range(devices):
            if state.has_task[b, n]:
                mode, server = LOCAL + int(values[b, n]), int(values[b, devices + n])
                decision.mode[b, n], decision.server[b, n] = mode, server
                level, gain = values[b, 2 * devices + n], state.gain[b, n, server]
                chosen = setting(p, mode, level, state.battery_j[b, n], gain)
                decision.frequency_hz[b, n], decision.power_w[b, n] = chosen
    return decision


@kernel
def play(params: Params, state: State, values: Array) -> Array:
    return execute(params, state, decode(params, state, values))


@kernel
def encode(params: Params, state: State, decision: Decision) -> Array:
    p = params[0]
    levels = np.zeros(state.has_task.shape)
    for b in range(len(levels)):
        for n in range(p.n_devices):
            battery_j, gain = state.battery_j[b, n], state.gain[b, n, decision.server[b, n]]
            if decision.mode[b, n] == LOCAL:
                levels[b, n] = level_of(decision.frequency_hz[b, n], *frequencies(p, battery_j))
            elif decision.mode[b, n] == OFFLOAD:
                levels[b, n] = level_of(decision.power_w[b, n], *powers(p, battery_j, gain))
    return np.hstack((decision.mode - float(LOCAL), decision.server + 0.0, levels))


@kernel
def allowed(params: Params, state: State) -> tuple[Array, Array]:
    """The modes and the servers that can serve each task, whatever the other devices do."""
    p = params[0]
    modes = np.ones((*state.has_task.shape, 3), np.bool_)
    servers = np.zeros(state.gain.shape, np.bool_)
    for b in range(len(modes)):
        for n in range(p.n_devices):
            has_task, battery_j = state.has_task[b, n], state.battery_j[b, n]
            for m in range(p.n_servers):
                servers[b, n, m] = has_task and can_offload(p, battery_j, state.gain[b, n, m])
            modes[b, n, 0] = has_task and can_run(p, battery_j)
            modes[b, n, 1] = servers[b, n].any()
            if not modes[b, n, 1]:  # the server then counts for nothing, so any will do
                servers[b, n] = True
    return modes, servers
