"""What the policies share: each solves one slot at a time.

``users`` is ``[K]`` records, ``table`` each user's rate on each subcarrier ``[K, N]`` in bit/s, and
``owners`` each subcarrier's user ``[N]``.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from baselines.ofdma.response import rate_table
from baselines.ofdma.server import decision_of
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.models.ofdma.config import OFDMAConfig
from mec_gym.models.ofdma.dynamics import users_of
from mec_gym.models.ofdma.types import Decision, State

#: The most branches that a quick policy spends on sharing the server.
QUICK_NODES = 16


class Solution(NamedTuple):
    plan: Array
    owners: Array
    cost: float
    #: The price of a hertz of the server's frequency.
    price: float


def slots(params: Params, state: State) -> Iterator[tuple[Array, Array]]:
    """Each copy's users, and the rate of each on each subcarrier."""
    users = users_of(params, state)
    return zip(users, rate_table(params, users, state.gain), strict=True)


def decide(
    config: OFDMAConfig, state: State, solve: Callable[..., Solution], *options: float
) -> Decision:
    """The decision of ``solve(params, users, table, *options)`` for each copy."""
    solutions = [solve(config.params, *slot, *options) for slot in slots(config.params, state)]
    plans, owners, _, _ = zip(*solutions, strict=True)
    return decision_of(np.array(plans), np.array(owners))


@kernel
def round_robin_owners(n_users: int, n_subcarriers: int) -> Array:
    """The owners when the users get one subcarrier each in turn."""
    owners = np.empty(n_subcarriers, np.int64)
    for n in range(n_subcarriers):
        owners[n] = n % n_users
    return owners


@kernel
def owned_rates(table: Array, owners: Array) -> Array:
    rates = np.zeros(len(table))
    for n, k in enumerate(owners):
        rates[k] += table[k, n]
    return rates
