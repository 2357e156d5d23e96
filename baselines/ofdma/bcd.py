"""Yu, Li and Zhao, "Joint Offloading and Resource Allocation Optimization for Time-Sensitive
Mobile-Edge Computing Network", Algorithm 1.

Its subcarrier and frequency steps cannot be used as printed, so they are derived again from the
Lagrangian of problem P1, with the paper's multipliers ξ (`lateness`) and γ (`price`):

    Σ energy + Σ ξ·(offloading time − slot) + γ·(Σ frequency − capacity)
"""

import numpy as np

from baselines.ofdma.response import AT_DEADLINE, DROPPED, cubic_root
from baselines.ofdma.server import PLAN
from baselines.ofdma.slots import Solution, decide, owned_rates, round_robin_owners
from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.models.ofdma.config import OFDMAConfig
from mec_gym.models.ofdma.dynamics import least_frequency, offload_s, usage
from mec_gym.models.ofdma.encoding import ratios
from mec_gym.models.ofdma.types import Decision, State
from mec_gym.physics.cpu import frequency_for_energy

_INNER_ROUNDS = 10
#: The first step of the multipliers, which then shrinks with the fourth root of the iteration.
_STEP = 0.5


@kernel
def _saving_j(p: Record, user: Record, rate: float, server_hz: float) -> float:
    """Equation 11, negated: the energy saved for each unit of the ratio."""
    return user.local_j - usage(p, user, rate, server_hz, 1.0)[1]


@kernel
def _best_ratio(p: Record, user: Record, rate: float, server_hz: float) -> float:
    """Equation 12: the energy is linear in the ratio, so one end of its interval is best."""
    least, most = ratios(p, user, rate, server_hz)
    return most if _saving_j(p, user, rate, server_hz) > 0 else least


@kernel
def _first_frequency(p: Record, user: Record, rate: float) -> float:
    """An even share of the server, but not so fast that equation 12 would give up offloading.

    More is of no use once the whole task fits, or once a further cycle takes as much energy on the
    server (3κf², with the deadline fixed) as on the user's own CPU.
    """
    break_even_hz = frequency_for_energy(3 * p.server_capacitance, user.cycles, user.local_j)
    whole_hz = least_frequency(p.slot_s, user, rate, 1.0)
    return min(p.server_frequency_hz / p.n_users, whole_hz, break_even_hz)


@kernel
def _assign(table: Array, weights: Array, owners: Array) -> Array:
    """Equations 25 and 26: each subcarrier goes where it lowers Σ weight / rate the most."""
    rates = owned_rates(table, owners)
    for n in range(len(owners)):
        rates[owners[n]] = max(rates[owners[n]] - table[owners[n], n], 0.0)
        best = 0.0
        for k in range(len(table)):
            # The floor ranks the users that have no other subcarrier by their weight.
            rate = max(rates[k], 1e-3 * table[k, n])
            score = weights[k] * table[k, n] / (rate * (rate + table[k, n]))
            if score > best:
                best, owners[n] = score, k
        rates[owners[n]] += table[owners[n], n]
    return owned_rates(table, owners)


@kernel
def _feasible_plan(p: Record, users: Array, rates: Array, server_hz: Array) -> tuple[Array, float]:
    """The plan nearest to an iterate that keeps every constraint, and its cost in joules.

    Users get the frequency that their deadline needs, and those that need most are dropped to fit.
    What they ask beyond it is scaled to the rest of the server, and then trimmed to their ratio.
    """
    plan: Array = np.zeros(len(users), PLAN)
    spare_hz, extra_hz, cost = p.server_frequency_hz, 0.0, 0.0
    for k, user in enumerate(users):
        least_hz = least_frequency(p.slot_s, user, rates[k], user.least_ratio)
        plan[k].way = DROPPED
        if least_hz <= p.server_frequency_hz:
            plan[k].way, plan[k].server_hz = AT_DEADLINE, least_hz
            spare_hz -= least_hz
    for _ in range(len(users)):
        if spare_hz >= 0:
            break
        neediest = plan[0]
        for own in plan:
            if own.server_hz > neediest.server_hz:
                neediest = own
        spare_hz += neediest.server_hz
        neediest.way, neediest.server_hz = DROPPED, 0.0
    for k, own in enumerate(plan):
        if own.way != DROPPED:
            extra_hz += max(server_hz[k] - own.server_hz, 0.0)
    part = min(max(spare_hz, 0.0) / extra_hz, 1.0) if extra_hz else 0.0
    for k, own in enumerate(plan):
        own.cost = p.failure_penalty
        if own.way != DROPPED:
            granted_hz = own.server_hz + part * max(server_hz[k] - own.server_hz, 0.0)
            own.ratio = _best_ratio(p, users[k], rates[k], granted_hz)
            own.server_hz = min(
                least_frequency(p.slot_s, users[k], rates[k], own.ratio), granted_hz
            )
            own.cost = usage(p, users[k], rates[k], own.server_hz, own.ratio)[1]
        cost += own.cost
    return plan, cost


