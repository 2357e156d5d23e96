"""The slot as a packing problem: give each channel one group, and no device to two channels.

It is solved by Lagrangian relaxation. With a price on each device the channels are independent, and
each takes the group that saves most after prices. Those savings plus all prices are an upper bound
(*ceiling*) on what any decision saves, whatever the prices, and subgradient steps lower it. A
group's powers are optimised only once its own ceiling puts it on top.
"""

from typing import NamedTuple

import numpy as np

from baselines.multi_cell.power_control import best_powers
from baselines.multi_cell.problem import Problem, group_of
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array

#: The most groups, over all channels, that are listed at once.
MAX_GROUPS = 16_000
_STEPS = 40


class Groups(NamedTuple):
    """Each way to take at most one device from each of some cells, channel after channel.

    A group is its `parent` and one more `device`. A channel's first group is the empty one.
    """

    first: Array  # [N + 1]
    parent: Array
    device: Array
    #: The most that the group can save.
    ceiling: Array
    solved: Array
    #: What it saves at its best powers, once it is solved.
    saving: Array


@kernel
def list_groups(problem: Problem, cells: Array, most: int) -> Groups:
    """A device that saves nothing on a channel alone is in no group there."""
    devices, channels = problem.links.shape
    first = np.zeros(channels + 1, np.int64)
    parent, device = np.full(most, -1), np.full(most, -1)
    ceiling, solved = np.zeros(most), np.ones(most, np.bool_)
    count = 0
    for n in range(channels):
        count += 1
        for cell in cells:
            earlier = count
            for k in range(devices):
                link = problem.links[k, n]
                for g in range(first[n], earlier if link.cell == cell and link.saving > 0 else 0):
                    parent[count], device[count] = g, k
                    ceiling[count], solved[count] = ceiling[g] + link.saving, g == first[n]
                    count += 1
        first[n + 1] = count
    return Groups(first, parent, device, ceiling, solved, ceiling.copy())


@kernel
def members_of(groups: Groups, g: int) -> Array:
    m, ancestor = 0, g
    while groups.device[ancestor] >= 0:
        m, ancestor = m + 1, groups.parent[ancestor]
    members = np.empty(m, np.int64)
    for i in range(m):
        members[i], g = groups.device[g], groups.parent[g]
    return members


@kernel
def solve(problem: Problem, groups: Groups, n: int, g: int) -> Array:
    """The group's best powers. It notes what they save, and lowers the group's ceiling."""
    group = group_of(problem, n, members_of(groups, g))
    power_w = np.empty(len(group.links))
    for i in range(len(power_w)):
        power_w[i] = group.links[i].best_w
    if len(power_w) > 1:
        groups.saving[g], ceiling = best_powers(group, power_w, len(power_w), 0.0)
        groups.ceiling[g], groups.solved[g] = min(ceiling, groups.ceiling[g]), True
    return power_w


@kernel
def top_group(problem: Problem, groups: Groups, n: int, prices: Array, paid: Array) -> int:
    """The group with the highest ceiling after prices. It fills `paid` with each group's prices."""
    top = groups.first[n]
    paid[top] = 0.0
    for g in range(top + 1, groups.first[n + 1]):
        paid[g] = paid[groups.parent[g]] + prices[groups.device[g]]
        if groups.solved[g] and groups.ceiling[g] - paid[g] > groups.ceiling[top] - paid[top]:
            top = g
    for g in range(groups.first[n] + 1, groups.first[n + 1]):
        needed = groups.ceiling[top] - paid[top] + paid[g]
        if not groups.solved[g] and groups.ceiling[g] > needed:
            added = problem.links[groups.device[g], n].saving
            groups.ceiling[g] = min(groups.ceiling[g], groups.ceiling[groups.parent[g]] + added)
            if groups.ceiling[g] > needed:
                solve(problem, groups, n, g)
            if groups.ceiling[g] > needed:
                top = g
    return top


@kernel
def price_devices(problem: Problem, groups: Groups) -> tuple[float, Array]:
    """A ceiling on what the groups' devices save together, and the prices that prove it."""
    devices, channels = problem.links.shape
    worth, prices, best_prices = np.zeros(devices), np.zeros(devices), np.zeros(devices)
    for n in range(channels):
        for g in range(groups.first[n] + 1, groups.first[n + 1]):
            k = groups.device[g]
            worth[k] = max(worth[k], problem.links[k, n].saving)
            prices[k] = 0.5 * worth[k]
    paid, taken = np.empty(len(groups.parent)), np.empty(devices)
    lowest, length = np.inf, 0.2
    for _ in range(_STEPS):
        ceiling = prices.sum()
        taken[:] = 0
        for n in range(channels):
            g = top_group(problem, groups, n, prices, paid)
            ceiling += groups.ceiling[g] - paid[g]
            while groups.device[g] >= 0:
                taken[groups.device[g]] += 1
                g = groups.parent[g]
        for k in range(devices):
            if ceiling < lowest:
                best_prices[k] = prices[k]
            prices[k] = max(prices[k] + length * worth[k] * min(taken[k] - 1, 1), 0.0)
        lowest, length = min(lowest, ceiling), 0.9 * length
    return lowest, best_prices
