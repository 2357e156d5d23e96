"""Iterated local search over who sends on which channel, with the best powers for each try.

A *move* here is one step of the search: a device joins, leaves or changes its channel.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from baselines.cells.options import dropped, fallback_of
from baselines.multi_cell.power_control import best_powers
from baselines.multi_cell.problem import Plan, Problem, decide, empty_plan, group_of
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array
from mec_gym.models.multi_cell.config import MultiCellConfig
from mec_gym.models.multi_cell.types import Decision, State

#: A move sets the powers of this many devices: those most coupled with the cell that changes.
_NEIGHBOURS = 5
#: With more cells there are fewer sweeps, and only moves that promise their device much are tried.
_MANY_CELLS = 30
#: The number of restarts is this over the number of device-channel pairs, up to _MAX_KICKS.
_EFFORT, _MAX_RESTARTS = 600, 12
_MEMORY = 4096
# numba would compile a kernel anew for each Python literal that it is given.
_NOBODY: Any = np.int64(-1)
_TRY: Any = np.False_
_KEEP: Any = np.True_


class _Search(NamedTuple):
    plan: Plan
    saving: Array  # [N]
    #: A hash table of the groups that were tried, and what each saved.
    keys: Array
    savings: Array


@kernel
def _solve(problem: Problem, plan: Plan, n: int, cell: int, k: int, keep: bool) -> float:
    """What channel `n` saves with `k` (or −1) as the cell's sender. `keep` makes it the plan."""
    cells = plan.sender.shape[1]
    members, power_w, coupling = np.empty(cells, np.int64), np.empty(cells), np.empty(cells)
    m = 0
    for j in range(cells):
        member = k if j == cell else plan.sender[n, j]
        if member < 0:
            continue
        watts, closeness = problem.links[member, n].best_w, math.inf
        if j != cell:
            watts, closeness = plan.power_w[n, j], problem.snr_per_w[member, cell, n]
            closeness += problem.snr_per_w[k, j, n] if k >= 0 else 0.0
        i, m = m, m + 1
        while i and coupling[i - 1] < closeness:
            members[i], power_w[i], coupling[i] = members[i - 1], power_w[i - 1], coupling[i - 1]
            i -= 1
        members[i], power_w[i], coupling[i] = member, watts, closeness
    group = group_of(problem, n, members[:m])
    saving = best_powers(group, power_w[:m], min(m, _NEIGHBOURS), 0.0)[0]
    if keep:
        plan.sender[n, cell] = k
        for i in range(m):
            plan.power_w[n, group.links[i].cell] = power_w[i]
    return saving


@kernel
def _gain(problem: Problem, search: _Search, n: int, cell: int, k: int) -> float:
    """What channel `n` gains with `k` as the cell's sender. Each group is solved once."""
    key = n + 1
    for j in range(search.plan.sender.shape[1]):
        key = key * 6364136223846793005 + (k if j == cell else search.plan.sender[n, j]) + 2
    slot = ((key * 6364136223846793005) >> 40) % _MEMORY
    if search.keys[slot] != key:
        search.keys[slot] = key
        search.savings[slot] = _solve(problem, search.plan, n, cell, k, _TRY)
    return search.savings[slot] - search.saving[n]


@kernel
def _assign(problem: Problem, search: _Search, n: int, cell: int, k: int) -> None:
    """Make `k` the cell's sender on channel `n`, and empty the channel if no powers serve it."""
    search.saving[n] = _solve(problem, search.plan, n, cell, k, _KEEP)
    if search.saving[n] == -math.inf:
        search.plan.sender[n], search.saving[n] = -1, 0.0


@kernel
def _channel_of(plan: Plan, cell: int, k: int) -> int:
    for n in range(len(plan.sender)):
        if plan.sender[n, cell] == k:
            return n
    return -1


@kernel
def _own_saving(problem: Problem, plan: Plan, k: int, n: int) -> float:
    """What `k` itself saves on channel `n` under the present interference, if no power changes."""
    if k < 0 or n < 0:
        return 0.0
    link, noise = problem.links[k, n], 1.0
    for j, other in enumerate(plan.sender[n]):
        if other >= 0 and j != link.cell:
            noise += plan.power_w[n, j] * problem.snr_per_w[other, link.cell, n]
    rate = math.log1p(link.best_w * problem.snr_per_w[k, link.cell, n] / noise)
    return max(link.reward - (link.time_price + link.energy_price * link.best_w) / rate, 0.0)


