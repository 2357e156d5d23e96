"""The best modes, by branch and bound on the price of time."""

import math
import warnings
from typing import NamedTuple

import numpy as np

from baselines.catalog import Reference
from baselines.wireless_power.bound import FREE, relax
from baselines.wireless_power.modes import chooses_modes
from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Outcome, Params, Record
from mec_gym.core.system.outcome import LOCAL, OFFLOAD
from mec_gym.models.wireless_power.config import WirelessPowerConfig
from mec_gym.models.wireless_power.shares import Devices, devices_of, load_of, solve
from mec_gym.models.wireless_power.types import State

#: A branch is closed unless it could beat the best rate by this factor.
_BETTER = 1 + 1e-9
#: The most prices that are tried on one branch.
_PRICES = 30
#: By default a slot's branches times its devices stay below this, which takes about a second.
_WORK = 3_000_000
#: Up to this size the search is expected to finish, so that the reference is called the optimum.
_EXACT_DEVICES = 1000
_BRANCHES = Parameter("count", limits=(1, 1e12))


class Found(NamedTuple):
    """For each slot: the best modes found, their weighted rate, and what no modes exceed."""

    modes: Array
    rate: Array
    bound: Array


@kernel
def _copy(source: Array, target: Array) -> None:
    for n in range(len(source)):
        target[n] = source[n]


@kernel
def _examine(
    p: Record, devices: Devices, fixed: Array, price: float, rate: float, best: Array
) -> tuple[float, float, float, int]:
    """Lower a branch's bound over the price, and try the modes of each price against the `best`.

    Returns the best rate, the bound, the last price, and the device to branch on or −1 if the
    branch is closed. The bound is least where two sets of modes meet, and they name that device.
    """
    modes, bound = np.empty_like(best), math.inf
    # A price below the best one and a price above it: each with its bound, slope and modes.
    low, high = (0.0, math.inf, 0.0), (math.inf, math.inf, 0.0)
    below, above = best.copy(), best.copy()
    for _ in range(_PRICES):
        value, slope = relax(p, devices, fixed, price, modes)
        bound = min(bound, value)
        if bound <= rate * _BETTER:
            return rate, bound, price, -1
        solution = solve(p, load_of(devices, modes))
        if solution.rate > rate:
            rate = solution.rate
            _copy(modes, best)
        if slope < 0:
            low = price, value, slope
        else:
            high = price, value, slope
        _copy(modes, below if slope < 0 else above)
        if low[0] < solution.price < high[0]:
            price = solution.price
            continue
        # The bound lies above both tangents, so it cannot fall below their crossing.
        step = (high[1] - low[1] - high[2] * (high[0] - low[0])) / (low[2] - high[2])
        if not (0 < step < high[0] - low[0] and low[1] + low[2] * step <= rate * _BETTER):
            break
        price = low[0] + step
    device, rank = -1, (False, 0.0)
    for n in range(len(fixed)):
        if fixed[n] == FREE and (below[n] != above[n], devices.snr[n]) > rank:
            device, rank = n, (below[n] != above[n], devices.snr[n])
    return rate, bound, price, device if bound > rate * _BETTER else -1


@kernel
def _branched(devices: Devices, fixed: Array, device: int, mode: int) -> Array:
    """Fix a device's mode. To break symmetry, of identical devices the first ones offload."""
    child = fixed.copy()
    for n in range(device % 2, len(fixed), 2):
        is_bound = n <= device if mode == OFFLOAD else n >= device
        if is_bound and fixed[n] == FREE and devices.snr[n] == devices.snr[device]:
            child[n] = mode
    return child


@kernel
def _search(params: Params, gain: Array, max_branches: int) -> Found:
    p = params[0]
    found = Found(np.full(gain.shape, LOCAL, np.int8), np.empty(len(gain)), np.empty(len(gain)))
    for b in range(len(gain)):
        devices, best = devices_of(p, gain[b]), found.modes[b]
        rate = solve(p, load_of(devices, best)).rate
        price = solve(p, load_of(devices, np.full(len(best), OFFLOAD, np.int8))).price
        # The open branches, depth first: each with its parent's bound and price.
        branches, left = [(math.inf, price, np.full(len(best), FREE, np.int8))], max_branches
        while len(branches) and left:
            inherited, price, fixed = branches.pop()
            if inherited <= rate * _BETTER:
                continue
            left -= 1
            rate, bound, price, device = _examine(p, devices, fixed, price, rate, best)
            if device >= 0:
                for mode in (LOCAL, OFFLOAD) if best[device] == OFFLOAD else (OFFLOAD, LOCAL):
                    child = _branched(devices, fixed, device, mode)
                    branches.append((min(bound, inherited), price, child))
        found.rate[b] = found.bound[b] = rate
        for inherited, _, _ in branches:
            if inherited > rate * _BETTER:
                found.bound[b] = max(found.bound[b], inherited)
    return found


def search(config: WirelessPowerConfig, gain: Array, max_branches: int | None = None) -> Found:
    """The bound of a slot equals its rate unless the search gave up there."""
    if max_branches is None:
        max_branches = _WORK // config.n_devices
    return _search(config.params, gain, _BRANCHES.validate("max_branches", max_branches))


def _tell_if_open(found: Found, consequence: str) -> None:
    if (unsolved := found.bound > found.rate).any():
        # The text repeats from slot to slot, so that Python shows it once.
        within = 10 ** np.ceil(np.log10((found.bound / found.rate)[unsolved].max() - 1))
        warnings.warn(
            f"The search for the optimum gave up on a slot. Its best rate is proven to be within "
            f"{100 * within:g}% of the optimum. {consequence}",
            stacklevel=2,
        )


@chooses_modes
def optimal(config: WirelessPowerConfig, state: State, *, max_branches: int | None = None) -> Array:
    """Exact to 1e-9 of the rate. After `max_branches` in a slot it plays its best, and warns."""
    found = search(config, state.gain, max_branches)
    _tell_if_open(found, "optimal plays that; raise its option max_branches to search on.")
    return found.modes


def _least_cost(config: WirelessPowerConfig, states: State, outcomes: Outcome) -> float:
    found = search(config, states.gain)
    if config.n_devices <= _EXACT_DEVICES:
        _tell_if_open(found, "The reference takes the proven bound there.")
    return float(-config.slot_s * found.bound.sum())


def reference(config: WirelessPowerConfig) -> Reference:
    if config.n_devices <= _EXACT_DEVICES:
        return Reference("optimum", "optimum", _least_cost)
    return Reference("search's bound", "lower bound", _least_cost)
