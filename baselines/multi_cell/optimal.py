"""The slot's optimum, by branch and bound over the channels."""

import math

import numpy as np

from baselines.cells.options import fallback_of
from baselines.multi_cell import packing
from baselines.multi_cell.packing import MAX_GROUPS, Groups
from baselines.multi_cell.problem import Plan, Problem, decide, empty_plan
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array
from mec_gym.models.multi_cell.config import MultiCellConfig
from mec_gym.models.multi_cell.types import Decision, State


def assignments(config: MultiCellConfig) -> float:
    """The ways to assign the channels: infinite where the groups are too many to list."""
    devices, channels, cells = config.devices_per_cell, config.n_channels, config.n_cells
    if cells * math.log(devices + 1) + math.log(channels) > math.log(MAX_GROUPS):
        return math.inf
    senders = range(min(devices, channels) + 1)
    return sum(math.comb(devices, m) * math.perm(channels, m) for m in senders) ** cells


@kernel
def _mark(groups: Groups, g: int, sending: Array, change: int) -> bool:
    """Count the group's devices in or out, and say whether none of them sends twice."""
    once = True
    while groups.device[g] >= 0:
        sending[groups.device[g]] += change
        once &= sending[groups.device[g]] < 2
        g = groups.parent[g]
    return once


@kernel
def _branch(
    problem: Problem, groups: Groups, prices: Array, paid: Array, tops: Array, order: Array
) -> Array:
    """The best group for each channel. `order` has each channel's groups, the likeliest first."""
    channels = len(tops)
    best, best_saving = groups.first[:-1].copy(), 0.0
    position, sending = groups.first - 1, np.zeros(len(prices), np.int64)
    # At each depth: the saving so far, and the most that the remaining channels can add.
    saved, ahead = np.zeros(channels + 1), np.zeros(channels + 1)
    ahead[0] = prices.sum() + tops.sum()
    n = 0
    while n >= 0:
        if n == channels and saved[n] > best_saving:
            best_saving = saved[n]
            for channel in range(channels):
                best[channel] = order[position[channel]]
        position[n] += 1
        if n == channels or position[n] == groups.first[n + 1]:
            position[n] = groups.first[n] - 1
            n -= 1
            if n >= 0:
                _mark(groups, order[position[n]], sending, -1)
            continue
        g = order[position[n]]
        ahead[n + 1] = ahead[n] - tops[n] - paid[g]
        if saved[n] + groups.ceiling[g] + ahead[n + 1] <= best_saving:
            continue
        if _mark(groups, g, sending, 1):
            if not groups.solved[g]:
                packing.solve(problem, groups, n, g)
            saved[n + 1] = saved[n] + groups.saving[g]
            if saved[n + 1] + ahead[n + 1] > best_saving:
                n += 1
                continue
        _mark(groups, g, sending, -1)
    return best


def _plan(problem: Problem) -> Plan:
    _, cells, channels = problem.snr_per_w.shape
    choices = 1 + np.bincount(problem.links["cell"][:, 0])
    groups = packing.list_groups(problem, np.arange(cells), channels * int(choices.prod()))
    prices, paid = packing.price_devices(problem, groups)[1], np.zeros_like(groups.ceiling)
    tops = [packing.top_group(problem, groups, n, prices, paid) for n in range(channels)]
    net = (groups.ceiling - paid)[: groups.first[-1]]
    order = np.lexsort((-net, np.repeat(np.arange(channels), np.diff(groups.first))))
    plan = empty_plan(problem)
    for n, g in enumerate(_branch(problem, groups, prices, paid, net[tops], order)):
        members = packing.members_of(groups, g)
        cell = problem.links["cell"][members, n]
        plan.sender[n, cell], plan.power_w[n, cell] = members, packing.solve(problem, groups, n, g)
    return plan


def optimal(config: MultiCellConfig, state: State) -> Decision:
    """Ours. Every assignment of channels that the priced ceiling does not rule out, at its best
    powers. It is exact because the powers on one channel are a convex problem.
    """
    return decide(config, state, fallback_of(config.params, state, config.failure_penalty), _plan)
