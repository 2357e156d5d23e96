"""A lower bound for a whole episode with hindsight, by Lagrangian relaxation.

Devices are tied together only by sharing hosts. So give each slot, host and device a price. A
device alone finds a shortest path over the hosts, and pays the price wherever it offloads. A host
alone picks the tasks to run, and is paid their prices. The sum of both is a lower bound for any
prices, and subgradient steps raise a price where the device sends a task that the host refuses.
"""

import numpy as np

from baselines.migration.sharing import Times, best_modes, best_set, sent_cost, times_of
from baselines.mobile import unsent
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Outcome, Params
from mec_gym.models.migration import dynamics
from mec_gym.models.migration.config import MigrationConfig
from mec_gym.models.migration.model import State
from mec_gym.models.mobile.tasks import indices

_STEPS = 100
#: The step is halved after so many that did not raise the bound.
_PATIENCE = 5


@kernel
def _devices_alone(
    moves: Array, start: Array, unsent_cost: Array, price: Array
) -> tuple[float, Array, Array]:
    """The devices' least total, their hosts ``[slots, N]``, and where they send ``[slots, M, N]``.

    `moves` ``[N, M, M]`` has the cost of each service's move between any two servers.
    """
    slots, servers, devices = price.shape
    host, sends = np.empty((slots, devices), np.int64), np.zeros(price.shape, np.bool_)
    # The least cost from a slot on, for each host that the service has in that slot.
    total, onward = 0.0, np.empty((slots, servers))
    for n in range(devices):
        later = np.zeros(servers)
        for t in range(slots - 1, -1, -1):
            later[:] += np.minimum(price[t, :, n], unsent_cost[t, n])
            onward[t] = later
            for new in range(servers):
                for m in range(servers):
                    later[m] = min(later[m], moves[n, new, m] + onward[t, new])
        m = start[n]
        total += later[m]
        for t in range(slots):
            host[t, n] = m = int(np.argmin(moves[n, m] + onward[t]))
            sends[t, m, n] = price[t, m, n] < unsent_cost[t, n]
    return total, host, sends


@kernel
def _hosts_alone(
    params: Params, times: Times, price: Array, stale: Array, runs: Array, net: Array
) -> None:
    """Renew the tasks that a host `runs` and its `net` cost, in the `stale` ``[slots, M]``."""
    for t, m in indices(stale.shape):
        if stale[t, m]:
            net[t, m] = best_set(params[0], times, t, m, price[t, m], runs[t, m])


@kernel
def _first_prices(params: Params, times: Times) -> Array:
    """Each task's cost if it had the host to itself."""
    price = np.empty(times.run_s.shape)
    for i in indices(price.shape):
        price[i] = sent_cost(params[0], times.upload_s[i], times.wait_s[i], times.run_s[i], 1)
    return price


@kernel
def _moves(params: Params, site_m: Array, service_bits: Array) -> Array:
    between = dynamics.hops_from(params, site_m, np.arange(site_m.shape[1]).reshape(1, -1))[0]
    moves = np.empty((len(service_bits), *between.shape))
    for n, m, new in indices(moves.shape):
        moves[n, m, new] = dynamics.move_cost(params[0], service_bits[n], between[m, new])
    return moves


def _plan_cost(params: Params, states: State, host: Array) -> float:
    """What an episode really costs with these hosts ``[slots, N]`` and their best modes."""
    states = states._replace(host=np.vstack([states.host[:1], host[:-1]]))
    tasks = dynamics.execute(params, states, best_modes(params, states, host), host)
    return float(tasks["cost"].sum())


def priced_bound(config: MigrationConfig, states: State, outcomes: Outcome) -> float:
    """The best bound of 100 subgradient steps, whose lengths follow Polyak's rule."""
    params, times = config.params, times_of(config.params, states)
    _, unsent_cost = unsent(params, states.task_bits, states.task_cycles)
    moves = _moves(params, states.site_m[:1], states.service_bits[0])
    price = _first_prices(params, times)
    stale, runs = np.ones(price.shape[:2], bool), np.zeros(price.shape, bool)
    best, plan, factor, waited, net = 0.0, np.inf, 1.0, 0, np.zeros(stale.shape)
    for step in range(_STEPS):
        paid, host, sends = _devices_alone(moves, states.host[0], unsent_cost, price)
        _hosts_alone(params, times, price, stale, runs, net)
        bound, slope = paid + net.sum(), sends.view(np.int8) - runs.view(np.int8)
        best, waited = max(best, bound), 0 if bound > best else waited + 1
        if step % 10 == 0:
            plan = min(plan, _plan_cost(params, states, host))
        if best >= plan or not slope.any():
            break
        if waited == _PATIENCE:
            factor, waited = factor / 2, 0
        price += factor * (plan - bound) / np.count_nonzero(slope) * slope
        stale[:] = slope.any(axis=2)
    return float(best)


def is_quick(config: MigrationConfig) -> bool:
    """Whether an episode's bound takes seconds at most."""
    links = config.n_devices * config.n_servers
    return config.episode_steps * (links * config.n_servers + config.n_devices**2) <= 5e7
