"""Zhang et al., "Energy-Latency Tradeoff for Energy-Aware Offloading in Mobile Edge Computing
Networks" (2017): Algorithm 2, and its comparisons, which are the same with one freedom taken away.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from baselines.cells.options import Fallback, equal_power_w, fallback_at, fallback_of
from baselines.multi_cell.interior_point import linearised, minimise, objective
from baselines.multi_cell.power_control import best_powers
from baselines.multi_cell.problem import Plan, Problem, decide, empty_plan, group_of
from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array
from mec_gym.models.multi_cell.config import MultiCellConfig
from mec_gym.models.multi_cell.types import Decision, State

ROUNDS = 3
#: λ at first and at most, relative to the size of the costs, and its growth at each D.C. step.
_FIRST_PENALTY, _LAST_PENALTY, _GROWTH = 0.03, 100.0, 3.0
#: ε, the relative change of the Lagrangian at which the D.C. steps end.
_EPSILON = 1e-3
#: A relaxed choice this near 0 or 1 has been made.
_OUT, _IN = 1e-2, 1 - 1e-6

#: Gives the powers of the devices that were given a channel, with 0 for those that do not send.
PowerRule = Callable[[Problem, int, Array], Array]


@kernel
def _allocate(problem: Problem, plan: Plan, ranks: Array) -> None:
    """Equation 30, cell after cell: the free pair with the highest effective interference.

    `ranks`, if it is not empty, ranks the pairs instead.
    """
    devices, cells, channels = problem.snr_per_w.shape
    noise, assigned = np.empty(channels), np.zeros(devices, np.bool_)
    for cell in range(cells):
        plan.sender[:, cell] = -1
        for n in range(channels):
            noise[n] = 1.0
            for j in range(cells):
                if plan.sender[n, j] >= 0:
                    noise[n] += plan.power_w[n, j] * problem.snr_per_w[plan.sender[n, j], cell, n]
        for _ in range(channels):
            highest, device, channel = -1.0, -1, -1
            for k in range(devices):
                for n in range(
                    channels if problem.links[k, 0].cell == cell and not assigned[k] else 0
                ):
                    rank = ranks[k, n] if ranks.size else problem.snr_per_w[k, cell, n] / noise[n]
                    usable = plan.sender[n, cell] < 0 and problem.links[k, n].saving > -math.inf
                    if usable and rank > highest:
                        highest, device, channel = rank, k, n
            if device < 0:
                break
            assigned[device], plan.sender[channel, cell] = True, device
            plan.power_w[channel, cell] = problem.links[device, channel].best_w


@kernel
def _descend(
    problem: Problem, n: int, members: Array, point: Array, penalty: float, scale: float
) -> float:
    """One D.C. step, in place. Returns the Lagrangian's fall, or NaN if infeasible."""
    step = linearised(group_of(problem, n, members), point, penalty * scale)
    before = objective(step, point, 0.0)
    if before < math.inf:
        minimise(step, point, scale)
    return before - objective(step, point, 0.0)


def _relaxed(problem: Problem, n: int, members: Array) -> Array:
    """Lines 12 to 16 of Algorithm 2: D.C. steps under a growing penalty, until each s is 0 or 1."""
    links = problem.links[members, n]
    scale = float(np.mean(abs(links["reward"]) + abs(links["reward"] - links["saving"]))) or 1.0
    active = np.flatnonzero(links["low_w"] < links["high_w"])
    # Halving s and p̂ together leads inside the constraints, as the interference fades.
    point = 0.5 * np.stack([(links["low_w"] + links["high_w"]) / 2, np.ones(len(links))])
    point, penalty, halvings = point.take(active, axis=1), _FIRST_PENALTY, 0
    for _ in range(50 + 2 * len(members)):
        if not len(active):
            break
        change = _descend(problem, n, members[active], point.reshape(-1), penalty, scale)
        if math.isnan(change) and halvings < 20:
            point, halvings = point / 2, halvings + 1
            continue
        settled, s = not change > _EPSILON * scale, point[1]
        lowest = s.min()
        if settled and lowest > _IN:
            break
        if lowest < _OUT or (settled and penalty > _LAST_PENALTY):
            kept = np.flatnonzero(s > max(lowest, _OUT))
            active, point = active[kept], point.take(kept, axis=1)
        penalty *= _GROWTH if penalty <= _LAST_PENALTY else 1
    power_w = np.zeros(len(members))
    power_w[active] = point[0] * (point[1] > 0.5)
    return power_w if _saving(problem, n, members, power_w) > -math.inf else 0 * power_w


