"""Hops, moves, and what a slot costs. ``p`` is the record of parameters."""

from typing import Any

import numpy as np

from mec_gym.extend import DROP, LOCAL, OFFLOAD, Array, InputError, kernel, task_dtype
from mec_gym.models.mobile.tasks import finish, offload_use

_TASK = task_dtype(host="i8", migrated="?", hops="f8", service_cost="f8")


@kernel
def hops_of(p: Any, east_m: float, north_m: float) -> float:
    """The hops between two different sites that are this far apart."""
    steps = max(1.0, np.floor((abs(east_m) + abs(north_m)) / p.spacing_m + 0.5))
    return float(steps if p.hop_factor == 1 else (1 - p.hop_factor**steps) / (1 - p.hop_factor))


@kernel
def hops_from(params: Array, site_m: Array, start: Array) -> Array:
    """The hops ``[copies, N, M]`` from the sites `start` ``[copies, N]`` to every site."""
    hops = np.empty((*start.shape, site_m.shape[1]))
    for b, n in np.ndindex(start.shape):
        east_m, north_m = site_m[b, start[b, n]]
        for m in range(site_m.shape[1]):
            hops[b, n, m] = hops_of(params[0], site_m[b, m, 0] - east_m, site_m[b, m, 1] - north_m)
        hops[b, n, start[b, n]] = 0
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
    for b, n in np.ndindex(tasks.shape):
        tasks[b, n].mode = min(max(LOCAL + mode[b, n], LOCAL), DROP) * (state.task_bits[b, n] > 0)
        sent[b, host[b, n]] += tasks[b, n].mode == OFFLOAD
    for b, n in np.ndindex(tasks.shape):
        task, m, bits, cycles = (
            tasks[b, n],
            host[b, n],
            state.task_bits[b, n],
            state.task_cycles[b, n],
        )
        if task.mode:
            task.hops = state.hops[b, n, m] * (task.mode == OFFLOAD)
            run_s = (
                state.server_wait_s[b, m] + sent[b, m] * cycles / state.server_frequency_hz[b, m]
            )
            remote_s = route_s(p, bits, task.hops) + run_s
            finish(p, task, cycles, offload_use(p, bits / state.rate_bps[b, n], remote_s))
        task.host, task.migrated = m, m != state.host[b, n]
        task.service_cost = move_cost(p, state.service_bits[b, n], state.move_hops[b, n, m])
        task.cost += task.service_cost
    return tasks
