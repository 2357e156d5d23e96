"""What the servers load, and what a slot costs. ``p`` is the record of parameters."""

from typing import Any

import numpy as np

from mec_gym.extend import DROP, LOCAL, OFFLOAD, Array, InputError, kernel, task_dtype, within
from mec_gym.models.mobile.tasks import cost_of, finish, indices, offload_use

_TASK = task_dtype(hit="?", service_cost="f8")


@kernel
def load_cost(p: Any, service_bits: float) -> float:
    return float(p.latency_weight * service_bits / p.cloud_rate_bps)


@kernel
def offload_uses(
    p: Any, bits: float, cycles: float, rate_bps: float, wait_s: float, server_hz: float
) -> tuple[tuple[float, float], tuple[float, float]]:
    """A task's latency (s) and energy (J) at its site, and through the cloud."""
    cloud_s = bits / p.cloud_rate_bps + p.cloud_delay_s + cycles / p.cloud_frequency_hz
    at_site = offload_use(p, bits / rate_bps, wait_s + cycles / server_hz)
    return at_site, offload_use(p, bits / rate_bps, cloud_s)


@kernel
def _swap(p: Any, held: Array, service_bits: Array, evict: int, load: int) -> bool:
    """Change one server's `held` ``[K]``, and tell whether it loaded. Service K is none."""
    if evict == load:
        return False
    if evict < len(held):
        held[evict] = False
    if load == len(held) or held[load]:
        return False
    needed_bits = service_bits[load]
    for service in range(len(held)):
        needed_bits += held[service] * service_bits[service]
    held[load] = within(needed_bits, p.storage_bits)
    return bool(held[load])


@kernel
def _execute(params: Array, devices: Any, servers: Any, decision: Any) -> tuple[Array, ...]:
    (bits, cycles, rate_bps, site, service), (mode, evict, load) = devices, decision
    (wait_s, server_hz, before, service_bits), p = servers, params[0]
    tasks, held = np.zeros(site.shape, _TASK), before.copy()
    loaded = np.zeros(wait_s.shape, np.bool_)
    if mode.shape != tasks.shape or evict.shape != loaded.shape or load.shape != loaded.shape:
        raise InputError("A decision needs each device's mode, and each server's evict and load.")
    if min(evict.min(), load.min()) < 0 or max(evict.max(), load.max()) > p.n_services:
        raise InputError("A decision's evict and load must be from 0 to n_services, for none.")
    share = np.zeros(len(tasks))
    for b, m in indices(loaded.shape):
        loaded[b, m] = _swap(p, held[b, m], service_bits[b], evict[b, m], load[b, m])
        if loaded[b, m]:
            share[b] += load_cost(p, service_bits[b, load[b, m]]) / p.n_devices
    for b, n in indices(tasks.shape):
        task, m = tasks[b, n], site[b, n]
        if bits[b, n] > 0:
            task.mode = min(max(LOCAL + mode[b, n], LOCAL), DROP)
            own = bits[b, n], cycles[b, n], rate_bps[b, n]
            at_site, in_cloud = offload_uses(p, *own, wait_s[b, m], server_hz[b, m])
            stays = held[b, m, service[b, n]] and cost_of(p, at_site) <= cost_of(p, in_cloud)
            finish(p, task, cycles[b, n], at_site if stays else in_cloud)
            task.hit = stays and task.mode == OFFLOAD and not task.failed
        task.service_cost = share[b]
        task.cost += share[b]
    return tasks, held, loaded


def execute(params: Array, state: Any, *decision: Array) -> tuple[Array, ...]:
    """The devices' records ``[copies, N]``, the new ``held``, and who loaded ``[copies, M]``.

    The kernel gets only the fields that it needs, since each one adds to the time of its call.
    """
    devices = state.task_bits, state.task_cycles, state.rate_bps, state.site, state.service
    servers = state.server_wait_s, state.server_frequency_hz, state.held, state.service_bits
    return _execute(params, devices, servers, decision)
