"""The fixed rule that gives each task at most one candidate server, and overfills none."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.models.energy_harvesting.dynamics import (
    can_offload,
    local,
    middle_frequency_hz,
    offload,
)
from mec_gym.models.energy_harvesting.types import State

NO_CANDIDATE = -1
#: Uploads are compared at this share of the highest power.
_POWER_SHARE = 0.1


@kernel
def _savings_s(p: Record, gain: Array) -> Array:
    """The time that each server would save against a typical local run, ``[tasks, servers]``.

    Batteries play no part: a device would learn to drain its own if that won it a server.
    """
    local_s = local(p, middle_frequency_hz(p))[0]
    savings = np.empty_like(gain)
    for n in range(len(gain)):
        for m in range(p.n_servers):
            savings[n, m] = local_s - offload(p, gain[n, m], _POWER_SHARE * p.max_power_w)[0]
    return savings


@kernel
def _match(p: Record, gain: Array, battery_j: Array) -> Array:
    """Each task's server or −1, ``[tasks]``, by greedy matching from the greatest saving."""
    savings = _savings_s(p, gain)
    if len(gain) > p.n_servers * p.server_capacity:
        # Room at a server is worth what it would save the first task that must go without.
        for m in range(p.n_servers):
            savings[:, m] -= max(np.sort(savings[:, m])[-1 - p.server_capacity], 0)
    else:
        # There is room for all, so what counts is how much a task prefers one server to the others.
        for n in range(len(gain)):
            savings[n] -= np.maximum(savings[n], 0).mean()
    servers, free = np.full(len(gain), NO_CANDIDATE), np.full(p.n_servers, p.server_capacity)
    for pair in np.argsort(-savings.ravel(), kind="mergesort"):
        n, m = divmod(pair, p.n_servers)
        if servers[n] == NO_CANDIDATE and free[m] and can_offload(p, battery_j[n], gain[n, m]):
            servers[n] = m
            free[m] -= 1
    return servers


@kernel
def candidate_servers(params: Params, state: State) -> Array:
    """Each task's server or −1, ``[copies, devices]``: its strongest, unless that overfills any."""
    p = params[0]
    servers = np.full(state.has_task.shape, NO_CANDIDATE)
    load = np.empty(p.n_servers, np.int64)
    for b in range(len(servers)):
        load[:] = 0
        for n in range(p.n_devices):
            if state.has_task[b, n]:
                m = state.gain[b, n].argmax()
                if can_offload(p, state.battery_j[b, n], state.gain[b, n, m]):
                    servers[b, n] = m
                    load[m] += 1
        if load.max() > p.server_capacity:
            asking = np.flatnonzero(servers[b] != NO_CANDIDATE)
            servers[b][asking] = _match(p, state.gain[b][asking], state.battery_j[b][asking])
    return servers
