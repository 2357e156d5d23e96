"""One step of IPDC: problem 42 of Zhang et al. for one channel, by the barrier method.

The problem is a difference of convex functions (D.C.), and a step linearises the concave part. A
point holds each member's p̂ = s·p, in watts, and then each member's relaxed choice s.
"""

import math
from typing import NamedTuple

import numpy as np

from baselines.multi_cell.newton import add_term, newton_step
from baselines.multi_cell.problem import Group, interference
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array

#: The weights of the barrier, relative to the size of the costs.
_BARRIERS = (1e-2, 3e-4, 1e-5)


class Step(NamedTuple):
    group: Group
    #: The interference at which g₂ is linearised (equation 41).
    anchor: Array
    #: The objective's slope in each s, with the linearised penalty (equation 38).
    slope: Array


@kernel
def linearised(group: Group, point: Array, penalty: float) -> Step:
    m = len(group.links)
    anchor, slope = np.empty(m), np.empty(m)
    for i in range(m):
        anchor[i] = interference(group.leak, group.links[i].cell, point)
        slope[i] = penalty * (1 - 2 * point[m + i]) - group.links[i].reward
    return Step(group, anchor, slope)


@kernel
def _rates(step: Step, point: Array, i: int) -> tuple[float, float, float, float]:
    """A member's noise, noise plus signal, rate g₁ − g₂ and concave lower bound g₁ − g̃₂."""
    others = interference(step.group.leak, step.group.links[i].cell, point)
    signal = step.group.signal[i] * point[i]
    rate, rise = math.log1p(signal / (1 + others)), (others - step.anchor[i]) / (1 + step.anchor[i])
    return 1 + others, 1 + others + signal, rate, rate + math.log1p(rise) - rise


@kernel
def objective(step: Step, point: Array, barrier: float) -> float:
    """Equation 42 plus the logarithmic barrier. It is infinite outside the constraints."""
    group, m, value = step.group, len(step.slope), 0.0
    for i in range(m):
        link, power_w, s = group.links[i], point[i], point[m + i]
        _, _, rate, least = _rates(step, point, i)
        c1, c2 = least - s * link.least_rate, least - power_w * link.drain
        c4 = s * link.high_w - power_w
        if not (power_w > 0 and s < 1 and c1 > 0 and c2 > 0 and c4 > 0):
            return math.inf
        value += (link.time_price * s + link.energy_price * power_w) / rate + step.slope[i] * s
        value -= barrier * math.log(c1 * c2 * c4 * power_w * (1 - s))
    for j in range(len(group.leak) if group.interference_limit < math.inf else 0):
        c5 = 1 - interference(group.leak, j, point) / group.interference_limit
        if not c5 > 0:
            return math.inf
        value -= barrier * math.log(c5)
    return value


@kernel
def _derivatives(
    step: Step, point: Array, barrier: float, exact: bool, gradient: Array, hessian: Array
) -> None:
    """Unless `exact`, the concave terms are left out of the Hessian, so that it is definite."""
    group, m = step.group, len(step.slope)
    work = np.empty((3, 2 * m))
    total_slope, noise_slope, vector = work[0], work[1], work[2]
    gradient[:], hessian[:], work[:] = 0.0, 0.0, 0.0
    for i in range(m):
        link, power_w, s = group.links[i], point[i], point[m + i]
        noise, total, rate, least = _rates(step, point, i)
        c1, c2 = least - s * link.least_rate, least - power_w * link.drain
        c4, price = s * link.high_w - power_w, link.time_price * s + link.energy_price * power_w
        # The upload's cost, price / rate, as a sum of squares.
        vector[:] = 0.0
        for k in range(m):
            noise_slope[k] = group.leak[link.cell, k] / noise
            total_slope[k] = (group.signal[i] if k == i else group.leak[link.cell, k]) / total
        pull = price / rate**2
        add_term(gradient, hessian, total_slope, -pull, pull + barrier / c1 + barrier / c2)
        add_term(gradient, hessian, noise_slope, pull, -pull * exact)
        if price > 0:
            vector[i], vector[m + i] = link.energy_price / price, link.time_price / price
            add_term(gradient, hessian, vector, price / rate, -0.5 * exact * price / rate)
            for k in range(2 * m):
                vector[k] = (total_slope[k] - noise_slope[k]) / rate - 0.5 * vector[k]
            add_term(gradient, hessian, vector, 0.0, 2 * price / rate)
        # The barriers of C1, C2, C4 and C8.
        for k in range(2 * m):
            vector[k] = total_slope[k] - noise_slope[k] * noise / (1 + step.anchor[i])
        vector[m + i] = -link.least_rate
        add_term(gradient, hessian, vector, -barrier / c1, barrier / c1**2)
        vector[i], vector[m + i] = vector[i] - link.drain, 0.0
        add_term(gradient, hessian, vector, -barrier / c2, barrier / c2**2)
        vector[:] = 0.0
        vector[i], vector[m + i] = -1.0, link.high_w
        add_term(gradient, hessian, vector, -barrier / c4, barrier / c4**2)
        gradient[i] -= barrier / power_w
        hessian[i, i] += barrier / power_w**2
        gradient[m + i] += step.slope[i] + barrier / (1 - s)
        hessian[m + i, m + i] += barrier / (1 - s) ** 2
    vector[:] = 0.0
    for j in range(len(group.leak) if group.interference_limit < math.inf else 0):
        c5 = group.interference_limit - interference(group.leak, j, point)
        for k in range(m):
            vector[k] = group.leak[j, k] / c5
        add_term(gradient, hessian, vector, barrier, barrier)


@kernel
def minimise(step: Step, point: Array, scale: float) -> None:
    """Move a strictly feasible point, in place, along the central path to a minimum."""
    size = len(point)
    gradient, hessian = np.empty(size), np.empty((size, size))
    direction, trial = np.empty(size), np.empty(size)
    for weight in _BARRIERS:
        barrier = weight * scale
        value = objective(step, point, barrier)
        for _ in range(25):
            for exact in (True, False):
                _derivatives(step, point, barrier, exact, gradient, hessian)
                definite = newton_step(gradient, hessian, direction)
                if definite:
                    break
            decrement, length, lower = 0.0, 1.0, math.inf
            for k in range(size):
                decrement -= gradient[k] * direction[k]
                # Nine tenths of the way to p̂ = 0 or s = 1.
                room = 1 - point[k] if direction[k] > 0 and 2 * k >= size else point[k]
                if direction[k] < 0 or 2 * k >= size:
                    length = min(length, 0.9 * room / abs(direction[k]))
            while definite and decrement > 0.3 * barrier and length > 1e-10:
                for k in range(size):
                    trial[k] = point[k] + length * direction[k]
                lower = objective(step, trial, barrier)
                if lower < value - 0.1 * length * decrement:
                    break
                length *= 0.4
            if not lower < value:
                break
            value = lower
            for k in range(size):
                point[k] = trial[k]
