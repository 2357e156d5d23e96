"""The best powers of the devices on one channel, with a proof.

In the logarithms of the powers the problem is convex. ln SINR is concave there, and ln ln(1 + eʸ)
is concave and rising, so both 1/rate and power/rate are log-convex. The cost and the constraints
on deadlines, batteries and interference are sums of those and of the powers themselves.

It is solved by the method of multipliers, with projected Newton steps. The augmented Lagrangian is
convex and nowhere above the cost of a feasible point, so the lowest value of its tangent plane
within the limits of the powers is a lower bound on the cost, at every step.
"""

import math
from typing import NamedTuple

import numpy as np

from baselines.multi_cell.newton import add_term, newton_step
from baselines.multi_cell.problem import Group, interference
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import clip
from mec_gym.core.numerics.types import Array

#: The relative distance from the bound at which a solution is accepted.
_GAP = 2e-5
#: How far a constraint may be broken: a part of the environment's tolerance.
_SLACK = 2e-6
_MAX_STEPS = 80


class _Point(NamedTuple):
    """Constraints come in the order of m deadlines, m batteries and M interference limits."""

    rate: Array
    #: Noise and interference at each member's base station.
    noise: Array
    #: The share by which each constraint is broken; negative where it holds.
    excess: Array
    multipliers: Array


@kernel
def _evaluate(group: Group, power_w: Array, at: _Point, penalty: float) -> tuple[float, float]:
    """The cost and the augmented Lagrangian. It fills in the point."""
    m, cost = len(power_w), 0.0
    for i in range(m):
        link = group.links[i]
        at.noise[i] = 1 + interference(group.leak, link.cell, power_w)
        rate = at.rate[i] = math.log1p(group.signal[i] * power_w[i] / at.noise[i])
        cost += (link.time_price + link.energy_price * power_w[i]) / rate
        at.excess[i] = link.least_rate / rate - 1
        at.excess[m + i] = link.drain * power_w[i] / rate - 1
    for j in range(len(at.excess) - 2 * m):
        at.excess[2 * m + j] = interference(group.leak, j, power_w) / group.interference_limit - 1
    value = cost
    for c in range(len(at.excess)):
        held = max(at.excess[c], -at.multipliers[c] / penalty)
        value += held * (at.multipliers[c] + 0.5 * penalty * held)
    return cost, value


@kernel
def _penalty_slope(at: _Point, penalty: float, constraint: int) -> float:
    """The slope of the augmented Lagrangian in a constraint's excess."""
    return max(at.multipliers[constraint] + penalty * at.excess[constraint], 0.0)


@kernel
def _derivatives(
    group: Group,
    power_w: Array,
    at: _Point,
    penalty: float,
    gradient: Array,
    hessian: Array,
    vector: Array,
) -> None:
    """Of the augmented Lagrangian, in the logarithms of the first ``len(gradient)`` powers."""
    m, free = len(power_w), len(gradient)
    gradient[:], hessian[:] = 0.0, 0.0
    for i in range(m):
        link, rate = group.links[i], at.rate[i]
        late, empty = _penalty_slope(at, penalty, i), _penalty_slope(at, penalty, m + i)
        # The member adds time/rate + energy/rate, where `energy` is proportional to its power.
        time = (link.time_price + late * link.least_rate) / rate
        energy = (link.energy_price + empty * link.drain) * power_w[i] / rate
        sinr = group.signal[i] * power_w[i] / at.noise[i]
        share = sinr / (1 + sinr)
        # The first two derivatives of ln(1/rate) in ln SINR are −fall and curve.
        fall = share / rate
        curve = fall * max(fall + share - 1, 0.0)
        pull = (time + energy) * fall
        for k in range(free):
            vector[k] = group.leak[link.cell, k] * power_w[k] / at.noise[i]
            hessian[k, k] += pull * vector[k]
        add_term(gradient, hessian, vector, 0.0, -pull)
        for k in range(free):
            vector[k] = fall * (vector[k] - (k == i))
        bend = time + (time + energy) * curve / fall**2
        bend += penalty * (1 + at.excess[i]) ** 2 if late else 0.0
        add_term(gradient, hessian, vector, time, bend)
        if i < free:
            vector[i] += 1
        bend = energy + (penalty * (1 + at.excess[m + i]) ** 2 if empty else 0.0)
        add_term(gradient, hessian, vector, energy, bend)
    for j in range(len(at.excess) - 2 * m):
        penalty_slope = _penalty_slope(at, penalty, 2 * m + j)
        if penalty_slope:
            for k in range(free):
                vector[k] = group.leak[j, k] * power_w[k] / group.interference_limit
                hessian[k, k] += penalty_slope * vector[k]
            add_term(gradient, hessian, vector, penalty_slope, penalty)