def _saving(problem: Problem, n: int, members: Array, power_w: Array) -> float:
    sending = power_w > 0
    return best_powers(group_of(problem, n, members[sending]), power_w[sending], 0, 0.0)[0]


def _at_fixed_power(problem: Problem, n: int, members: Array) -> Array:
    """With no power to choose, devices join in order of their saving while the total rises."""
    links, power_w, best = problem.links[members, n], np.zeros(len(members)), 0.0
    for i in np.argsort(-links["saving"], kind="stable"):
        power_w[i] = links["best_w"][i]
        saving = _saving(problem, n, members, power_w)
        power_w[i] *= saving > best
        best = max(best, saving)
    return power_w


def _rounds(problem: Problem, rule: PowerRule, rounds: int, ranks: Array | None = None) -> Plan:
    """Lines 5 to 18 of Algorithm 2: channels, then powers and choices, in turn."""
    plan, best, best_saving = empty_plan(problem), empty_plan(problem), -math.inf

    @functools.cache
    def solved(n: int, *devices: int) -> tuple[Array, float]:
        members = np.array(devices)
        power_w = rule(problem, n, members)
        return power_w, _saving(problem, n, members, power_w)

    for _ in range(rounds):
        _allocate(problem, plan, np.empty((0, 0)) if ranks is None else ranks)
        total = 0.0
        for n, senders in enumerate(plan.sender):
            cells = np.flatnonzero(senders >= 0)
            if len(cells):
                plan.power_w[n, cells], saving = solved(n, *senders[cells].tolist())
                total += saving
        plan.sender[plan.power_w == 0] = -1
        if total > best_saving:
            best, best_saving = Plan(plan.sender.copy(), plan.power_w.copy()), total
    return best


def _iterate(
    config: MultiCellConfig, state: State, fallback: Fallback, rounds: int, fixed_w: float = 0.0
) -> Decision:
    rounds = Parameter("count", limits=(1, 1000)).validate("rounds", rounds)
    rule = _at_fixed_power if fixed_w else _relaxed
    return decide(config, state, fallback, lambda slot: _rounds(slot, rule, rounds), fixed_w)


def ipdc(config: MultiCellConfig, state: State, *, rounds: int = ROUNDS) -> Decision:
    """Zhang et al., Algorithm 2: channels by effective interference, then powers and relaxed
    choices by D.C. steps under a growing penalty, each solved by an interior-point method.

    Departures:

    - A device is not given a channel that cannot serve it even without interference.
    - C2 lacks the factor s of equation 34. The two agree where s is 0 or 1, but this one is convex
      and lets s fall to 0.
    - A device leaves the problem once its s is near 0, since its term in equation 35 does not
      vanish there. So does the lowest s if the largest penalty cannot make all whole.
    - If the rounded choices and powers of a channel break a constraint, as where the steps found
      no feasible start, nobody sends on that channel: all its devices run their tasks, or drop
      those that they cannot run.
    - The best of the `rounds` (cntmax) is kept, as the allocation can cycle.
    - The paper gives no start, λ, ε or cntmax. We start from s = ½.
    """
    fallback = fallback_of(config.params, state, config.failure_penalty)
    return _iterate(config, state, fallback, rounds)


def fixed_frequency(
    config: MultiCellConfig,
    state: State,
    *,
    frequency_hz: float | None = None,
    rounds: int = ROUNDS,
) -> Decision:
    """The paper's FF: `ipdc` with one CPU frequency for all devices."""
    return _iterate(config, state, fallback_at(config, state, frequency_hz), rounds)


def equal_power(
    config: MultiCellConfig, state: State, *, power_w: float | None = None, rounds: int = ROUNDS
) -> Decision:
    """The paper's EP: the channels of `ipdc`, and one transmit power for all devices.

    The paper does not say who offloads then. Here a device does if that lowers the total cost.
    """
    fallback = fallback_of(config.params, state, config.failure_penalty)
    return _iterate(config, state, fallback, rounds, equal_power_w(config, power_w))


def random_channel(config: MultiCellConfig, state: State, *, rng: np.random.Generator) -> Decision:
    """The paper's RC: one round of `ipdc`, with the channels given at random."""
    fallback = fallback_of(config.params, state, config.failure_penalty)
    return decide(
        config,
        state,
        fallback,
        lambda slot: _rounds(slot, _relaxed, 1, rng.random(slot.links.shape)),
    )