@kernel
def _descend(
    params: Params, users: Array, table: Array, iterations: int, tolerance: float, first_step: float
) -> Solution:
    p = params[0]
    n_users, capacity_hz = len(users), p.server_frequency_hz
    owners = round_robin_owners(n_users, table.shape[1])
    rates, server_hz = owned_rates(table, owners), np.empty(n_users)
    ratio, weights, lateness = np.zeros(n_users), np.zeros(n_users), np.zeros(n_users)
    price = price_scale = 0.0
    for k, user in enumerate(users):
        server_hz[k] = _first_frequency(p, user, rates[k])
        # ξ starts as the multiplier of the deadline in the ratio's own problem, P2.
        saving_j = _saving_j(p, user, rates[k], server_hz[k])
        if saving_j > 0:
            lateness[k] = saving_j / offload_s(user, rates[k], server_hz[k])
        price_scale += user.local_j / capacity_hz
    plan, cost = _feasible_plan(p, users, rates, server_hz)
    best = Solution(plan, owners.copy(), cost, price)
    for iteration in range(iterations):
        for _ in range(_INNER_ROUNDS):
            for k, user in enumerate(users):
                ratio[k] = _best_ratio(p, user, rates[k], server_hz[k])
                weights[k] = (user.power_w + lateness[k]) * ratio[k] * user.bits
            rates = _assign(table, weights, owners)
            for k, user in enumerate(users):
                # Equation 29: the Lagrangian is stationary in the frequency.
                cycles = ratio[k] * user.cycles
                cubic = 2 * p.server_capacitance * cycles
                server_hz[k] = cubic_root(cubic, price, 0.0, lateness[k] * cycles, 0.0, capacity_hz)
            previous = cost
            plan, cost = _feasible_plan(p, users, rates, server_hz)
            if cost < best.cost:
                best = Solution(plan, owners.copy(), cost, price)
            if abs(cost - previous) <= tolerance * cost:
                break
        # Equations 34 and 36, as an ascent. Each subgradient is relative to its constraint.
        step, moved, asked_hz = first_step / (iteration + 1) ** 0.25, 0.0, 0.0
        for k, user in enumerate(users):
            time_s = ratio[k] * offload_s(user, rates[k], server_hz[k]) if ratio[k] else 0.0
            scale = lateness[k] + 0.1 * user.local_j / p.slot_s
            change = max(step * scale * min(time_s / p.slot_s - 1, 1.0), -lateness[k])
            lateness[k] += change
            moved = max(moved, abs(change) / scale)
            asked_hz += server_hz[k]
        scale = price + 0.1 * price_scale
        change = max(step * scale * min(asked_hz / capacity_hz - 1, 1.0), -price)
        price += change
        if max(moved, abs(change) / scale) <= tolerance:
            break
    return best


def bcd(
    config: OFDMAConfig,
    state: State,
    *,
    iterations: int = 200,
    tolerance: float = 1e-4,
    step: float = _STEP,
) -> Decision:
    """Yu et al., Algorithm 1: block coordinate descent inside subgradient steps on the multipliers.

    The blocks are the ratios, the subcarriers and the frequencies. It minimises energy, whatever
    the weights. `iterations` is the paper's Z_max and `tolerance` its ε, here relative.
    `step` is the multipliers' first step, which the paper does not give.

    Departures: a subcarrier's score is its effect on the Lagrangian, since equation 23 has no
    channel gain. The frequency has the cycles per bit that equation 29 lacks, and ξ prices the
    deadline as in equation 34. The multipliers ascend, where equations 35 and 36 descend. β and ζ
    are left out: equation 12 keeps the local deadline, and the power is fixed. The start is an even
    split, with each frequency capped where more is of no use. Iterates may break constraints, so
    the result is the best of them after a repair.
    """
    iterations = Parameter("count", limits=(0, 10_000)).validate("iterations", iterations)
    tolerance = Parameter("number").validate("tolerance", tolerance)
    step = Parameter("number", limits=(1e-6, 1e6)).validate("step", step)
    return decide(config, state, _descend, iterations, tolerance, step)
