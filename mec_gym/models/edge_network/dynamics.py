"""What a decision costs, and the waits that it leaves.

The kernels work on one copy ``b``. They fill in its `tasks`, and book the resources in `free`, the
times at which those are free again. All times count from the slot's start.
"""

import math
from typing import Any

import numpy as np

from mec_gym.extend import (
    DROP,
    FAILURES,
    LOCAL,
    NO_TASK,
    OFFLOAD,
    THERMAL_NOISE_W_PER_HZ,
    Array,
    cpu_energy_j,
    fail,
    kernel,
    rate_bps,
    serve,
    task_dtype,
    within,
)
from mec_gym.models.edge_network.types import Decision, State, Waits

_NUMBERS = "offload_ratio frequency_hz power_w deadline_s finish_s"
_PARTS = "waiting_s upload_s forwarding_s computing_s"
TASK = task_dtype(server="i8", site="i8", **dict.fromkeys(f"{_NUMBERS} {_PARTS}".split(), "f8"))
_DROPPED, _LATE = FAILURES.index("dropped"), FAILURES.index("deadline")


@kernel
def _book(free_s: Array, index: int, start_s: float, end_s: float, deadline_s: float) -> None:
    """A job is abandoned at its task's deadline, and one that would start then books nothing."""
    if start_s < deadline_s:
        free_s[index] = max(free_s[index], min(end_s, deadline_s))


@kernel
def site_of(p: Any, links: Array, server: int) -> int:
    """Where an upload goes, given the device's gains or rates ``[M]``."""
    is_direct = server < p.n_servers and math.isinf(p.backhaul_rate_bps)
    return server if is_direct else int(links.argmax())


@kernel
def _result_s(p: Any, bits: float) -> float:
    """The time in which the result of so many sent bits returns."""
    return float(p.result_ratio * bits / p.downlink_rate_bps)


@kernel
def forwarding_s(p: Any, bits: float, site: int, server: int) -> float:
    """The time from the site to the server, and of the result's way back."""
    result_s = _result_s(p, bits)
    if server == p.n_servers:
        return float(result_s + bits / p.cloud_rate_bps + p.cloud_delay_s)
    return float(result_s + (server != site) * (bits / p.backhaul_rate_bps + p.backhaul_delay_s))


