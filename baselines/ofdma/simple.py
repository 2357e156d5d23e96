"""The plain comparisons."""

import math

import numpy as np

from baselines.ofdma.joint import search
from baselines.ofdma.response import DROPPED, WHOLE, useful_ways
from baselines.ofdma.server import share_server
from baselines.ofdma.slots import QUICK_NODES, Solution, decide, owned_rates, round_robin_owners
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import DROP, LOCAL
from mec_gym.models.ofdma.config import OFDMAConfig
from mec_gym.models.ofdma.dynamics import users_of
from mec_gym.models.ofdma.encoding import all_dropped
from mec_gym.models.ofdma.types import Decision, State


def _round_robin(params: Params, users: Array, table: Array, ways: int) -> Solution:
    owners = round_robin_owners(*table.shape)
    rates = owned_rates(table, owners)
    plan, cost, price = share_server(params[0], users, rates, ways, math.inf, 16 * QUICK_NODES)
    return Solution(plan, owners, cost, price)


def round_robin(config: OFDMAConfig, state: State) -> Decision:
    """Subcarriers given in turn, with the best ratios and frequencies for them."""
    return decide(config, state, _round_robin, useful_ways(config))


def all_offload(config: OFDMAConfig, state: State) -> Decision:
    """Whole tasks only, by the search of ``joint``. Those that do not fit are dropped."""
    return decide(config, state, search, DROPPED | WHOLE)


def all_local(config: OFDMAConfig, state: State) -> Decision:
    """Tasks that their own CPU cannot finish in time are dropped."""
    in_time = users_of(config.params, state)["least_ratio"] == 0
    return all_dropped(state.gain.shape)._replace(mode=np.where(in_time, LOCAL, DROP))