@kernel
def _try_move(problem: Problem, search: _Search, k: int, n: int, least: float) -> bool:
    """Put `k` on channel `n`, or take it off if it is there, if that gains more than `least`.

    The device that it displaces takes the channel that it leaves, or stops sending.
    """
    cell = problem.links[k, n].cell
    old_channel, displaced = _channel_of(search.plan, cell, k), search.plan.sender[n, cell]
    gain, replacement = 0.0, _NOBODY
    if old_channel == n:
        k, old_channel = _NOBODY, _NOBODY
    elif search.plan.sender.shape[1] > _MANY_CELLS:
        lost = max(
            _own_saving(problem, search.plan, displaced, n),
            _own_saving(problem, search.plan, k, old_channel),
        )
        if _own_saving(problem, search.plan, k, n) <= 0.7 * lost:
            return False
    if old_channel >= 0:
        gain = _gain(problem, search, old_channel, cell, _NOBODY)
        if displaced >= 0 and problem.links[displaced, old_channel].saving > 0:
            swapped = _gain(problem, search, old_channel, cell, displaced)
            if swapped > gain:
                gain, replacement = swapped, displaced
    # A device adds to a channel at most what it would save there alone.
    if k >= 0:
        emptied = _gain(problem, search, n, cell, _NOBODY) if displaced >= 0 else 0.0
        if emptied > -math.inf and gain + emptied + problem.links[k, n].saving <= least:
            return False
    if not gain + _gain(problem, search, n, cell, k) > least:
        return False
    if old_channel >= 0:
        _assign(problem, search, old_channel, cell, replacement)
    _assign(problem, search, n, cell, k)
    return True


@kernel
def _copy(source: Plan, target: Plan, saving: Array, target_saving: Array) -> None:
    for n in range(len(saving)):
        target_saving[n] = saving[n]
        for j in range(source.sender.shape[1]):
            target.sender[n, j], target.power_w[n, j] = source.sender[n, j], source.power_w[n, j]


@kernel
def _search(problem: Problem, pairs: Array, restarts: int) -> Plan:
    channels = problem.links.shape[1]
    search = _Search(
        empty_plan(problem), np.zeros(channels), np.zeros(_MEMORY, np.int64), np.empty(_MEMORY)
    )
    best, best_saving = empty_plan(problem), np.zeros(channels)
    for restart in range(restarts + 1 if len(pairs) else 0):
        forced = -1
        if restart:
            _copy(best, search.plan, best_saving, search.saving)
            forced, n = divmod(pairs[restart * 7919 % len(pairs)], channels)
            cell = problem.links[forced, n].cell
            old_channel = _channel_of(search.plan, cell, forced)
            if old_channel >= 0:
                _assign(problem, search, old_channel, cell, _NOBODY)
            search.plan.sender[n] = -1
            _assign(problem, search, n, cell, forced)
        for sweep in range(3 if len(best.sender[0]) > _MANY_CELLS else 12):
            moved = sweep == 0
            least = 1e-5 * search.saving.sum() / search.plan.sender.size
            for pair in pairs:
                k, n = divmod(pair, channels)
                # The first sweep builds around the device that was forced in.
                holder = search.plan.sender[n, problem.links[k, n].cell]
                if sweep or not restart or forced not in (k, holder):
                    moved |= _try_move(problem, search, k, n, least)
            if search.saving.sum() > best_saving.sum():
                _copy(search.plan, best, search.saving, best_saving)
            if not moved:
                break
    return best


def _plan(problem: Problem) -> Plan:
    saving = problem.links["saving"].ravel()
    pairs = np.argsort(-saving, kind="stable")[: np.count_nonzero(saving > 0)]
    return _search(problem, pairs, min(_EFFORT // saving.size, _MAX_RESTARTS, len(pairs)))


def local_search(config: MultiCellConfig, state: State) -> Decision:
    """Ours. Devices join, leave, replace each other and swap channels while the cost falls.

    Each move is priced with the best powers on the channels that it changes. From a local optimum,
    one channel is emptied for a device that is forced onto it, and the search goes on from there.
    """
    return decide(config, state, fallback_of(config.params, state, config.failure_penalty), _plan)


def all_offload(config: MultiCellConfig, state: State) -> Decision:
    """The same search without local computing: a task that gets no channel is dropped."""
    return decide(config, state, dropped(state, config.failure_penalty), _plan)
