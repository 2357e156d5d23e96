"""Hops, moves, and what a slot costs. ``p`` is the record of parameters."""

from typing import Any

import numpy as np

from mec_gym.extend import DROP, LOCAL, OFFLOAD, Array, InputError, kernel, task_dtype
from mec_gym.models.mobile.tasks import finish, indices, offload_use

_TASK = task_dtype(host="i8", migrated="?", hops="f8", service_cost="f8")


@kernel
def hops_over(p: Any, length_m: float) -> float:
    """The hops between two different sites whose L1 distance is this."""
    steps = max(1.0, np.floor(length_m / p.spacing_m + 0.5))
    return float(steps if p.hop_factor == 1 else (1 - p.hop_factor**steps) / (1 - p.hop_factor))


@kernel
def _hops(p: Any, site_m: Array, b: int, one: int, other: int) -> float:
    east_m = abs(site_m[b, one, 0] - site_m[b, other, 0])
    return hops_over(p, east_m + abs(site_m[b, one, 1] - site_m[b, other, 1])) * (one != other)


@kernel
def hops_from(params: Array, site_m: Array, start: Array) -> Array:
    """The hops ``[copies, N, M]`` from the sites `start` ``[copies, N]`` to every site."""
    hops = np.empty((*start.shape, site_m.shape[1]))
    for b, n, m in indices(hops.shape):
        hops[b, n, m] = _hops(params[0], site_m, b, start[b, n], m)
    return hops


@kernel
def move_cost(p: Any, service_bits: float, hops: float) -> float:
    move_s = service_bits / p.backhaul_rate_bps + hops * p.migration_hop_s
    return float(p.latency_weight * move_s if hops > 0 else 0)


@kernel
def route_s(p: Any, bits: float, hops: float) -> float:
    """The time that a task takes from its site to its host."""
    return float(bits / p.backhaul_rate_bps + hops * p.hop_delay_s if hops > 0 else 0)


@kernel
def execute(params: Array, state: Any, mode: Array, host: Array) -> Array:
    """The devices' records, ``[copies, N]``."""
    p, tasks = params[0], np.zeros(state.site.shape, _TASK)
    if mode.shape != tasks.shape or host.shape != tasks.shape:
        raise InputError("A decision needs a mode and a host for each device of each copy.")
    if host.min() < 0 or host.max() >= p.n_servers:
        raise InputError("A decision's host must be from 0 to n_servers - 1.")
    sent = np.zeros(state.server_wait_s.shape)
    for b, n in indices(tasks.shape):
        tasks[b, n].mode = min(max(LOCAL + mode[b, n], LOCAL), DROP) * (state.task_bits[b, n] > 0)
        sent[b, host[b, n]] += tasks[b, n].mode == OFFLOAD
    for b, n in indices(tasks.shape):
        task, m, old = tasks[b, n], host[b, n], state.host[b, n]
        bits, cycles = state.task_bits[b, n], state.task_cycles[b, n]
        if task.mode:
            task.hops = _hops(p, state.site_m, b, state.site[b, n], m) * (task.mode == OFFLOAD)
            run_s = sent[b, m] * cycles / state.server_frequency_hz[b, m]
            remote_s = route_s(p, bits, task.hops) + state.server_wait_s[b, m] + run_s
            finish(p, task, cycles, offload_use(p, bits / state.rate_bps[b, n], remote_s))
        task.host, task.migrated, moved = m, m != old, _hops(p, state.site_m, b, old, m)
        task.service_cost = move_cost(p, state.service_bits[b, n], moved)
        task.cost += task.service_cost
    return tasks
