"""What holding a service saves, and the best modes once the caches are settled."""

import numpy as np

from baselines.mobile import SEND, forecast, typical_tasks, unsent, unsent_cost
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.models.caching.dynamics import offload_uses
from mec_gym.models.caching.world import State
from mec_gym.models.mobile.tasks import cost_of, indices, uplink_bps

#: The slots that a forecast covers.
HORIZON = 30


@kernel
def _miss_and_hit(p: Record, task: tuple[float, ...]) -> tuple[float, float]:
    """An offloaded task's cost if its site lacks its service, and if it holds it."""
    at_site, in_cloud = offload_uses(p, *task)
    return cost_of(p, in_cloud), min(cost_of(p, at_site), cost_of(p, in_cloud))


@kernel
def _task(state: State, b: int, n: int) -> tuple[float, ...]:
    m = state.site[b, n]
    own = state.task_bits[b, n], state.task_cycles[b, n], state.rate_bps[b, n]
    return (*own, state.server_wait_s[b, m], state.server_frequency_hz[b, m])


@kernel
def savings(params: Params, state: State, must_send: bool) -> tuple[Array, Array]:
    """A slot's least cost with empty caches ``[copies]``, and the savings ``[copies, M, K]``."""
    p, empty, saved = params[0], np.zeros(len(state.site)), np.zeros(state.held.shape)
    for b, n in indices(state.site.shape):
        if state.task_bits[b, n] > 0:
            miss, hit = _miss_and_hit(p, _task(state, b, n))
            miss = miss if must_send else min(miss, unsent_cost(p, state.task_cycles[b, n]))
            empty[b] += miss
            saved[b, state.site[b, n], state.service[b, n]] += max(miss - hit, 0.0)
    return empty, saved


@kernel
def later_savings(params: Params, state: State, discount: float, must_send: bool) -> Array:
    """The discounted savings ``[copies, M, K]`` that are expected in later slots.

    A device goes straight on, with typical tasks. It keeps its service until its session ends, and
    then asks for each as often as all devices have so far.
    """
    p, saved = params[0], np.zeros(state.held.shape)
    (bits, typical_cycles), wait_s = typical_tasks(p), p.server_wait_s.mean()
    for b in range(len(saved)):
        of_new_sessions = np.zeros(p.n_servers)
        for n in range(p.n_devices):
            weight, same_session = p.task_probability / len(typical_cycles), 1.0
            for slot in range(1, HORIZON + 1):
                weight, same_session = weight * discount, same_session * (1 - 1 / p.session_slots)
                m, distance_m = forecast(p, state, b, n, slot)
                link = uplink_bps(p, distance_m), wait_s, state.server_frequency_hz[b, m]
                for cycles in typical_cycles:
                    miss, hit = _miss_and_hit(p, (bits, cycles, *link))
                    miss = miss if must_send else min(miss, unsent_cost(p, cycles))
                    saving = weight * max(miss - hit, 0.0)
                    saved[b, m, state.service[b, n]] += same_session * saving
                    of_new_sessions[m] += (1 - same_session) * saving
        asked = state.requests[b].sum(axis=0) + 1
        for m in range(p.n_servers):
            saved[b, m] += of_new_sessions[m] * asked / asked.sum()
    return saved


@kernel
def best_modes(params: Params, state: State, held: Array) -> Array:
    """Each task's cheapest mode ``[copies, N]``, with these caches."""
    mode, cost = unsent(params, state.task_bits, state.task_cycles)
    for b, n in indices(mode.shape):
        miss, hit = _miss_and_hit(params[0], _task(state, b, n))
        if (hit if held[b, state.site[b, n], state.service[b, n]] else miss) < cost[b, n]:
            mode[b, n] = SEND
    return mode
