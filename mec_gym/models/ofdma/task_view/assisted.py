"""Version 2 of the task view: what each action costs the user and the users after it."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.assisted import ActionCostTurns, scaled_cost
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD, within
from mec_gym.core.system.turns import menu
from mec_gym.models.ofdma.dynamics import can_serve, served_cost, subcarrier_rate, users_of
from mec_gym.models.ofdma.encoding import frequency_at, ratios
from mec_gym.models.ofdma.task_view import features as version_1
from mec_gym.models.ofdma.task_view.estimates import demands, estimate, waiting_users
from mec_gym.models.ofdma.task_view.features import N_SLOT, N_USER, FeatureTurns
from mec_gym.models.ofdma.types import NOBODY, Decision, State

#: How many subcarriers a user can take, in multiples of an even split of those that are left.
_MULTIPLES = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.25)
_DROP = len(_MULTIPLES) + 1

_USES = {
    "subcarriers": "The subcarriers that it takes over an even split, less 1",
    "frequency": "The same for the server's frequency",
    "later": "asinh of the part of the action's cost that is an estimate for the later users",
}
_N_CONTEXT, _PER_ACTION = N_SLOT + 2 * N_USER, 1 + len(_USES)


@kernel
def _preferred(gain: Array, owners: Array, waiting: Array, k: int) -> Array:
    """The free subcarriers, sorted by user `k`'s gain over the best other waiting user's.

    Each user's gains are taken relative to its own mean. `gain` is ``[users, subcarriers]``.
    """
    free = np.flatnonzero(owners == NOBODY)
    rival_gain = np.full(len(free), 1e-9)
    for other in waiting:
        if other != k:
            mean = gain[other].mean()
            for i, n in enumerate(free):
                rival_gain[i] = max(rival_gain[i], gain[other, n] / mean)
    for i, n in enumerate(free):
        rival_gain[i] /= gain[k, n]
    return free[np.argsort(rival_gain)]


@kernel
def _take(
    p: Record, user: Record, gain: Array, preferred: Array, wanted: float, free_hz: float
) -> tuple[int, float]:
    """How many of its preferred subcarriers a user takes, and its rate on them."""
    count, rate = 0, 0.0
    for n in preferred:
        if count >= max(int(wanted + 0.5), 1) and can_serve(p, user, rate, free_hz):
            break
        count, rate = count + 1, rate + subcarrier_rate(p, user, gain[n])
    return count, rate


@kernel
def _own_cost(p: Record, user: Record, rate: float, server_hz: float) -> float:
    if server_hz == 0:
        runs = within(user.local_s, p.slot_s)
        return served_cost(p, user, rate, server_hz, 0.0) if runs else p.failure_penalty
    return served_cost(p, user, rate, server_hz, ratios(p, user, rate, server_hz)[1])


@kernel
def _waiting_costs(params: Params, state: State, draft: Decision, decided: Array) -> Array:
    """The estimated total cost of the undecided users, ``[copies]``."""
    p, users, costs = params[0], users_of(params, state), np.zeros(len(decided))
    for b in range(len(decided)):
        _, free, free_hz = version_1.remaining(p, draft, decided, b)
        queue = waiting_users(p, users[b], state.gain[b], np.flatnonzero(~decided[b]))
        costs[b] = estimate(p, demands(p, queue, free), free_hz)
    return costs


@kernel
def _write_action_costs(
    params: Params,
    state: State,
    draft: Decision,
    decided: Array,
    tasks: Array,
    steps: Array,
    unit: float,
    features: Array,
) -> None:
    """Write each action's cost and resource use into `features`, after the context."""
    p, users = params[0], users_of(params, state)
    for b in range(len(tasks)):
        k, gain, waiting = tasks[b, 0], state.gain[b], np.flatnonzero(~decided[b])
        user, (n_waiting, free, free_hz) = users[b, k], version_1.remaining(p, draft, decided, b)
        before = estimate(p, demands(p, waiting_users(p, users[b], gain, waiting), free), free_hz)
        queue = waiting_users(p, users[b], gain, waiting[waiting != k])
        actions = features[b, 0, _N_CONTEXT:].reshape(-1, _PER_ACTION)
        later_if_idle = estimate(p, demands(p, queue, free), free_hz)
        actions[:, 0] = scaled_cost(_own_cost(p, user, 0.0, 0.0) + later_if_idle - before, unit)
        actions[-1, 0] = scaled_cost(p.failure_penalty + later_if_idle - before, unit)
        actions[:, 1:3] = -1
        preferred = _preferred(gain, draft.subcarrier_owner[b], waiting, k)
        for choice, multiple in enumerate(_MULTIPLES):
            count, rate = _take(p, user, gain[k], preferred, multiple * free / n_waiting, free_hz)
            most_hz = version_1.most_useful_hz(p, user, rate, free_hz)
            table = demands(p, queue, free - count)
            for i, level in enumerate(steps):
                server_hz = frequency_at(p, user, rate, most_hz, level)
                if server_hz > 0:
                    action = actions[1 + choice * len(steps) + i]
                    own = _own_cost(p, user, rate, server_hz)
                    later = estimate(p, table, free_hz - server_hz)
                    action[0] = scaled_cost(own + later - before, unit)
                    action[1] = count * n_waiting / free - 1
                    action[2] = server_hz * n_waiting / free_hz - 1
                    action[3] = scaled_cost(later - later_if_idle, unit)


