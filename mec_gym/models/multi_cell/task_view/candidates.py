"""A device's candidate channels at its turn, and what its upload costs the other devices.

Here ``k`` is a device, ``n`` a channel and ``j`` a cell. A device's *fallback* is its cost if it
does not offload.
"""

from typing import Any, NamedTuple

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Range, Record
from mec_gym.models.cells.device import (
    Task,
    cost,
    feasible,
    least_snr,
    local,
    offload,
    powers,
    task_of,
)
from mec_gym.models.multi_cell.dynamics import Traffic, without_interference
from mec_gym.models.multi_cell.types import Decision, State

#: A device chooses among this many of its best channels.
RANKS = 4
# numba would compile a kernel anew for each Python literal that it is given.
NOBODY: Any = np.int64(-1)
#: The levels span at most this ratio of powers, 20 dB, so that they mean much the same everywhere.
_POWER_RATIO = 100
#: The share of its saving on a mean channel that a waiting device is expected to get.
_EXPECTED_SHARE = 0.5
#: An `expected_saving`, and its inputs, to work it out again under more interference.
SAVING_RECORD = np.dtype(
    [(name, "f8") for name in ("saving", "fallback", "gain", "noise_w", "max_w")]
)


class Candidate(NamedTuple):
    """A channel as one device finds it: its SINR for one watt, and the highest safe power (W)."""

    snr_per_w: float
    max_w: float


@kernel
def _power_left(
    p: Record, state: State, draft: Decision, traffic: Traffic, b: int, k: int, n: int
) -> float:
    """The highest power at which device `k` on channel `n` makes no earlier upload fail."""
    max_w = p.max_power_w
    for j in range(p.n_cells):
        other, limit_w = traffic.sender[j, n], p.interference_limit_w
        if j == state.cell[b, k]:
            continue
        if other >= 0:
            task, power_w = task_of(p, state, b, other), draft.power_w[b, other]
            signal_w = power_w * state.gain[b, other, j, n]
            limit_w = min(limit_w, signal_w / least_snr(p, task, power_w) - p.noise_w)
        max_w = min(max_w, (limit_w - traffic.interference_w[j, n]) / state.gain[b, k, j, n])
    return max_w if max_w > 1e-30 else 1e-30


@kernel
def sinr_per_w(p: Record, state: State, traffic: Traffic, b: int, k: int, n: int) -> float:
    cell = state.cell[b, k]
    return state.gain[b, k, cell, n] / (p.noise_w + traffic.interference_w[cell, n])


@kernel
def candidate_on(
    p: Record, state: State, draft: Decision, traffic: Traffic, b: int, k: int, n: int
) -> Candidate:
    """Channel `n` as a candidate for device `k`, if it is free in the device's cell.

    For n = -1, which stands for no free channel, the result means nothing.
    """
    max_w = _power_left(p, state, draft, traffic, b, k, n)
    return Candidate(sinr_per_w(p, state, traffic, b, k, n), max_w)


@kernel
def best_channels(
    p: Record, state: State, traffic: Traffic, b: int, k: int, usable: Array
) -> Array:
    """The device's `RANKS` best channels by SINR, from the best; −1 where there are too few.

    `usable` marks the channels to choose from, ``[channels]``. It is overwritten.
    """
    ranked = np.full(RANKS, NOBODY)
    for rank in range(RANKS):
        best = 0.0
        for n in range(p.n_channels):
            sinr = sinr_per_w(p, state, traffic, b, k, n)
            if usable[n] and sinr > best:
                ranked[rank], best = n, sinr
        if ranked[rank] >= 0:
            usable[ranked[rank]] = False
    return ranked


@kernel
def best_free_channels(p: Record, state: State, traffic: Traffic, b: int, k: int) -> Array:
    """`best_channels` among those that nobody uses in the device's cell."""
    return best_channels(p, state, traffic, b, k, traffic.sender[state.cell[b, k]] < 0)


@kernel
def power_range(p: Record, task: Task, candidate: Candidate) -> Range:
    """The powers (W) that the levels span: at most the top 20 dB of those that serve the task."""
    low_w, high_w = powers(p, task, candidate.snr_per_w, candidate.max_w)
    return max(low_w, high_w / _POWER_RATIO), high_w


@kernel
def cost_to_others(
    p: Record,
    state: State,
    draft: Decision,
    traffic: Traffic,
    b: int,
    k: int,
    n: int,
    power_w: float,
) -> float:
    """How much device `k`'s interference at this power raises the cost of others on channel `n`."""
    added = 0.0
    for j in range(p.n_cells):
        other = traffic.sender[j, n]
        if other >= 0:
            task, gain = task_of(p, state, b, other), state.gain[b, other, j, n]
            before_w = p.noise_w + traffic.interference_w[j, n]
            after_w = before_w + power_w * state.gain[b, k, j, n]
            added += cost(task, offload(p, task, gain / after_w, draft.power_w[b, other]))
            added -= cost(task, offload(p, task, gain / before_w, draft.power_w[b, other]))
    return added if added > 0 else 0.0


@kernel
def expected_saving(
    p: Record, task: Task, fallback: float, snr_per_w: float, max_w: float
) -> float:
    """One channel's part in what an undecided device is expected to save by offloading.

    It is `_EXPECTED_SHARE` of the saving at full power, over the number of channels.
    """
    usage = offload(p, task, snr_per_w, max_w)
    saving = fallback - cost(task, usage)
    return _EXPECTED_SHARE * saving / p.n_channels if saving > 0 and feasible(task, usage) else 0.0


@kernel
def write_expected_savings(
    p: Record, state: State, draft: Decision, traffic: Traffic, decided: Array, b: int, found: Array
) -> None:
    """Fill `found`, ``[devices, channels]`` of `SAVING_RECORD`, with each `expected_saving`.

    The saving is 0 unless the device is yet to choose and the channel is free in its cell. Passing
    the state to a kernel takes longer than these formulas, so one call does them all.
    """
    limited = p.interference_limit_w < np.inf
    for k, cell in enumerate(state.cell[b]):
        if decided[b, k]:
            for n in range(p.n_channels):
                found[k, n].saving = 0.0
            continue
        task = task_of(p, state, b, k)
        fallback = cost(task, local(p, task, draft.frequency_hz[b, k]))
        for n in range(p.n_channels):
            each = found[k, n]
            each.saving, each.fallback, each.gain = 0.0, fallback, state.gain[b, k, cell, n]
            if traffic.sender[cell, n] < 0:
                each.noise_w = p.noise_w + traffic.interference_w[cell, n]
                max_w = without_interference(p, state, b, k, n)[1] if limited else p.max_power_w
                each.max_w, snr_per_w = max_w, each.gain / each.noise_w
                each.saving = expected_saving(p, task, fallback, snr_per_w, max_w)
