"""Version 1 of the task view: a user observes what the earlier users have left.

An *even split* gives each undecided user the same share of the free subcarriers and frequency.
"""

import math

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD, within
from mec_gym.core.system.turns import Turns, menu
from mec_gym.models.ofdma import dynamics
from mec_gym.models.ofdma.dynamics import can_serve
from mec_gym.models.ofdma.encoding import all_dropped, frequency_at, ratios
from mec_gym.models.ofdma.types import NOBODY, Decision, State
from mec_gym.physics.cpu import best_frequency

#: How many subcarriers a user can take, in multiples of an even split of those that are left.
_MULTIPLES = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0)
#: Choice 0 is local, the next ones offload over those multiples, and the last is to drop.
_DROP = len(_MULTIPLES) + 1
N_SLOT, N_USER = 3, 8

_USER = {
    "server_time": "The server's time for the whole task at an even split, on a log scale",
    "upload_time": "The upload's time at an even split, on a log scale",
    "least_ratio": "4 × the share that must be offloaded to meet the deadline",
    "local_cost": "The cost of running the task, on a log scale",
    "local_time": "The local time over the slot, on a log scale",
    "power": "The energy of sending for a slot over the local energy, on a log scale",
    "even_ratio": "The share that an even split lets it offload, from −3 (none) to 1 (all)",
    "even_cost": "Its cost at that share, on a log scale",
}
_MEANINGS = {
    "lateness": "How late the turn is: 3 / (the users that are yet to choose) − 1",
    "subcarriers_left": "The free subcarriers for each of them, against the start, on a log scale",
    "frequency_left": "The same for the server's frequency",
    **_USER,
    **{f"later_{name}": f"The mean `{name}` of the users after this one" for name in _USER},
}


@kernel
def remaining(p: Record, draft: Decision, decided: Array, b: int) -> tuple[int, int, float]:
    """The number of undecided users, of free subcarriers, and the free server frequency (Hz)."""
    waiting, free, free_hz = 0, 0, p.server_frequency_hz
    for k in range(p.n_users):
        waiting += not decided[b, k]
        free_hz -= draft.server_frequency_hz[b, k]
    for owner in draft.subcarrier_owner[b]:
        free += owner == NOBODY
    return waiting, free, max(free_hz, 0.0)


@kernel
def typical_rate(p: Record, user: Record, gain: Array) -> float:
    """The rate of one subcarrier at the user's mean gain."""
    total = 0.0
    for value in gain:
        total += value
    return dynamics.subcarrier_rate(p, user, total / len(gain))


@kernel
def most_useful_hz(p: Record, user: Record, rate: float, free_hz: float) -> float:
    """The server frequency that offloads the whole task in time, or more if latency pays for it."""
    cheapest_hz = best_frequency(p.server_capacitance, p.latency_weight, p.energy_weight)
    return min(max(dynamics.least_frequency(p.slot_s, user, rate, 1.0), cheapest_hz), free_hz)


@kernel
def _even_split(p: Record, user: Record, rate: float, even_hz: float) -> tuple[float, float]:
    """The ratio and the cost of a user that offloads all it can with this rate and frequency.

    To keep the cost continuous, a late task is not failed but pays as if its CPU sped up to finish.
    """
    server_hz = most_useful_hz(p, user, rate, even_hz)
    ratio = dynamics.most_ratio(p.slot_s, user, rate, server_hz)
    speedup = max((1 - ratio) * user.local_s / p.slot_s, 1.0)
    cost = dynamics.served_cost(p, user, rate, server_hz, ratio)
    return ratio, min(cost * speedup**2, p.failure_penalty)


@kernel
def _add_features(
    p: Record, user: Record, rate: float, even_hz: float, weight: float, out: Array
) -> None:
    """Add `weight` times one user's `N_USER` features to `out`."""
    ratio, cost = _even_split(p, user, rate, even_hz)
    local_cost = dynamics.served_cost(p, user, rate, even_hz, 0.0) / p.task_cost
    out[0] += weight * 2 * math.log(user.cycles / (p.slot_s * even_hz + 0.1 * user.cycles))
    out[1] += weight * 2 * math.log(2 * user.bits / (p.slot_s * rate + 0.1 * user.bits))
    out[2] += weight * 4 * user.least_ratio
    out[3] += weight * 1.5 * math.log(local_cost + 0.01)
    out[4] += weight * 2 * (math.log(user.local_s / p.slot_s) + 0.25)
    out[5] += weight * (math.log(user.power_w * p.slot_s / user.local_j) + 2)
    out[6] += weight * (4 * ratio - 3)
    out[7] += weight * (math.log(cost / p.task_cost + 0.01) + 1)


