"""What the channels offer a device at its turn, and what its upload costs the others."""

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
from mec_gym.models.multi_cell.dynamics import Traffic, alone
from mec_gym.models.multi_cell.types import Decision, State

#: A device is offered this many of its best free channels.
RANKS = 4
# numba would compile a kernel anew for each Python literal that it is given.
NOBODY: Any = np.int64(-1)
#: The levels span at most this ratio of powers, 20 dB, so that they mean much the same everywhere.
_SPAN = 100
#: The share of its saving on a mean channel that a waiting device is expected to get.
_HOPE = 0.5
#: A channel's index (−1 for none), the SINR of a watt on it, and the highest power left.
_OFFER = np.dtype([("channel", "i8"), ("snr_per_w", "f8"), ("max_w", "f8")])
#: A `prospect`, and what it takes to work it out anew under more interference.
PROSPECT = np.dtype([(name, "f8") for name in ("saving", "staying", "gain", "noise_w", "max_w")])


class Offer(NamedTuple):
    snr_per_w: float
    max_w: float


@kernel
def _power_left(
    p: Record, state: State, draft: Decision, air: Traffic, b: int, k: int, n: int
) -> float:
    """The highest power at which device `k` on channel `n` makes no earlier upload fail."""
    max_w = p.max_power_w
    for j in range(p.n_cells):
        other, limit_w = air.sender[j, n], p.interference_limit_w
        if j == state.cell[b, k]:
            continue
        if other >= 0:
            task, power_w = task_of(p, state, b, other), draft.power_w[b, other]
            signal_w = power_w * state.gain[b, other, j, n]
            limit_w = min(limit_w, signal_w / least_snr(p, task, power_w) - p.noise_w)
        max_w = min(max_w, (limit_w - air.interference_w[j, n]) / state.gain[b, k, j, n])
    return max_w if max_w > 1e-30 else 1e-30


@kernel
def sinr_per_w(p: Record, state: State, air: Traffic, b: int, k: int, n: int) -> float:
    cell = state.cell[b, k]
    return state.gain[b, k, cell, n] / (p.noise_w + air.interference_w[cell, n])


@kernel
def offer_of(
    p: Record, state: State, draft: Decision, air: Traffic, b: int, k: int, n: int
) -> Offer:
    """What channel `n` offers a device, if it is free in the device's cell."""
    return Offer(sinr_per_w(p, state, air, b, k, n), _power_left(p, state, draft, air, b, k, n))


@kernel
def offers(p: Record, state: State, draft: Decision, air: Traffic, b: int, k: int) -> Array:
    """The channels that are free in the device's cell, by gain over noise and interference."""
    cell = state.cell[b, k]
    ranked: Array = np.zeros(RANKS, _OFFER)
    free = air.sender[cell] < 0
    for offer in ranked:
        offer.channel = -1
        for n in range(p.n_channels):
            snr_per_w = sinr_per_w(p, state, air, b, k, n)
            if free[n] and snr_per_w > offer.snr_per_w:
                offer.channel, offer.snr_per_w = n, snr_per_w
        if offer.channel >= 0:
            free[offer.channel] = False
            offer.max_w = _power_left(p, state, draft, air, b, k, offer.channel)
    return ranked


@kernel
def offer_at(ranked: Array, rank: int) -> tuple[int, Offer]:
    """One of the `offers` as a channel and plain numbers. A record would die with its array."""
    return ranked[rank].channel, Offer(ranked[rank].snr_per_w, ranked[rank].max_w)


@kernel
def offered_powers(p: Record, task: Task, offer: Record | Offer) -> Range:
    low_w, high_w = powers(p, task, offer.snr_per_w, offer.max_w)
    return max(low_w, high_w / _SPAN), high_w


@kernel
def harm(
    p: Record, state: State, draft: Decision, air: Traffic, b: int, k: int, n: int, power_w: float
) -> float:
    """What device `k` at this power adds to the cost of those on channel `n`."""
    added = 0.0
    for j in range(p.n_cells):
        other = air.sender[j, n]
        if other >= 0:
            task, gain = task_of(p, state, b, other), state.gain[b, other, j, n]
            before_w = p.noise_w + air.interference_w[j, n]
            after_w = before_w + power_w * state.gain[b, k, j, n]
            added += cost(task, offload(p, task, gain / after_w, draft.power_w[b, other]))
            added -= cost(task, offload(p, task, gain / before_w, draft.power_w[b, other]))
    return added if added > 0 else 0.0


@kernel
def prospect(p: Record, task: Task, staying: float, snr_per_w: float, max_w: float) -> float:
    """A channel's part in what a waiting device may save: a share of what full power would."""
    usage = offload(p, task, snr_per_w, max_w)
    saving = staying - cost(task, usage)
    return _HOPE * saving / p.n_channels if saving > 0 and feasible(task, usage) else 0.0


@kernel
def prospects(
    p: Record, state: State, draft: Decision, air: Traffic, decided: Array, b: int, found: Array
) -> None:
    """Fill in a `PROSPECT` for each device and channel. It is 0 but for waiting ones on free ones.

    Passing the state to a kernel takes longer than these formulas, so this does it once.
    """
    limited = p.interference_limit_w < np.inf
    for k, cell in enumerate(state.cell[b]):
        if decided[b, k]:
            for n in range(p.n_channels):
                found[k, n].saving = 0.0
            continue
        task = task_of(p, state, b, k)
        staying = cost(task, local(p, task, draft.frequency_hz[b, k]))
        for n in range(p.n_channels):
            each = found[k, n]
            each.saving, each.staying, each.gain = 0.0, staying, state.gain[b, k, cell, n]
            if air.sender[cell, n] < 0:
                each.noise_w = p.noise_w + air.interference_w[cell, n]
                each.max_w = alone(p, state, b, k, n)[1] if limited else p.max_power_w
                each.saving = prospect(p, task, staying, each.gain / each.noise_w, each.max_w)
