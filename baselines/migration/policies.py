"""Rules and searches for the hosts. Each then takes the best modes for its hosts."""

from typing import NamedTuple

import numpy as np

from baselines.migration.sharing import best_modes, sent_cost, times_of
from baselines.mobile import (
    RUN_LOCALLY,
    SEND,
    STRAIGHT_SLOTS,
    forecast,
    typical_tasks,
    unsent,
    unsent_cost,
)
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.models.migration.config import MigrationConfig
from mec_gym.models.migration.dynamics import hops_from, move_cost, route_s
from mec_gym.models.migration.model import State
from mec_gym.models.mobile.tasks import indices, uplink_bps

#: The slots that ``lookahead`` predicts.
HORIZON = 30
_MOST_PASSES = 10


class Decision(NamedTuple):
    mode: Array  # [N] 0 local, 1 offload, 2 drop
    host: Array  # [N]


@kernel
def _move_costs(params: Params, state: State) -> Array:
    """What each service's move to each server costs now, ``[copies, N, M]``."""
    costs = np.empty(state.hops.shape)
    for b, n, m in indices(costs.shape):
        costs[b, n, m] = move_cost(params[0], state.service_bits[b, n], state.move_hops[b, n, m])
    return costs


@kernel
def _best_responses(params: Params, state: State, price: Array, must_send: bool) -> Array:
    """Hosts ``[copies, N]`` from which no one device can lower the slot's cost plus the prices.

    A device pays `price` ``[copies, N, M]`` for its host. It counts what it adds to others' costs.
    """
    p, host, (upload_s, wait_s, run_s) = params[0], state.host.copy(), times_of(params, state)
    _, unsent_costs = unsent(params, state.task_bits, state.task_cycles)
    for b in range(len(host)):
        sent, count = np.zeros(p.n_devices, np.bool_), np.zeros(p.n_servers)
        for _ in range(_MOST_PASSES):
            changed = False
            for n in range(p.n_devices):
                before = host[b, n], sent[n]
                count[host[b, n]] -= sent[n]
                sent[n], has_task, added = False, state.task_bits[b, n] > 0, np.zeros(p.n_servers)
                for other in np.flatnonzero(sent):
                    m = host[b, other]
                    own = upload_s[b, m, other], wait_s[b, m, other], run_s[b, m, other]
                    added[m] += sent_cost(p, *own, count[m] + 1) - sent_cost(p, *own, count[m])
                least = np.inf
                for m in range(p.n_servers):
                    own = upload_s[b, m, n], wait_s[b, m, n], run_s[b, m, n]
                    cost = added[m] + sent_cost(p, *own, count[m] + 1)
                    sends = has_task and (must_send or cost < unsent_costs[b, n])
                    cost = price[b, n, m] + (cost if sends else unsent_costs[b, n])
                    if cost < least or (cost == least and m == before[0]):
                        least, host[b, n], sent[n] = cost, m, sends
                count[host[b, n]] += sent[n]
                changed |= before != (host[b, n], sent[n])
            if not changed:
                break
    return host


@kernel
def _later_costs(params: Params, state: State, discount: float, crowding: float) -> Array:
    """What each device expects to pay in later slots if it takes each host, ``[copies, N, M]``."""
    p, later = params[0], np.zeros(state.hops.shape)
    servers, (bits, typical_cycles) = np.arange(p.n_servers), typical_tasks(p)
    for b in range(len(later)):
        between = hops_from(params, state.site_m[b : b + 1], servers.reshape(1, -1))[0]
        hosted, moves = np.bincount(state.host[b], minlength=p.n_servers), np.empty(between.shape)
        for n in range(p.n_devices):
            for m, new in indices(between.shape):
                moves[m, new] = move_cost(p, state.service_bits[b, n], between[m, new])
            tasks, value = np.zeros(p.n_servers), later[b, n]
            for slot in range(HORIZON, 0, -1):
                if slot == HORIZON or slot < STRAIGHT_SLOTS:
                    site, distance_m = forecast(p, state, b, n, slot)
                    upload_s, tasks[:] = bits / uplink_bps(p, distance_m), 0
                    for m in servers:
                        wait_s = route_s(p, bits, between[site, m]) + p.server_wait_s.mean()
                        count = 1 + crowding * (hosted[m] - (state.host[b, n] == m))
                        for cycles in typical_cycles:
                            run_s = cycles / state.server_frequency_hz[b, m]
                            cost = sent_cost(p, upload_s, wait_s, run_s, count)
                            tasks[m] += min(cost, unsent_cost(p, cycles)) / len(typical_cycles)
                staying = p.task_probability * tasks + value
                for m in servers:
                    value[m] = np.inf
                    for new in servers:
                        value[m] = min(value[m], discount * (moves[m, new] + staying[new]))
    return later


def _at(config: MigrationConfig, state: State, host: Array) -> Decision:
    return Decision(best_modes(config.params, state, host), host)


def lookahead(
    config: MigrationConfig, state: State, *, discount: float = 0.93, crowding: float = 0.5
) -> Decision:
    """Each device finds a shortest path over the hosts of 30 predicted slots, then best responses.

    The prediction goes straight on for 15 slots, with typical tasks. Each other service that a host
    has now counts as `crowding` tasks there.
    """
    later = _later_costs(config.params, state, float(discount), float(crowding))
    price = _move_costs(config.params, state) + later
    return _at(config, state, _best_responses(config.params, state, price, False))


def amortised(config: MigrationConfig, state: State, *, move_share: float = 0.15) -> Decision:
    """The slot's least cost by best responses, with moves at a share of their price."""
    price = move_share * _move_costs(config.params, state)
    return _at(config, state, _best_responses(config.params, state, price, False))


def threshold(config: MigrationConfig, state: State, *, hops: float = 2) -> Decision:
    """A service moves to its device's site once that is so many hops away."""
    away = np.take_along_axis(state.hops, state.host[..., None], axis=2)[..., 0]
    return _at(config, state, np.where(away > hops - 1e-5, state.site, state.host))


def always_migrate(config: MigrationConfig, state: State) -> Decision:
    """Each service follows its device from site to site."""
    return _at(config, state, state.site)


def never_migrate(config: MigrationConfig, state: State) -> Decision:
    """Each service stays where it began."""
    return _at(config, state, state.host)


def all_local(config: MigrationConfig, state: State) -> Decision:
    """Every task runs on its device, and no service moves."""
    return Decision(np.full_like(state.host, RUN_LOCALLY), state.host)


def all_offload(config: MigrationConfig, state: State, *, move_share: float = 0.15) -> Decision:
    """Every task is offloaded, to hosts that are chosen as ``amortised`` does."""
    price = move_share * _move_costs(config.params, state)
    host = _best_responses(config.params, state, price, True)
    return Decision(np.full_like(host, SEND), host)