@kernel
def _features(params: Params, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
    p = params[0]
    users = dynamics.users_of(params, state)
    features = np.zeros((*tasks.shape, N_SLOT + 2 * N_USER), np.float32)
    for b in range(len(tasks)):
        waiting, free, free_hz = remaining(p, draft, decided, b)
        even, even_hz = free / waiting, free_hz / waiting
        for j in range(tasks.shape[1]):
            out = features[b, j]
            out[0] = 3 / waiting - 1
            out[1] = 2 * math.log(even * p.n_users / p.n_subcarriers + 0.1)
            out[2] = 2 * math.log(even_hz * p.n_users / p.server_frequency_hz + 0.1)
            for k in range(p.n_users):
                if not decided[b, k]:
                    own = k == tasks[b, j]
                    rate = even * typical_rate(p, users[b, k], state.gain[b, k])
                    weight, at = (1.0, N_SLOT) if own else (1 / (waiting - 1), -N_USER)
                    _add_features(p, users[b, k], rate, even_hz, weight, out[at:])
    return features


@kernel
def _write_estimates(
    params: Params, state: State, draft: Decision, decided: Array, costs: Array
) -> None:
    """Replace the undecided users' `costs`, ``[copies, users]``, by those of an even split."""
    p = params[0]
    users = dynamics.users_of(params, state)
    for b in range(len(costs)):
        waiting, free, free_hz = remaining(p, draft, decided, b)
        for k in range(p.n_users):
            if not decided[b, k]:
                rate = free / waiting * typical_rate(p, users[b, k], state.gain[b, k])
                costs[b, k] = _even_split(p, users[b, k], rate, free_hz / waiting)[1]


@kernel
def _allowed(params: Params, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
    p = params[0]
    users = dynamics.users_of(params, state)
    allowed = np.ones((*tasks.shape, _DROP + 1), np.bool_)
    for b in range(len(tasks)):
        free_hz = remaining(p, draft, decided, b)[2]
        for j, k in enumerate(tasks[b]):
            rate = 0.0
            for n in range(p.n_subcarriers):
                if draft.subcarrier_owner[b, n] == NOBODY:
                    rate += dynamics.subcarrier_rate(p, users[b, k], state.gain[b, k, n])
            allowed[b, j, 0] = within(users[b, k].local_s, p.slot_s)
            allowed[b, j, 1:_DROP] = can_serve(p, users[b, k], rate, free_hz)
    return allowed


@kernel
def _apply(
    params: Params,
    state: State,
    draft: Decision,
    decided: Array,
    tasks: Array,
    moves: Array,
    ranked: Array,
) -> None:
    p = params[0]
    users = dynamics.users_of(params, state)
    for b in range(len(tasks)):
        owners = draft.subcarrier_owner[b]
        for j, k in enumerate(tasks[b]):
            user, choice = users[b, k], int(moves[b, j, 0])
            draft.mode[b, k] = LOCAL if choice == 0 else DROP if choice == _DROP else OFFLOAD
            if draft.mode[b, k] != OFFLOAD:
                continue
            waiting, free, free_hz = remaining(p, draft, decided, b)
            wanted, rate = max(int(_MULTIPLES[choice - 1] * free / waiting + 0.5), 1), 0.0
            for n in ranked[b, j]:
                if owners[n] == NOBODY and (wanted > 0 or not can_serve(p, user, rate, free_hz)):
                    owners[n] = k
                    rate += dynamics.subcarrier_rate(p, user, state.gain[b, k, n])
                    wanted -= 1
            most_hz = most_useful_hz(p, user, rate, free_hz)
            server_hz = frequency_at(p, user, rate, most_hz, moves[b, j, 1])
            draft.server_frequency_hz[b, k] = server_hz
            draft.offload_ratio[b, k] = ratios(p, user, rate, server_hz)[1]
            for n in range(p.n_subcarriers):
                if owners[n] == k and server_hz == 0:
                    owners[n] = NOBODY


class FeatureTurns(Turns[State, Decision]):
    """A user runs its task, or takes some free subcarriers and a level of the free frequency.

    Users that must offload go first, and within each group those whose task takes the most energy
    locally. Until its turn, a user counts at its cost under an even split of what is left.
    """

    rule = (
        "a user takes its strongest free subcarriers, more if its deadline needs them, and "
        "offloads as much as its server frequency allows"
    )
    n_features = N_SLOT + 2 * N_USER
    meanings = _MEANINGS

    def moves(self) -> Array:
        return menu(([0], [0]), (range(1, _DROP), self.steps), ([_DROP], [0]))

    def draft(self, state: State) -> Decision:
        return all_dropped(state.gain.shape)

    def order(self, state: State, copies: int) -> Array:
        users = dynamics.users_of(self.params, state)
        return np.lexsort((-users["local_j"], users["least_ratio"] == 0))

    def features(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return _features(self.params, state, draft, decided, tasks)

    def allowed(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return _allowed(self.params, state, draft, decided, tasks)

    def apply(
        self, state: State, draft: Decision, decided: Array, tasks: Array, moves: Array
    ) -> None:
        ranked = np.argsort(-state.gain[np.arange(len(tasks))[:, None], tasks])
        _apply(self.params, state, draft, decided, tasks, moves, ranked)

    def costs(self, state: State, draft: Decision, decided: Array) -> Array:
        costs = super().costs(state, draft, decided).copy()
        _write_estimates(self.params, state, draft, decided, costs)
        return costs
