"""One user's best ratio and server frequency, given its rate and a price on the frequency.

At a fixed frequency the cost is piecewise linear in the ratio, so the best split of a task is of
one of three kinds, or *ways*. Within each way the problem is convex, and its optimum is the root
of a cubic.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.models.ofdma.config import OFDMAConfig
from mec_gym.models.ofdma.dynamics import least_frequency, offload_s, served_cost, subcarrier_rate

#: The bits of a set of ways. The task is dropped; its offloaded part ends at the deadline; both
#: parts end together; or all of it is offloaded. The first two splits include a ratio of 0.
DROPPED, AT_DEADLINE, TOGETHER, WHOLE = 1, 2, 4, 8


class Response(NamedTuple):
    way: int
    server_hz: float
    ratio: float
    cost: float
    #: The cost plus the price of the frequency. It is infinite where no allowed way is feasible.
    priced: float


def useful_ways(config: OFDMAConfig) -> int:
    """Finishing early is of use only where latency has a cost."""
    return DROPPED | AT_DEADLINE | (TOGETHER | WHOLE if config.latency_weight else 0)


@kernel
def rate_table(params: Params, users: Array, gain: Array) -> Array:
    """The rate of each user on each subcarrier, for each copy."""
    rates = np.empty(gain.shape)
    for b in range(gain.shape[0]):
        for k in range(gain.shape[1]):
            for n in range(gain.shape[2]):
                rates[b, k, n] = subcarrier_rate(params[0], users[b, k], gain[b, k, n])
    return rates


@kernel
def cubic_root(c3: float, c2: float, c1: float, target: float, low: float, high: float) -> float:
    """The x with c3·x³ + c2·x² + c1·x = target, clipped to the interval. No c is negative."""
    if not ((c3 * low + c2) * low + c1) * low < target:
        return low
    # Without its cubic term the root is larger, and from above Newton's method cannot overshoot.
    x = min(2 * target / (c1 + math.sqrt(c1 * c1 + 4 * c2 * target)), high)
    for _ in range(200):
        excess = ((c3 * x + c2) * x + c1) * x - target
        if not excess > 1e-7 * target:
            break
        x -= excess / ((3 * c3 * x + 2 * c2) * x + c1)
    return max(x, low)


@kernel
def _split(p: Record, user: Record, rate: float, price: float, way: int) -> tuple[float, float]:
    """The best frequency and ratio in one way. The frequency is infinite where there is none."""
    upload_s, most_hz = user.bits / rate, p.server_frequency_hz
    square = p.energy_weight * p.server_capacitance * user.cycles
    whole_hz = least_frequency(p.slot_s, user, rate, 1.0)
    if way == WHOLE:
        if whole_hz > most_hz:
            return math.inf, 1.0
        urgency = p.latency_weight * user.cycles
        return cubic_root(2 * square, price, 0.0, urgency, whole_hz, most_hz), 1.0
    least_hz = least_frequency(p.slot_s, user, rate, user.least_ratio)
    if least_hz > most_hz:
        return math.inf, 1.0
    if rate == 0:
        return 0.0, 0.0
    # The offloaded part ends at time_s − ratio·shift_s, which gives the ratio at each frequency.
    time_s, shift_s = (user.local_s, user.local_s) if way == TOGETHER else (p.slot_s, 0.0)
    saving = p.energy_weight * (user.local_j - user.power_w * upload_s) + p.latency_weight * shift_s
    slope, frequency_cost = (upload_s + shift_s) / user.cycles, price * user.cycles / time_s
    server_hz = cubic_root(
        2 * square * slope,
        3 * square + frequency_cost * slope * slope,
        2 * frequency_cost * slope,
        saving - frequency_cost,
        least_hz,
        most_hz if way == TOGETHER else min(whole_hz, most_hz),
    )
    ratio = min(time_s / (offload_s(user, rate, server_hz) + shift_s), 1.0)
    return server_hz, 1.0 if server_hz == whole_hz and not shift_s else max(ratio, user.least_ratio)


@kernel
def respond(p: Record, user: Record, rate: float, price: float, ways: int) -> Response:
    """The least cost plus `price` × server frequency, over a set of ways."""
    penalty = p.failure_penalty if ways & DROPPED else math.inf
    best = Response(DROPPED, 0.0, 0.0, penalty, penalty)
    for way in (AT_DEADLINE, TOGETHER, WHOLE):
        if ways & way:
            server_hz, ratio = _split(p, user, rate, price, way)
            if server_hz < math.inf:
                cost = served_cost(p, user, rate, server_hz, ratio)
                if cost + price * server_hz <= best.priced:
                    best = Response(way, server_hz, ratio, cost, cost + price * server_hz)
    return best
