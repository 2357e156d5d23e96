"""Ours: a local search over the subcarriers, with all else solved exactly at each step."""

import math

import numpy as np

from baselines.ofdma.response import DROPPED, respond, useful_ways
from baselines.ofdma.server import PRECISION, search_price, share_server
from baselines.ofdma.slots import QUICK_NODES, Solution, decide, owned_rates, round_robin_owners
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.models.ofdma.config import OFDMAConfig
from mec_gym.models.ofdma.types import Decision, State

_MAX_PASSES = 30
#: A change is tried only if it promises to save this part of a user's mean cost.
_WORTHWHILE = 1e-4
#: A user whose task is served gives up after taking this many subcarriers without a saving.
_PATIENCE = 2


@kernel
def _priced(p: Record, user: Record, rate: float, price: float, ways: int) -> float:
    return respond(p, user, max(rate, 0.0), price, ways).priced


@kernel
def _all_priced(p: Record, users: Array, rates: Array, price: float, ways: int) -> Array:
    costs = np.empty(len(users))
    for k in range(len(users)):
        costs[k] = _priced(p, users[k], rates[k], price, ways)
    return costs


@kernel
def _take(
    p: Record, users: Array, table: Array, owners: Array, price: float, ways: int, taker: int
) -> float:
    """Give one user the subcarriers that pay best, until that saves something. Returns the saving.

    It takes one after another, since a task that misses its deadline may need several to gain.
    """
    rates = owned_rates(table, owners)
    costs = _all_priced(p, users, rates, price, ways)
    saving, patience = 0.0, _PATIENCE
    while patience > 0 and saving <= 0:
        pick, pick_loss, least = -1, 0.0, math.inf
        for n, k in enumerate(owners):
            if k != taker:
                loss = _priced(p, users[k], rates[k] - table[k, n], price, ways) - costs[k]
                # Among subcarriers that nobody would miss, the fastest comes first.
                per_rate = (max(loss, 0.0) + PRECISION * costs[taker]) / table[taker, n]
                if per_rate < least:
                    pick, pick_loss, least = n, loss, per_rate
        if pick < 0:
            break
        giver, owners[pick] = owners[pick], taker
        rates[giver] -= table[giver, pick]
        rates[taker] += table[taker, pick]
        costs[giver] += pick_loss
        cost = _priced(p, users[taker], rates[taker], price, ways)
        saving += costs[taker] - cost - pick_loss
        costs[taker] = cost
        if cost < p.failure_penalty or saving < -cost:
            patience -= 1
    return saving


@kernel
def _solve(
    p: Record, users: Array, table: Array, owners: Array, ways: int, cutoff: float, relaxed: bool
) -> Solution:
    rates = owned_rates(table, owners)
    if relaxed:
        plan, _, cost, price, _ = search_price(p, users, rates, np.full(len(users), ways), cutoff)
    else:
        plan, cost, price = share_server(p, users, rates, ways, cutoff, QUICK_NODES)
    return Solution(plan, owners, cost, price)


@kernel
def _improve(
    params: Params, users: Array, table: Array, owners: Array, ways: int, relaxed: bool
) -> Solution:
    """Change the owners until no user gains by taking subcarriers and no two gain by a swap.

    At the current price of the server's frequency, a change touches only the users that it involves
    and its saving is cheap to estimate. The changes that promise one are then solved in full.
    `relaxed` judges them by the dual bound, which counts progress towards serving a dropped task.
    """
    p = params[0]
    n_users, n_subcarriers = table.shape
    best = _solve(p, users, table, owners, ways, math.inf, relaxed)
    for _ in range(_MAX_PASSES):
        cost_before, enough = best.cost, _WORTHWHILE * best.cost / n_users
        for taker in range(n_users):
            owners = best.owners.copy()
            if _take(p, users, table, owners, best.price, ways, taker) > enough:
                trial = _solve(p, users, table, owners, ways, best.cost, relaxed)
                best = trial if trial.cost < best.cost else best
        for n in range(n_subcarriers):
            rates = owned_rates(table, best.owners)
            costs = _all_priced(p, users, rates, best.price, ways)
            k, most, partner = best.owners[n], enough, -1
            for m, j in enumerate(best.owners):
                more_k, more_j = table[k, m] - table[k, n], table[j, n] - table[j, m]
                if k != j and more_k > 0:
                    saving = costs[k] - _priced(p, users[k], rates[k] + more_k, best.price, ways)
                    saving += costs[j] - _priced(p, users[j], rates[j] + more_j, best.price, ways)
                    if saving > most:
                        most, partner = saving, m
            if partner >= 0:
                owners = best.owners.copy()
                owners[n], owners[partner] = owners[partner], k
                trial = _solve(p, users, table, owners, ways, best.cost, relaxed)
                best = trial if trial.cost < best.cost else best
        if best.cost == cost_before:
            break
    return best


def search(params: Params, users: Array, table: Array, ways: int) -> Solution:
    """Improve on round-robin subcarriers and, if that drops a task, try again by the dual."""
    found = _improve(params, users, table, round_robin_owners(*table.shape), ways, False)
    if (found.plan["way"] != DROPPED).all():
        return found
    owners = _improve(params, users, table, found.owners, ways, True).owners
    again = _improve(params, users, table, owners, ways, False)
    return again if again.cost < found.cost else found


def joint(config: OFDMAConfig, state: State) -> Decision:
    """Ratios and frequencies together under a price on the server; local search for the rest."""
    return decide(config, state, search, useful_ways(config))
