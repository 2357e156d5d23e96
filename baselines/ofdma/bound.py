"""A Lagrangian lower bound.

Put a price on each user's rate and one on the server's frequency. Then each user buys the rate and
frequency that suit it, each subcarrier goes to the user that pays most for it, and the users' costs
less the revenue are below the cost of any decision, whatever the prices.
"""

import math

import numpy as np

from baselines.ofdma.joint import search
from baselines.ofdma.response import DROPPED, respond, useful_ways
from baselines.ofdma.slots import slots
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Outcome, Params, Record
from mec_gym.core.system.outcome import TOLERANCE
from mec_gym.models.ofdma.config import OFDMAConfig
from mec_gym.models.ofdma.types import State

#: The intervals that a user's rates are cut into.
_INTERVALS = 600
_STEPS = 300
#: The subgradient step is halved after this many steps without a better bound.
_PATIENCE = 12


@kernel
def _cost_curve(
    p: Record, user: Record, rates: Array, price: float, ways: int, curve: Array
) -> tuple[int, float]:
    """Fill `curve` with the corners (rate, cost) of a convex function below the user's cost.

    The cost never rises with the rate, so an interval of rates costs at least as much as its upper
    end and uses at least its lower end. Returns the number of corners and the mean subcarrier rate.
    """
    slowest, total = math.inf, 0.0
    for rate in rates:
        slowest, total = min(slowest, rate), total + rate
    mean = total / len(rates)
    upper = max(slowest, mean / 4)
    growth = (total / upper) ** (1 / _INTERVALS)
    curve[0, 0], curve[0, 1] = 0.0, respond(p, user, 0.0, price, ways).priced
    corners, lower = 1, slowest
    for _ in range(_INTERVALS):
        upper *= growth
        cost = respond(p, user, upper, price, ways).priced
        while corners > 1:
            before, last = curve[corners - 2], curve[corners - 1]
            if (last[1] - before[1]) * (lower - last[0]) < (cost - last[1]) * (last[0] - before[0]):
                break
            corners -= 1
        curve[corners, 0], curve[corners, 1] = lower, cost
        corners, lower = corners + 1, upper
    return corners, mean


@kernel
def _dual(
    params: Params, users: Array, table: Array, ways: int, price: float, known_cost: float
) -> float:
    """The best bound that Polyak's subgradient steps on the rates' prices find."""
    p = params[0]
    n_users, n_subcarriers = table.shape
    curves = np.empty((n_users, _INTERVALS + 1, 2))
    corners, bought = np.empty(n_users, np.int64), np.zeros(n_users, np.int64)
    means, prices, excess = np.empty(n_users), np.zeros(n_users), np.empty(n_users)
    for k in range(n_users):
        corners[k], means[k] = _cost_curve(p, users[k], table[k], price, ways, curves[k])
    best, pace, stalled = -math.inf, 1.0, 0
    for _ in range(_STEPS):
        bound = -price * p.server_frequency_hz
        for k in range(n_users):
            i = bought[k]
            for step in (-1, 1):
                while 0 <= i + step < corners[k] and (
                    curves[k, i + step, 1] - curves[k, i, 1]
                    <= prices[k] * (curves[k, i, 0] - curves[k, i + step, 0])
                ):
                    i += step
            bought[k], excess[k] = i, curves[k, i, 0]
            bound += curves[k, i, 1] + prices[k] * curves[k, i, 0]
        for n in range(n_subcarriers):
            owner = 0
            for k in range(n_users):
                if prices[k] * table[k, n] > prices[owner] * table[owner, n]:
                    owner = k
            bound -= prices[owner] * table[owner, n]
            excess[owner] -= table[owner, n]
        best, stalled = max(best, bound), 0 if bound > best else stalled + 1
        if stalled == _PATIENCE:
            pace, stalled = pace / 2, 0
        # Rates are measured in subcarriers, so that near and far users move alike.
        norm = 1e-2
        for k in range(n_users):
            norm += (excess[k] / means[k]) ** 2
        for k in range(n_users):
            change = pace * (known_cost - bound) / norm * excess[k] / means[k] / means[k]
            prices[k] = max(prices[k] + change, 0.0)
    return max(best, 0.0)


def slot_bounds(config: OFDMAConfig, states: State) -> Array:
    """The bound of each slot, at the server's price that ``joint`` ends with.

    Where tasks are dropped that price jumps, so parts of a penalty for each user's even share of
    the server are tried too.
    """
    params, ways = config.params.copy(), useful_ways(config)
    params["slot_s"] *= TOLERANCE
    even_hz = config.server_frequency_hz / config.n_users
    extra_prices = [
        part * config.failure_penalty / even_hz for part in (0, 0.03, 0.06, 0.12, 0.25, 0.5)
    ]
    bounds = []
    for users, table in slots(params, states):
        found = search(params, users, table, ways)
        prices = [found.price, *(extra_prices if (found.plan["way"] == DROPPED).any() else [])]
        bounds.append(max(_dual(params, users, table, ways, x, found.cost) for x in prices))
    return np.array(bounds)


def lagrangian_bound(config: OFDMAConfig, states: State, outcomes: Outcome) -> float:
    return float(slot_bounds(config, states).sum())
