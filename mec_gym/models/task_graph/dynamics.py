"""The schedule that follows from each task's place. ``p`` is the record of parameters."""

from typing import Any, NamedTuple

import numpy as np

from mec_gym.extend import LOCAL, OFFLOAD, Array, InputError, kernel, task_dtype

_TASK = task_dtype(place="i8", start_s="f8", end_s="f8", added_latency_s="f8")
#: `clocks` has the time at which each place is free, and then these. The last counts messages.
UPLINK, DOWNLINK, LATENCY, ENERGY, _SENT = range(-5, 0)
#: The columns of `times`: a task's run, and when its result is on the device.
START, END, DONE = range(3)


class Application(NamedTuple):
    """One copy's graph, with its edges listed by their child."""

    run_s: Array  # [n, 1 + M]
    task_bits: Array  # [n]
    result_bits: Array  # [n]
    first_edge: Array  # [n + 1] task j has the edges from first_edge[j] to first_edge[j + 1]
    parent: Array  # [edges]
    edge_bits: Array  # [edges]
    link_s: Array  # [1 + M, 1 + M] for one bit, from a place to a place


@kernel
def application(p: Any, state: Any, b: int) -> Application:
    """The graph of copy `b`, without the absent tasks."""
    n, edge = state.has_task[b].sum(), state.edge[b]
    first, parent = np.zeros(n + 1, np.int64), np.empty(edge.sum(), np.int64)
    bits, count = np.empty(len(parent)), 0
    for j in range(n):
        for i in range(j):
            if edge[i, j]:
                parent[count], bits[count] = i, state.edge_bits[b, i, j]
                count += 1
        first[j + 1] = count
    if count < len(parent) or not state.has_task[b, :n].all():
        raise InputError(
            "Each edge must lead from a task to a later one, and absent tasks must come last. "
            "Sort the tasks so, or give the graph as graphs=."
        )
    link_s = np.full((1 + p.n_servers, 1 + p.n_servers), 1 / p.backhaul_rate_bps)
    for m in range(len(link_s)):
        link_s[0, m] = link_s[m, 0] = 1 / state.rate_bps[b, m - 1]
        link_s[m, m] = 0
    own = state.run_s[b, :n], state.task_bits[b, :n], state.result_bits[b, :n]
    return Application(*own, first, parent, bits, link_s)


@kernel
def levels(app: Application) -> Array:
    """The edges on the longest path to each task, ``[n]``."""
    level = np.zeros(len(app.run_s), np.int64)
    for j in range(len(level)):
        for i in app.parent[app.first_edge[j] : app.first_edge[j + 1]]:
            level[j] = max(level[j], level[i] + 1)
    return level


@kernel
def empty_schedule(app: Application) -> tuple[Array, Array]:
    """The `clocks` and the `times` ``[n, 3]`` before the first task."""
    return np.zeros(len(app.link_s) - UPLINK), np.zeros((len(app.run_s), 3))


@kernel
def radio_power_w(p: Any, source: int, target: int) -> float:
    """What the device draws during a message between two different places."""
    return float(p.transmit_power_w if source == 0 else p.receive_power_w if target == 0 else 0)


@kernel
def _send(
    p: Any, link_s: Array, clocks: Array, log: Any, at_s: float, bits: float, ends: tuple[int, int]
) -> float:
    """Send a message from one place to another, no sooner than `at_s`. Gives its arrival."""
    (source, target), send_s = ends, bits * link_s[ends]
    if send_s == 0:
        return at_s
    if (source == 0 and p.uplink_queues) or (target == 0 and p.downlink_queues):
        direction = UPLINK if source == 0 else DOWNLINK
        at_s = max(at_s, clocks[direction])
        clocks[direction] = at_s + send_s
    clocks[ENERGY] += radio_power_w(p, source, target) * send_s
    if log is not None:
        log[int(clocks[_SENT])] = float(source), float(target), at_s, at_s + send_s
        clocks[_SENT] += 1
    return float(at_s + send_s)


@kernel
def add_task(
    p: Any, app: Application, place: Array, j: int, clocks: Array, times: Array, log: Any = None
) -> None:
    """Run task `j` at ``place[j]``, after all tasks that were added before. Moves the clocks on."""
    here, link_s, issue_s = place[j], app.link_s, 0.0
    ready_s = clocks[here]
    for e in range(app.first_edge[j], app.first_edge[j + 1]):
        i = app.parent[e]
        arrival_s = _send(p, link_s, clocks, log, times[i, END], app.edge_bits[e], (place[i], here))
        ready_s = max(ready_s, arrival_s, times[i, DONE] if here == 0 else 0.0)
        if place[i] == 0:
            issue_s = max(issue_s, times[i, END])
    ready_s = max(ready_s, _send(p, link_s, clocks, log, issue_s, app.task_bits[j], (0, here)))
    times[j, START] = ready_s
    times[j, END] = clocks[here] = end_s = ready_s + app.run_s[j, here]
    times[j, DONE] = _send(p, link_s, clocks, log, end_s, app.result_bits[j], (here, 0))
    clocks[LATENCY] = max(clocks[LATENCY], times[j, DONE])
    if here == 0:
        clocks[ENERGY] += p.cpu_power_w * app.run_s[j, 0]


@kernel
def cost_of(p: Any, latency_s: float, energy_j: float) -> float:
    return float(p.latency_weight * latency_s + p.energy_weight * energy_j)


@kernel
def execute(params: Array, state: Any, place: Array) -> Array:
    """The tasks' records, ``[copies, n]``."""
    p, tasks = params[0], np.zeros(state.task_bits.shape, _TASK)
    if place.shape != tasks.shape or place.min() < 0 or place.max() > p.n_servers:
        raise InputError("A decision needs each task's place, from 0 (the device) to n_servers.")
    for b in range(len(tasks)):
        app, own = application(p, state, b), place[b]
        clocks, times = empty_schedule(app)
        for j in range(len(times)):
            task, before_s, before_j = tasks[b, j], clocks[LATENCY], clocks[ENERGY]
            add_task(p, app, own, j, clocks, times)
            task.mode, task.place = OFFLOAD if own[j] else LOCAL, own[j]
            task.start_s, task.end_s = times[j, START], times[j, END]
            task.latency_s, task.added_latency_s = times[j, DONE], clocks[LATENCY] - before_s
            task.energy_j = clocks[ENERGY] - before_j
            task.cost = cost_of(p, task.added_latency_s, task.energy_j)
        for j in range(len(times), len(own)):
            tasks[b, j].place = -1
    return tasks


@kernel
def messages(p: Any, app: Application, place: Array) -> Array:
    """A plan's messages ``[k, 4]``: from which place, to which, and from and until when."""
    (clocks, times), log = empty_schedule(app), np.empty((len(app.parent) + 2 * len(place), 4))
    for j in range(len(times)):
        add_task(p, app, place, j, clocks, times, log)
    return log[: int(clocks[_SENT])]
