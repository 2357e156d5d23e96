"""Changing who sends on a channel, one device at a time, so that no upload ever fails."""

from typing import NamedTuple

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import at_level
from mec_gym.core.numerics.types import Record
from mec_gym.core.system.outcome import DROP, OFFLOAD
from mec_gym.models.cells.device import can_offload, cost, local_or_drop, offload, task_of
from mec_gym.models.multi_cell.dynamics import Traffic
from mec_gym.models.multi_cell.task_view import candidates
from mec_gym.models.multi_cell.task_view.candidates import NOBODY
from mec_gym.models.multi_cell.types import Decision, State

#: The levels that a displaced device tries.
_TRIAL_LEVELS = (1.0, 0.8, 0.55, 0.25)


class Allocation(NamedTuple):
    """Copy `b`'s decision so far, and the traffic that it causes. Both are changed in place."""

    state: State
    draft: Decision
    traffic: Traffic
    b: int


@kernel
def fallback_cost(p: Record, slot: Allocation, k: int) -> float:
    """The cost of the device's task if it is not sent."""
    return local_or_drop(p, task_of(p, slot.state, slot.b, k), p.failure_penalty)[2]


@kernel
def keep_local(p: Record, state: State, draft: Decision, b: int, k: int) -> None:
    """The device runs its task at the cheapest frequency, or drops it if that costs less."""
    task = task_of(p, state, b, k)
    draft.mode[b, k], draft.frequency_hz[b, k], _ = local_or_drop(p, task, p.failure_penalty)
    draft.channel[b, k], draft.power_w[b, k] = 0, 0.0


@kernel
def _add_interference(p: Record, slot: Allocation, k: int, n: int, power_w: float) -> None:
    state, _, traffic, b = slot
    for j in range(p.n_cells):
        if j != state.cell[b, k]:
            total_w = traffic.interference_w[j, n] + power_w * state.gain[b, k, j, n]
            traffic.interference_w[j, n] = max(total_w, 0.0)


@kernel
def assign(p: Record, slot: Allocation, k: int, n: int, power_w: float) -> None:
    """The device sends on a channel that is free in its cell."""
    state, draft, traffic, b = slot
    draft.mode[b, k], draft.frequency_hz[b, k] = OFFLOAD, 0.0
    draft.channel[b, k], draft.power_w[b, k] = n, power_w
    traffic.sender[state.cell[b, k], n] = k
    _add_interference(p, slot, k, n, power_w)


@kernel
def saving(p: Record, slot: Allocation, k: int, n: int, power_w: float, fallback: float) -> float:
    """The fall in total cost if device `k`, now at the cost `fallback`, takes channel `n`."""
    state, draft, traffic, b = slot
    task, snr_per_w = task_of(p, state, b, k), candidates.sinr_per_w(p, state, traffic, b, k, n)
    own = cost(task, offload(p, task, snr_per_w, power_w))
    return fallback - own - candidates.cost_to_others(p, state, draft, traffic, b, k, n, power_w)


@kernel
def remove(p: Record, slot: Allocation, k: int) -> float:
    """Take the device off its channel, to its fallback. Returns what that adds to the cost."""
    state, draft, traffic, b = slot
    mode, n, power_w = draft.mode[b, k], draft.channel[b, k], draft.power_w[b, k]
    keep_local(p, state, draft, b, k)
    if mode != OFFLOAD:
        return fallback_cost(p, slot, k) - p.failure_penalty if mode == DROP else 0.0
    traffic.sender[state.cell[b, k], n] = NOBODY
    _add_interference(p, slot, k, n, -power_w)
    return saving(p, slot, k, n, power_w, fallback_cost(p, slot, k))


@kernel
def free_channel(p: Record, slot: Allocation, cell: int, n: int) -> float:
    """Free channel `n` of a cell, and return what that adds to the total cost.

    Its sender changes to its best free channel if that saves something, and else stops sending.
    """
    state, draft, traffic, b = slot
    k = traffic.sender[cell, n]
    if k < 0:
        return 0.0
    new_channel = candidates.best_free_channels(p, state, traffic, b, k)[0]
    candidate = candidates.candidate_on(p, state, draft, traffic, b, k, new_channel)
    added, task, fallback = remove(p, slot, k), task_of(p, state, b, k), fallback_cost(p, slot, k)
    most, best_w = 0.0, 0.0
    if new_channel >= 0 and can_offload(p, task, candidate.snr_per_w, candidate.max_w):
        low_w, high_w = candidates.power_range(p, task, candidate)
        for level in _TRIAL_LEVELS:
            power_w = at_level(level, low_w, high_w)
            saved = saving(p, slot, k, new_channel, power_w, fallback)
            if saved > most:
                most, best_w = saved, power_w
    if best_w:
        assign(p, slot, k, new_channel, best_w)
    return added - most