@kernel
def _apply(
    params: Params, state: State, draft: Decision, decided: Array, tasks: Array, moves: Array
) -> None:
    p, users = params[0], users_of(params, state)
    for b in range(len(tasks)):
        k, choice, owners = tasks[b, 0], int(moves[b, 0, 0]), draft.subcarrier_owner[b]
        draft.mode[b, k] = DROP if choice == _DROP else LOCAL
        if 0 < choice < _DROP:
            user = users[b, k]
            n_waiting, free, free_hz = version_1.remaining(p, draft, decided, b)
            preferred = _preferred(state.gain[b], owners, np.flatnonzero(~decided[b]), k)
            wanted = _MULTIPLES[choice - 1] * free / n_waiting
            count, rate = _take(p, user, state.gain[b, k], preferred, wanted, free_hz)
            most_hz = version_1.most_useful_hz(p, user, rate, free_hz)
            server_hz = frequency_at(p, user, rate, most_hz, moves[b, 0, 1])
            if server_hz > 0:
                owners[preferred[:count]] = k
                draft.mode[b, k], draft.server_frequency_hz[b, k] = OFFLOAD, server_hz
                draft.offload_ratio[b, k] = ratios(p, user, rate, server_hz)[1]


class AssistedTurns(FeatureTurns, ActionCostTurns[State, Decision]):
    """A user runs its task, or takes some free subcarriers and a level of the free frequency.

    It takes those on which it is strongest against the users that still wait. Until their turn,
    those count at an estimate of their cost.
    """

    version = 2
    rule = (
        "a user takes the free subcarriers on which it is strongest against the later users, more "
        "if its deadline needs them, and offloads as much as its server frequency allows"
    )
    context = FeatureTurns.meanings
    uses = _USES

    def moves(self) -> Array:
        return menu(([0], [0]), (range(1, _DROP), self.steps), ([_DROP], [0]))

    def features(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        features = np.zeros((len(tasks), 1, self.n_features), np.float32)
        features[..., :_N_CONTEXT] = super().features(state, draft, decided, tasks)
        _write_action_costs(
            self.params, state, draft, decided, tasks, self.steps, self.unit, features
        )
        return features

    def allowed(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        local, sent, *_, dropped = np.moveaxis(super().allowed(state, draft, decided, tasks), 2, 0)
        return np.stack([local, *[sent] * len(_MULTIPLES), dropped], axis=2)

    def apply(
        self, state: State, draft: Decision, decided: Array, tasks: Array, moves: Array
    ) -> None:
        _apply(self.params, state, draft, decided, tasks, moves)

    def outlook(self, state: State, draft: Decision, decided: Array) -> Array:
        costs = (self.model.execute(state, draft)["cost"] * decided).sum(axis=1)
        return costs + _waiting_costs(self.params, state, draft, decided)