@kernel
def best_powers(group: Group, power_w: Array, free: int, target: float) -> tuple[float, float]:
    """Improve the first `free` of the powers in place.

    Returns:
        What the group saves at these powers (−∞ if they break a constraint), and a ceiling on
        what it can save at any. The search ends early once the ceiling is below `target`.
    """
    m = len(power_w)
    constraints = 2 * m + (len(group.leak) if group.interference_limit < math.inf else 0)
    at = _Point(np.empty(m), np.empty(m), np.empty(constraints), np.zeros(constraints))
    work, hessian = np.empty((4, free)), np.empty((free, free))
    gradient, vector, step, start_w = work[0], work[1], work[2], work[3]
    reward, scale = 0.0, 1e-300
    for link in group.links:
        reward += link.reward
        scale += abs(link.reward - link.saving) + 1e-6 * abs(link.reward)
    penalty, bound = 10 * scale, 0.0
    cost, value = _evaluate(group, power_w, at, penalty)
    for _ in range(_MAX_STEPS if free else 0):
        _derivatives(group, power_w, at, penalty, gradient, hessian, vector)
        descent = 0.0
        for k in range(free):
            limit_w = group.links[k].low_w if gradient[k] > 0 else group.links[k].high_w
            room = abs(math.log(limit_w / power_w[k]))
            descent += abs(gradient[k]) * room
            hessian[k, k] += 1e-9 * scale + 0.1 * abs(gradient[k])
            if room < 1e-4:
                for other in range(free):
                    if other != k:
                        hessian[k, other] = hessian[other, k] = 0.0
        if value - descent > bound:
            bound = value - descent
        broken = _worst(at.excess)
        if reward - bound < target or (broken <= _SLACK and cost - bound <= _GAP * cost):
            break
        moved = False
        if descent > max(_GAP * cost / 4, 0.3 * abs(value - cost) * (broken > _SLACK)):
            moved = newton_step(gradient, hessian, step)
        elif not value < math.inf:
            break
        length, before = 1.0, value
        for k in range(free):
            start_w[k] = power_w[k]
        while moved:
            for k in range(free):
                wanted_w = start_w[k] * math.exp(length * step[k])
                power_w[k] = clip(wanted_w, group.links[k].low_w, group.links[k].high_w)
            cost, value = _evaluate(group, power_w, at, penalty)
            if value < before:
                break
            length *= 0.3
            moved = length > 1e-6
        if not moved:
            for k in range(free):
                power_w[k] = start_w[k]
            _evaluate(group, power_w, at, penalty)
            for c in range(constraints):
                at.multipliers[c] = _penalty_slope(at, penalty, c)
            penalty = min(5 * penalty, 1e8 * scale)
            cost, value = _evaluate(group, power_w, at, penalty)
    serves = _worst(at.excess) <= _SLACK and cost < math.inf
    return reward - cost if serves else -math.inf, reward - bound


@kernel
def _worst(excess: Array) -> float:
    worst = 0.0
    for value in excess:
        worst = max(worst, value)
    return worst
