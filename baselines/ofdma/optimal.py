"""The exact optimum of a small system."""

import math

import numpy as np

from baselines.ofdma.response import useful_ways
from baselines.ofdma.server import share_server
from baselines.ofdma.slots import Solution, decide, owned_rates
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.models.ofdma.config import OFDMAConfig
from mec_gym.models.ofdma.types import Decision, State

#: Sharing the server can branch on every user.
MAX_USERS = 12
MAX_ALLOCATIONS = 1_000_000
_ALL_NODES = 2 * 4**MAX_USERS


def enumerable(config: OFDMAConfig, limit: int = MAX_ALLOCATIONS) -> bool:
    """Whether there are at most `limit` ways to give every subcarrier to a user."""
    return config.n_users <= MAX_USERS and config.n_users**config.n_subcarriers <= limit


@kernel
def _enumerate(params: Params, users: Array, table: Array, ways: int) -> Solution:
    p = params[0]
    owners = np.zeros(table.shape[1], np.int64)
    plan, cost, price = share_server(
        p, users, owned_rates(table, owners), ways, math.inf, _ALL_NODES
    )
    best = Solution(plan, owners.copy(), cost, price)
    for _ in range(len(users) ** len(owners) - 1):
        for n in range(len(owners)):
            owners[n] = (owners[n] + 1) % len(users)
            if owners[n]:
                break
        rates = owned_rates(table, owners)
        plan, cost, price = share_server(p, users, rates, ways, best.cost, _ALL_NODES)
        if cost < best.cost:
            best = Solution(plan, owners.copy(), cost, price)
    return best


def optimal(config: OFDMAConfig, state: State) -> Decision:
    """Every allocation of the subcarriers, each with its best ratios and frequencies.

    A further subcarrier never harms its owner, so none needs to be left out.
    """
    return decide(config, state, _enumerate, useful_ways(config))