@kernel
def read_decision(p: Any, state: State, decision: Decision, b: int, tasks: Array) -> None:
    """Begin the tasks' records with what was decided."""
    links = state.rate_bps[b] if state.rate_bps.size else state.gain[b]
    per_device = len(tasks) // p.n_devices
    for k in range(len(tasks)):
        task = tasks[k]
        task.mode, task.server, task.site = NO_TASK, -1, -1
        if state.task_bits[b, k] > 0:
            task.mode, task.deadline_s = decision.mode[b, k], state.deadline_s[b, k]
        if task.mode == OFFLOAD:
            task.server, task.power_w = decision.server[b, k], decision.power_w[b, k]
            if state.rate_bps.size:  # a given rate is that of the highest power
                task.power_w = state.max_power_w[b, k // per_device]
            task.offload_ratio = decision.offload_ratio[b, k] if p.splitting else 1.0
            if task.offload_ratio > 0:
                task.site = site_of(p, links[k // per_device], task.server)
        if task.mode == LOCAL or (task.mode == OFFLOAD and task.offload_ratio < 1):
            task.frequency_hz = decision.frequency_hz[b, k]


@kernel
def upload(p: Any, state: State, b: int, tasks: Array, free: Waits) -> None:
    """Send the offloaded parts. The devices at a site share its band equally."""
    senders, per_device = np.zeros(p.n_servers), len(tasks) // p.n_devices
    last_sender = np.full(p.n_servers, -1)
    for k in range(len(tasks)):
        n, site = k // per_device, tasks[k].site
        if site >= 0 and last_sender[site] != n:
            senders[site], last_sender[site] = senders[site] + 1, n
    for k in range(len(tasks)):
        task, n, site = tasks[k], k // per_device, tasks[k].site
        if site < 0:
            continue
        bits = task.offload_ratio * state.task_bits[b, k]
        if state.rate_bps.size:
            task.waiting_s, task.upload_s = free.uplink_wait_s[n], bits / state.rate_bps[b, n, site]
        else:
            band_hz = p.bandwidth_hz / senders[site]
            snr_per_w = state.gain[b, n, site] / (THERMAL_NOISE_W_PER_HZ * band_hz)
            task.waiting_s = max(free.uplink_wait_s[n], state.band_wait_s[b, site])
            task.upload_s = bits / rate_bps(band_hz, task.power_w, snr_per_w)
        sent_s = task.waiting_s + task.upload_s
        _book(free.uplink_wait_s, n, task.waiting_s, sent_s, task.deadline_s)
        if not state.rate_bps.size:
            _book(free.band_wait_s, site, task.waiting_s, sent_s, task.deadline_s)
        task.forwarding_s = forwarding_s(p, bits, site, task.server)
        task.energy_j = task.power_w * task.upload_s
        # For now, its arrival at the server. The result returns only afterwards.
        task.finish_s = sent_s + task.forwarding_s - _result_s(p, bits)


@kernel
def compute(p: Any, state: State, b: int, tasks: Array, free: Waits) -> None:
    """Run the offloaded parts, in the order of their arrival. The lower device wins a tie."""
    sent, work_s = np.empty(len(tasks), np.int64), np.zeros(p.n_servers + 1)
    arrival_s, count = np.empty(len(tasks)), 0
    for k in range(len(tasks)):
        task = tasks[k]
        if task.site < 0:
            continue
        cycles = task.offload_ratio * state.task_bits[b, k] * state.cycles_per_bit[b, k]
        if task.server == p.n_servers:
            task.computing_s, task.cost = cycles / p.cloud_frequency_hz, p.cloud_price * cycles
        else:
            server_hz = state.server_frequency_hz[b, task.server]
            task.computing_s = cycles / server_hz
            task.cost = state.server_price[b, task.server] * cycles
            task.energy_j += cpu_energy_j(p.server_capacitance, cycles, server_hz)
        work_s[task.server] += task.computing_s
        sent[count], arrival_s[count], count = k, task.finish_s, count + 1
    for k in sent[np.argsort(arrival_s[:count], kind="mergesort")]:
        task, server = tasks[k], tasks[k].server
        if server < p.n_servers:
            start_s = max(task.finish_s, free.server_wait_s[server])
            if p.is_proportional:
                start_s = max(task.finish_s, state.server_wait_s[b, server])
                task.computing_s = work_s[server]
            _book(free.server_wait_s, server, start_s, start_s + task.computing_s, task.deadline_s)
            task.waiting_s += start_s - task.finish_s
        task.finish_s = task.waiting_s + task.upload_s + task.forwarding_s + task.computing_s


@kernel
def finish(p: Any, state: State, b: int, tasks: Array, free: Waits) -> None:
    """Run the local parts, and give each task its latency and its cost."""
    per_device = len(tasks) // p.n_devices
    for k in range(len(tasks)):
        task, n = tasks[k], k // per_device
        if task.mode == NO_TASK:
            continue
        if task.mode != DROP and task.offload_ratio < 1:
            cycles = (1 - task.offload_ratio) * state.task_bits[b, k] * state.cycles_per_bit[b, k]
            start_s, local_s = free.cpu_wait_s[n], cycles / task.frequency_hz
            _book(free.cpu_wait_s, n, start_s, start_s + local_s, task.deadline_s)
            task.energy_j += cpu_energy_j(p.capacitance, cycles, task.frequency_hz)
            if start_s + local_s > task.finish_s:  # the latency's parts are the later part's
                task.finish_s, task.waiting_s, task.computing_s = (
                    start_s + local_s,
                    start_s,
                    local_s,
                )
                task.upload_s = task.forwarding_s = 0.0
        if task.mode != DROP and within(task.finish_s, task.deadline_s):
            price, weights = task.cost, (state.latency_weight[b, n], state.energy_weight[b, n])
            serve(task, task.finish_s, task.energy_j, *weights)
            task.cost += price
        else:
            fail(task, p.failure_penalty, _DROPPED if task.mode == DROP else _LATE)
            task.waiting_s = task.upload_s = task.forwarding_s = task.computing_s = 0.0


@kernel
def leave(p: Any, free: Waits) -> None:
    """Count the times in `free` from the next slot's start."""
    for times_s in free:
        for i in range(len(times_s)):
            times_s[i] = max(times_s[i] - p.slot_s, 0.0) * p.carry_over


@kernel
def execute(params: Array, state: State, decision: Decision) -> tuple[Array, tuple[Array, ...]]:
    """The tasks' records ``[copies, T]``, and the next slot's `Waits`."""
    p, tasks = params[0], np.zeros(state.task_bits.shape, TASK)
    cpu, uplink = state.cpu_wait_s.copy(), state.uplink_wait_s.copy()
    band, server = state.band_wait_s.copy(), state.server_wait_s.copy()
    for b in range(len(tasks)):
        free = Waits(cpu[b], uplink[b], band[b], server[b])
        read_decision(p, state, decision, b, tasks[b])
        upload(p, state, b, tasks[b], free)
        compute(p, state, b, tasks[b], free)
        finish(p, state, b, tasks[b], free)
        leave(p, free)
    return tasks, (cpu, uplink, band, server)
