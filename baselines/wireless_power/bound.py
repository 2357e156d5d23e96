"""An upper bound on the weighted rate, by Lagrangian relaxation of the slot's length.

At a price of time, and for a harvest's share a, a device is worth its local rate times a^⅓ or its
upload's profit times a, whatever the others do. As a grows the devices turn to offloading one by
one, so one of N + 1 sets is the best, and each has its best a in closed form.
"""

import math

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Record
from mec_gym.core.system.outcome import LOCAL, NO_TASK, OFFLOAD
from mec_gym.models.wireless_power.shares import Devices, Load, Upload, added, best_upload, load_of

#: The mode of a device that the search has not fixed.
FREE = NO_TASK


@kernel
def _priced(load: Load, even: Upload, odd: Upload, price: float) -> tuple[float, float]:
    """The most that these modes give at the price, and the share of the slot that they leave."""
    net_price = price - load.even * even.profit - load.odd * odd.profit
    root = math.sqrt(load.local / (3 * net_price)) if 3 * net_price > load.local else 1.0
    used = root**3 * (1 + load.even * even.share + load.odd * odd.share)
    return price + load.local * root - net_price * root**3, 1 - used


@kernel
def relax(
    p: Record, devices: Devices, fixed: Array, price: float, modes: Array
) -> tuple[float, float]:
    """A bound on the rate of all modes that agree with `fixed`, and its slope in the price.

    The bound is convex in the price. The modes that reach it are written into `modes`.
    """
    uploads = best_upload(p, 0, price), best_upload(p, 1, price)
    free = np.flatnonzero(fixed == FREE)
    offload_gain = np.empty(len(free))
    for i, n in enumerate(free):
        offload_gain[i] = uploads[n % 2].profit * devices.snr[n] / devices.local[n]
    order = free[np.argsort(-offload_gain)]
    for device, mode in enumerate(fixed):
        modes[device] = LOCAL if mode == FREE else mode
    load, sent = load_of(devices, modes), 0
    bound, slope = _priced(load, uploads[0], uploads[1], price)
    for i, n in enumerate(order):
        load = added(added(load, devices, n, LOCAL, -1.0), devices, n, OFFLOAD, 1.0)
        value, left = _priced(load, uploads[0], uploads[1], price)
        if value > bound:
            bound, slope, sent = value, left, i + 1
    for n in order[:sent]:
        modes[n] = OFFLOAD
    return bound, slope
