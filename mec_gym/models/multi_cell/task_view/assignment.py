"""Changing who sends on a channel, one device at a time, so that no upload ever fails."""

from typing import NamedTuple

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import at_level
from mec_gym.core.numerics.types import Record
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD
from mec_gym.models.cells.device import can_offload, cheapest_run, cost, offload, task_of
from mec_gym.models.multi_cell.dynamics import Traffic
from mec_gym.models.multi_cell.task_view.candidates import (
    NOBODY,
    harm,
    offer_at,
    offered_powers,
    offers,
    sinr_per_w,
)
from mec_gym.models.multi_cell.types import Decision, State

#: The levels that a displaced device tries.
_REFUGE_LEVELS = (1.0, 0.8, 0.55, 0.25)


class Slot(NamedTuple):
    """One copy's slot as it is being decided."""

    state: State
    draft: Decision
    air: Traffic
    b: int


@kernel
def stay_cost(p: Record, slot: Slot, k: int) -> float:
    """The cost of the device's task if it is not sent."""
    return min(cheapest_run(p, task_of(p, slot.state, slot.b, k))[1], p.failure_penalty)


@kernel
def stay(p: Record, state: State, draft: Decision, b: int, k: int) -> None:
    """The device runs its task at the cheapest frequency, or drops it if that costs less."""
    frequency_hz, running = cheapest_run(p, task_of(p, state, b, k))
    runs = running < p.failure_penalty
    draft.mode[b, k], draft.frequency_hz[b, k] = LOCAL if runs else DROP, frequency_hz * runs
    draft.channel[b, k], draft.power_w[b, k] = 0, 0.0


@kernel
def _radiate(p: Record, slot: Slot, k: int, n: int, power_w: float) -> None:
    state, _, air, b = slot
    for j in range(p.n_cells):
        if j != state.cell[b, k]:
            total_w = air.interference_w[j, n] + power_w * state.gain[b, k, j, n]
            air.interference_w[j, n] = max(total_w, 0.0)


@kernel
def seat(p: Record, slot: Slot, k: int, n: int, power_w: float) -> None:
    """The device sends on a channel that is free in its cell."""
    state, draft, air, b = slot
    draft.mode[b, k], draft.frequency_hz[b, k] = OFFLOAD, 0.0
    draft.channel[b, k], draft.power_w[b, k] = n, power_w
    air.sender[state.cell[b, k], n] = k
    _radiate(p, slot, k, n, power_w)


@kernel
def saving(p: Record, slot: Slot, k: int, n: int, power_w: float, staying: float) -> float:
    """What the system saves if a device that stays at the cost `staying` takes a free channel."""
    state, draft, air, b = slot
    task, snr_per_w = task_of(p, state, b, k), sinr_per_w(p, state, air, b, k, n)
    own = cost(task, offload(p, task, snr_per_w, power_w))
    return staying - own - harm(p, state, draft, air, b, k, n, power_w)


@kernel
def lift(p: Record, slot: Slot, k: int) -> float:
    """Make the device stay, and return what that adds to the system's cost."""
    state, draft, air, b = slot
    mode, n, power_w = draft.mode[b, k], draft.channel[b, k], draft.power_w[b, k]
    stay(p, state, draft, b, k)
    if mode != OFFLOAD:
        return stay_cost(p, slot, k) - p.failure_penalty if mode == DROP else 0.0
    air.sender[state.cell[b, k], n] = NOBODY
    _radiate(p, slot, k, n, -power_w)
    return saving(p, slot, k, n, power_w, stay_cost(p, slot, k))


@kernel
def vacate(p: Record, slot: Slot, cell: int, n: int) -> float:
    """Free a channel of a cell, and return what that adds to the system's cost.

    Its sender moves to its best free channel if that saves something, and else stays.
    """
    state, draft, air, b = slot
    k = air.sender[cell, n]
    if k < 0:
        return 0.0
    refuge, offer = offer_at(offers(p, state, draft, air, b, k), 0)
    added, task, staying = lift(p, slot, k), task_of(p, state, b, k), stay_cost(p, slot, k)
    most, best_w = 0.0, 0.0
    if refuge >= 0 and can_offload(p, task, offer.snr_per_w, offer.max_w):
        low_w, high_w = offered_powers(p, task, offer)
        for level in _REFUGE_LEVELS:
            power_w = at_level(level, low_w, high_w)
            saved = saving(p, slot, k, refuge, power_w, staying)
            if saved > most:
                most, best_w = saved, power_w
    if best_w:
        seat(p, slot, k, refuge, best_w)
    return added - most
