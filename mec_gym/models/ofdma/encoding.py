"""Between an action's values and a decision.

The values are all modes, all owners, all frequency levels and then all ratio levels. A ratio's
interval follows from the frequency that the server grants, so an over-asked server shortens the
offloaded parts and fails only the tasks that cannot do with less.
"""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import at_level, clip, level_of
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD, within
from mec_gym.models.ofdma import dynamics
from mec_gym.models.ofdma.dynamics import can_serve
from mec_gym.models.ofdma.types import NOBODY, Decision, State


@kernel
def all_dropped(shape: tuple[int, ...]) -> Decision:
    """The empty decision for gains of this shape."""
    users, owners = shape[:2], np.full((shape[0], shape[2]), NOBODY)
    return Decision(np.full(users, DROP), owners, np.zeros(users), np.zeros(users))


@kernel
def _frequency_scale(
    p: Record, user: Record, rate: float, most_hz: float
) -> tuple[float, float, float]:
    """An offset, and the ends of the frequencies that meet the deadline with the offset added.

    The lower end is 0 for a task that could run locally, where a plain log scale cannot start.
    """
    offset = min(user.cycles / p.slot_s, most_hz)
    least_hz = dynamics.least_frequency(p.slot_s, user, rate, user.least_ratio)
    return offset, least_hz + offset, most_hz + offset


@kernel
def frequency_at(p: Record, user: Record, rate: float, most_hz: float, level: float) -> float:
    """The server frequency at a level. A task that cannot meet its deadline asks for none."""
    if rate == 0 or not can_serve(p, user, rate, most_hz):
        return 0.0
    if level == 0:
        return min(dynamics.least_frequency(p.slot_s, user, rate, user.least_ratio), most_hz)
    offset, low, high = _frequency_scale(p, user, rate, most_hz)
    return at_level(level, low, high) - offset


@kernel
def ratios(p: Record, user: Record, rate: float, server_hz: float) -> tuple[float, float]:
    """The ratios that meet the deadline. Where none does, both ends are the least one."""
    most = dynamics.most_ratio(p.slot_s, user, rate, server_hz)
    return user.least_ratio, max(most, user.least_ratio)


@kernel
def decode(params: Params, state: State, values: Array) -> Decision:
    p = params[0]
    users = dynamics.users_of(params, state)
    decision = all_dropped(state.gain.shape)
    modes, owners, server_hz, offload_ratio = decision
    levels = p.n_users + p.n_subcarriers
    for b in range(len(values)):
        for n in range(p.n_subcarriers):
            owners[b, n] = NOBODY + int(values[b, p.n_users + n])
        rates = dynamics.user_rates(p, users[b], state.gain[b], owners[b])
        for k in range(p.n_users):
            modes[b, k] = LOCAL + int(values[b, k])
            if modes[b, k] == OFFLOAD:
                server_hz[b, k] = frequency_at(
                    p, users[b, k], rates[k], p.server_frequency_hz, values[b, levels + k]
                )
        granted = dynamics.granted_part(p, modes[b], server_hz[b])
        for k in range(p.n_users):
            if modes[b, k] == OFFLOAD:
                server_hz[b, k] *= granted
                low, high = ratios(p, users[b, k], rates[k], server_hz[b, k])
                level = values[b, levels + p.n_users + k]
                offload_ratio[b, k] = min((1 - level) * low + level * high, high)
    return decision


@kernel
def encode(params: Params, state: State, decision: Decision) -> Array:
    p = params[0]
    users = dynamics.users_of(params, state)
    levels = p.n_users + p.n_subcarriers
    values = np.zeros((len(users), levels + 2 * p.n_users))
    for b in range(len(values)):
        for n in range(p.n_subcarriers):
            values[b, p.n_users + n] = decision.subcarrier_owner[b, n] - NOBODY
        rates = dynamics.user_rates(p, users[b], state.gain[b], decision.subcarrier_owner[b])
        granted = dynamics.granted_part(p, decision.mode[b], decision.server_frequency_hz[b])
        for k in range(p.n_users):
            values[b, k] = decision.mode[b, k] - LOCAL
            if decision.mode[b, k] == OFFLOAD:
                user, server_hz = users[b, k], granted * decision.server_frequency_hz[b, k]
                offset, low, high = _frequency_scale(p, user, rates[k], p.server_frequency_hz)
                values[b, levels + k] = level_of(server_hz + offset, low, high)
                low, high = ratios(p, user, rates[k], server_hz)
                level = (decision.offload_ratio[b, k] - low) / (high - low) if high > low else 1.0
                values[b, levels + p.n_users + k] = clip(level, 0.0, 1.0)
    return values


@kernel
def allowed_modes(params: Params, state: State) -> Array:
    """The modes that can serve each task, if it had every subcarrier and the whole server."""
    p = params[0]
    users = dynamics.users_of(params, state)
    modes = np.ones((*users.shape, 3), np.bool_)
    for b in range(len(users)):
        for k in range(p.n_users):
            rate = 0.0
            for gain in state.gain[b, k]:
                rate += dynamics.subcarrier_rate(p, users[b, k], gain)
            modes[b, k, 0] = within(users[b, k].local_s, p.slot_s)
            modes[b, k, 1] = can_serve(p, users[b, k], rate, p.server_frequency_hz)
    return modes
