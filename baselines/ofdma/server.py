"""The best ratios and server frequencies of all users, given their rates.

A price on the server's frequency makes the users independent. Where demand jumps past the capacity
because a user changes its way, for example by dropping its task, the search branches on that way.
"""

import math

import numpy as np

from baselines.ofdma.response import DROPPED, respond
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Record
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD
from mec_gym.models.ofdma.dynamics import served_cost
from mec_gym.models.ofdma.types import NOBODY, Decision

#: A *plan* is an array of these, one a user.
PLAN = np.dtype([("way", "i8"), ("server_hz", "f8"), ("ratio", "f8"), ("cost", "f8")])
#: Costs that differ by less than this part count as equal.
PRECISION = 1e-7
#: At this price every user takes the least frequency that it can.
_PROHIBITIVE = 1e100


@kernel
def _demand(
    p: Record, users: Array, rates: Array, price: float, ways: Array, plan: Array
) -> tuple[float, float]:
    """Fill the plan with the responses to a price. Returns its cost and its frequency."""
    cost = demand_hz = 0.0
    for k in range(len(users)):
        own = plan[k]
        own.way, own.server_hz, own.ratio, own.cost, _ = respond(
            p, users[k], rates[k], price, ways[k]
        )
        cost += own.cost
        demand_hz += own.server_hz
    return cost, demand_hz


@kernel
def _fill_server(
    p: Record, users: Array, rates: Array, over: Array, plan: Array, spare_hz: float
) -> tuple[float, int]:
    """Move a plan that leaves `spare_hz` towards one that asks too much, until the server is full.

    Returns its cost, and a user whose way still differs between the two, or −1.
    """
    undecided, wanted_hz, cost = -1, 0.0, 0.0
    for k in range(len(plan)):
        more_hz = over[k].server_hz - plan[k].server_hz
        if over[k].way == plan[k].way:
            wanted_hz += more_hz
        elif more_hz <= spare_hz:
            plan[k] = over[k]
            spare_hz -= more_hz
        else:
            undecided = k
    part = min(spare_hz / wanted_hz, 1.0) if wanted_hz > 0 else 0.0
    for k in range(len(plan)):
        own = plan[k]
        if over[k].way == own.way != DROPPED:
            own.server_hz += part * (over[k].server_hz - own.server_hz)
            own.ratio += part * (over[k].ratio - own.ratio)
            own.cost = served_cost(p, users[k], rates[k], own.server_hz, own.ratio)
        cost += own.cost
    return cost, undecided


@kernel
def search_price(
    p: Record, users: Array, rates: Array, ways: Array, cutoff: float
) -> tuple[Array, float, float, float, int]:
    """Search for the price at which the users' demand fills the server (dual decomposition).

    Returns a feasible plan, its cost, a lower bound, the price, and the user to branch on or −1.
    The next price is where the dual function's tangents at the two ends of the bracket meet. The
    search gives up, with an infinite cost, once the bound reaches `cutoff`.
    """
    capacity_hz = p.server_frequency_hz
    over, under = np.empty(len(users), PLAN), np.empty(len(users), PLAN)
    trial = np.empty(len(users), PLAN)
    over_cost, over_hz = _demand(p, users, rates, 0.0, ways, over)
    if over_hz <= capacity_hz:
        return over, over_cost, over_cost, 0.0, -1
    under_cost, under_hz = _demand(p, users, rates, _PROHIBITIVE, ways, under)
    if under_hz > capacity_hz or under_cost == math.inf:
        return under, math.inf, math.inf, 0.0, -1
    bound, price = over_cost, 0.0
    for _ in range(100):
        price = max(under_cost - over_cost, 0.0) / (over_hz - under_hz)
        ceiling = over_cost + price * (over_hz - capacity_hz)
        cost, demand_hz = _demand(p, users, rates, price, ways, trial)
        bound = max(bound, cost + price * (demand_hz - capacity_hz))
        if bound >= cutoff:
            return under, math.inf, bound, price, -1
        if demand_hz > capacity_hz:
            over, trial, over_cost, over_hz = trial, over, cost, demand_hz
        else:
            under, trial, under_cost, under_hz = trial, under, cost, demand_hz
        if ceiling - bound <= 0.1 * PRECISION * ceiling:
            break
    cost, undecided = _fill_server(p, users, rates, over, under, capacity_hz - under_hz)
    return under, cost, bound, price, undecided


@kernel
def share_server(
    p: Record, users: Array, rates: Array, ways: int, cutoff: float, max_nodes: int
) -> tuple[Array, float, float]:
    """The best plan that costs less than `cutoff`, its cost, and the price of the frequency.

    The cost is `cutoff` where there is no such plan. It is exact if `max_nodes` branches suffice.
    """
    best, best_price = np.empty(len(users), PLAN), 0.0
    branches = [np.full(len(users), ways)]
    for node in range(max_nodes):
        if not branches:
            break
        allowed = branches.pop()
        plan, cost, bound, price, undecided = search_price(p, users, rates, allowed, cutoff)
        if node == 0:
            best_price = price
        if cost < cutoff:
            best, cutoff = plan, cost
        if undecided >= 0 and bound < cutoff * (1 - PRECISION):
            others = allowed.copy()
            others[undecided] &= ~plan[undecided].way
            allowed[undecided] = plan[undecided].way
            branches.append(allowed)
            branches.append(others)
    return best, cutoff, best_price


def decision_of(plans: Array, owners: Array) -> Decision:
    """The decision for a batch of plans. Users that offload nothing give up their subcarriers."""
    offloads = plans["ratio"] > 0
    mode = np.where(plans["way"] == DROPPED, DROP, np.where(offloads, OFFLOAD, LOCAL))
    owners = np.where(np.take_along_axis(offloads, owners, axis=1), owners, NOBODY)
    return Decision(mode, owners, plans["server_hz"] * offloads, plans["ratio"].copy())
