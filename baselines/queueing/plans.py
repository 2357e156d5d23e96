"""The partial plans of the hindsight bound's dynamic programme, for one device."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array

#: A way through a device's tasks so far, and the slot in which it paid for the last one's work.
PLAN = np.dtype(
    [("cost", "f8"), *((name, "i4") for name in ("cpu_free", "uplink_free", "parent", "paid"))]
)


@kernel
def put(plans: Array, at: int, cost: float, cpu: int, uplink: int, parent: int, paid: int) -> int:
    """Write a plan, and return the place of the next one."""
    plan = plans[at]
    plan.cost, plan.cpu_free, plan.uplink_free = cost, cpu, uplink
    plan.parent, plan.paid = parent, paid
    return at + 1


@kernel
def _sorted_by(slots: Array, order: Array, now: int, span: int) -> Array:
    """`order` sorted by `slots`, with ties as they were. Counting is faster than comparing."""
    starts, result = np.zeros(span + 1, np.int64), np.empty_like(order)
    for slot in slots:
        starts[slot - now + 1] += 1
    for wait in range(span):
        starts[wait + 1] += starts[wait]
    for i in order:
        result[starts[slots[i] - now]] = i
        starts[slots[i] - now] += 1
    return result


@kernel
def keep_undominated(plans: Array, now: int, span: int) -> int:
    """Move the Pareto-optimal plans to the front, in their order, and count them.

    A plan dominates another if it costs no more and frees both the processor and the uplink no
    later. Of equal plans the first stays. All are free within the `span` slots from the slot `now`.
    """
    cpu, uplink = plans["cpu_free"], plans["uplink_free"]
    order = _sorted_by(cpu, _sorted_by(uplink, np.arange(len(plans)), now, span), now, span)
    # The least cost of the plans so far whose uplink is free by each slot.
    least, undominated, last = np.full(span, np.inf), np.zeros(len(plans), np.bool_), order[0]
    for i in order:
        cost, wait = plans[i].cost, uplink[i] - now
        if cost < least[wait]:
            if cpu[last] == cpu[i] and uplink[last] == uplink[i]:
                undominated[last] = False
            undominated[i], last = True, i
            while wait < span and cost < least[wait]:
                least[wait] = cost
                wait += 1
    kept = 0
    for i in range(len(plans)):
        if undominated[i]:
            plans[kept] = plans[i]
            kept += 1
    return kept
