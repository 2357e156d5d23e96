"""A lower bound on an episode's cost, from its arrivals.

Each device is planned alone by dynamic programming over the times at which its processor and its
uplink are next free, with the fastest server to itself. A task that would fail is dropped instead,
which costs the same and holds nothing up.

That ignores the servers' sharing, so their capacity returns as a Lagrangian relaxation. Each slot
has a price for a cycle. An offloaded task pays for its cycles at the lowest price between its
arrival at the server and its finish, and the value of all capacity is taken off. Every choice of
prices gives a bound; subgradient steps look for a high one, starting from none.
"""

import numpy as np

from baselines.queueing.plans import PLAN, keep_undominated, put
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Outcome, Params, Record
from mec_gym.models.queueing.config import QueueingConfig
from mec_gym.models.queueing.dynamics import energies_j, local_slots
from mec_gym.models.queueing.estimates import whole_slots
from mec_gym.models.queueing.types import State

#: The plans that a device must keep apart grow with the square of the deadline in slots.
LONGEST_DEADLINE = 200
_STEPS = 60

#: Times are whole slots, and `work` is in slots of all servers together.
_TASK = np.dtype(
    [(name, "i8") for name in ("device", "slot", "local", "upload", "server")]
    + [(name, "f8") for name in ("work", "local_cost", "upload_cost")]
)


@kernel
def _tasks(params: Params, states: State) -> Array:
    """Device by device, in the order of arrival."""
    p = params[0]
    late = p.deadline_slots + 1
    tasks: Array = np.empty(np.count_nonzero(states.task_bits), _TASK)
    at_once, count = states.task_bits.shape[1] // p.n_devices, 0
    for n in range(p.n_devices):
        for slot in range(len(states.task_bits)):
            for k in range(n * at_once, (n + 1) * at_once):
                bits = states.task_bits[slot, k]
                if bits > 0:
                    task = tasks[count]
                    cycles = bits * states.cycles_per_bit[slot, k]
                    speeds = states.server_frequency_hz[slot] * p.slot_s
                    task.device, task.slot, task.work = n, slot, cycles / speeds.sum()
                    task.local = min(whole_slots(local_slots(p, states, slot, k)), late)
                    upload = bits / (states.rate_bps[slot, n] * p.slot_s)
                    task.upload = min(whole_slots(upload), late)
                    task.server = min(whole_slots(cycles / speeds.max()), late)
                    local_j, upload_j = energies_j(p, states, slot, k)
                    task.local_cost = p.energy_weight * local_j
                    task.upload_cost = p.energy_weight * upload_j
                    count += 1
    return tasks


@kernel
def _offloaded(p: Record, task: Record, start: int, prices: Array) -> tuple[float, int]:
    """The least cost of a task that reaches a server at `start`, and the slot that it pays in."""
    least, paid = np.inf, -1
    end = task.slot + int(p.deadline_slots)
    for slot in range(start, end if start + task.server <= end else 0):
        finish = max(slot + 1, start + task.server)
        cost = p.latency_weight * p.slot_s * (finish - task.slot) + prices[slot] * task.work
        if cost < least:
            least, paid = cost, slot
    return least + task.upload_cost, paid


@kernel
def _device(p: Record, tasks: Array, prices: Array, used: Array) -> float:
    """One device's least cost. Its work is added to the slots of `used` that it pays in."""
    plans: Array = np.zeros(256, PLAN)
    first, end, each_slot = 0, 1, p.latency_weight * p.slot_s
    # What `_offloaded` gives after each wait for the uplink, and for which task it was found.
    waits = int(p.deadline_slots) + 1
    upload_cost, paid = np.empty(waits), np.empty(waits, np.int64)
    found_for = np.full(waits, len(tasks))
    for i, task in enumerate(tasks):
        if 4 * end - 3 * first >= len(plans):
            plans = np.concatenate((plans, np.zeros(3 * len(plans), PLAN)))
        # To be free before the next task arrives is worth nothing.
        then, new = tasks[i + 1].slot if i + 1 < len(tasks) else len(prices), end
        for at in range(first, end):
            cost, cpu, uplink = plans[at].cost, plans[at].cpu_free, plans[at].uplink_free
            ran, wait = max(cpu, task.slot) + task.local, max(uplink - task.slot, 0)
            sent = task.slot + wait + task.upload
            cpu, uplink = max(cpu, then), max(uplink, then)
            new = put(plans, new, cost + p.failure_penalty, cpu, uplink, at, -1)
            if ran - task.slot <= p.deadline_slots:
                added = each_slot * (ran - task.slot) + task.local_cost
                new = put(plans, new, cost + added, max(ran, then), uplink, at, -1)
            if found_for[wait] != i:
                upload_cost[wait], paid[wait] = _offloaded(p, task, sent, prices)
                found_for[wait] = i
            if paid[wait] >= 0:
                cost += upload_cost[wait]
                new = put(plans, new, cost, cpu, max(sent, then), at, paid[wait])
        first, end = end, end + keep_undominated(plans[end:new], then, waits)
    # A record does not keep its array alive, so the cost is read before the last use of `plans`.
    at, least = first, plans[first].cost
    for task in tasks[::-1]:
        if plans[at].paid >= 0:
            used[plans[at].paid] += task.work
        at = plans[at].parent
    return float(least)


@kernel
def relaxed(params: Params, tasks: Array, prices: Array) -> tuple[float, Array]:
    """The bound at these prices, and the share of the servers that each slot is asked for."""
    used, total, first = np.zeros(len(prices)), -prices.sum(), 0
    for end in range(1, len(tasks) + 1):
        if end == len(tasks) or tasks[end].device != tasks[first].device:
            total += _device(params[0], tasks[first:end], prices, used)
            first = end
    return total, used


def hindsight_bound(
    config: QueueingConfig, states: State, outcomes: Outcome, steps: int = _STEPS
) -> float:
    """With no `steps`, it is the bound of devices that each have a server to themselves."""
    tasks = _tasks(config.params, states)
    prices = np.zeros(len(states.task_bits) + config.deadline_slots)
    best, used = relaxed(config.params, tasks, prices)
    if not steps or used.max() <= 1:
        return best
    # A cycle is worth about as much as a mean task's cost over its work.
    scale, slope = best / tasks["work"].sum(), np.zeros_like(prices)
    for step in range(steps):
        slope += 0.5 * ((used - 1).clip(max=1) - slope)
        prices = np.maximum(prices + scale * 0.3 * 0.92**step * slope, 0)
        bound, used = relaxed(config.params, tasks, prices)
        best = max(best, bound)
    return best
