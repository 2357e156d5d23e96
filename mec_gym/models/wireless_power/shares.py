"""The best time shares for given modes: the convex problem of Bi and Zhang (2018).

The slot's length has a Lagrange multiplier, the *price* of time. At a price, an upload has one best
SNR, which depends on the device's weight alone, so its share is in proportion to its `full_snr`.
The problem thus depends only on the three sums of a `Load`, and one root search on the price solves
it.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.outcome import LOCAL, OFFLOAD
from mec_gym.models.wireless_power.dynamics import harvested_w, local_bps, weight_of
from mec_gym.models.wireless_power.types import Decision
from mec_gym.physics.lambert import principal_branch
from mec_gym.physics.radio import LN2

#: What results say of a policy that leaves the shares to this module.
RULE = "the convex solution sets the time shares"


class Devices(NamedTuple):
    """What each device of one slot would achieve in either mode. Both are ``[devices]``."""

    #: Its weighted local rate, if the access point radiated all slot long.
    local: Array
    snr: Array  # its `full_snr`


class Load(NamedTuple):
    """Sums of `Devices`: over the local ones, and over those of each weight that offload."""

    local: float
    even: float
    odd: float


class Upload(NamedTuple):
    """The best upload at a price of time, for a unit of `full_snr` and of the harvest's share."""

    share: float
    #: Its weighted rate, less the price of its share.
    profit: float
    #: How the share changes with the price.
    slope: float


class Solution(NamedTuple):
    #: The weighted rate, in bit/s.
    rate: float
    price: float
    harvest_share: float


@kernel
def full_snr(p: Record, gain: float) -> float:
    """The SNR of an upload that lasts as long as the harvest."""
    return harvested_w(p, gain, 1.0) * gain / p.noise_w


@kernel
def per_nat(p: Record, device: int) -> float:
    """The weighted rate of an upload for each unit of ln(1 + SNR)."""
    return weight_of(p, device) * p.bandwidth_hz / (p.overhead * LN2)


@kernel
def devices_of(p: Record, gain: Array) -> Devices:
    devices = Devices(np.empty(len(gain)), np.empty(len(gain)))
    for n in range(len(gain)):
        devices.local[n] = weight_of(p, n) * local_bps(p, gain[n], 1.0)
        devices.snr[n] = full_snr(p, gain[n])
    return devices


@kernel
def added(load: Load, devices: Devices, n: int, mode: int, sign: float) -> Load:
    """The load with device n in this mode added, or with a `sign` of −1 taken out."""
    if mode == LOCAL:
        return Load(max(load.local + sign * devices.local[n], 0.0), load.even, load.odd)
    snr = sign * devices.snr[n] * (mode == OFFLOAD)
    if n % 2:
        return Load(load.local, load.even, max(load.odd + snr, 0.0))
    return Load(load.local, max(load.even + snr, 0.0), load.odd)


@kernel
def load_of(devices: Devices, modes: Array) -> Load:
    load = Load(0.0, 0.0, 0.0)
    for n in range(len(modes)):
        load = added(load, devices, n, modes[n], 1.0)
    return load


@kernel
def best_upload(p: Record, device: int, price: float) -> Upload:
    """x = ln(1 + SNR) solves x − 1 + e⁻ˣ = price / `per_nat`, which needs Lambert's W₀."""
    worth = per_nat(p, device)
    signal = principal_branch(-math.expm1(-price / worth))  # SNR / (1 + SNR)
    noise = math.exp(-price / worth - signal)  # 1 / (1 + SNR)
    return Upload(noise / signal, worth * noise, -noise / (worth * signal**3))


@kernel
def solve(p: Record, load: Load) -> Solution:
    """The price is what a little more harvesting would be worth, with the slot full.

    That worth falls as the price rises, so the root lies between any price and its worth. Newton's
    steps, on a log scale, stand in for the bisection's wherever they stay inside that bracket.
    """
    if load.even + load.odd == 0:
        return Solution(load.local, load.local / 3, 1.0)
    uploads = per_nat(p, 0) * math.log1p(load.even / 3) + per_nat(p, 1) * math.log1p(load.odd / 3)
    at, low, high = math.log(load.local / 3 + uploads), -math.inf, math.inf
    for _ in range(100):
        price = math.exp(at)
        even, odd = best_upload(p, 0, price), best_upload(p, 1, price)
        # The uploads' time and profit, for each unit of the harvest's share.
        time = load.even * even.share + load.odd * odd.share
        profit = load.even * even.profit + load.odd * odd.profit
        root = np.cbrt(1 + time)
        worth = max(load.local / 3 * root * root + profit, 1e-300)
        excess = math.log(worth) - at
        if abs(excess) < 1e-12:
            break
        low, high = max(low, at + min(excess, 0.0)), min(high, at + max(excess, 0.0))
        slope = 2 / 9 * load.local / root * (load.even * even.slope + load.odd * odd.slope) - time
        newton = at + excess / (1 - price * slope / worth)
        at = newton if low <= newton <= high else (low + high) / 2
    return Solution(load.local / root + (profit + price * time) / (1 + time), price, 1 / (1 + time))


@kernel
def set_shares(params: Params, gain: Array, decision: Decision) -> None:
    """Write the best shares for the decision's modes into it."""
    p = params[0]
    for b in range(len(gain)):
        devices = devices_of(p, gain[b])
        _, price, harvest_share = solve(p, load_of(devices, decision.mode[b]))
        shares = best_upload(p, 0, price).share, best_upload(p, 1, price).share
        decision.harvest_share[b] = harvest_share
        for n in range(gain.shape[1]):
            share = harvest_share * devices.snr[n] * shares[n % 2]
            decision.upload_share[b, n] = share if decision.mode[b, n] == OFFLOAD else 0.0


def with_best_shares(params: Params, gain: Array, modes: Array | int) -> Decision:
    """The decision with these modes and their best time shares.

    `gain` is ``[copies, devices]``, and `modes` has that shape or is one mode for all.
    """
    decision = Decision(
        np.full(gain.shape, modes, np.int64), np.empty(gain.shape), np.empty(len(gain))
    )
    set_shares(params, np.ascontiguousarray(gain, float), decision)
    return decision
