"""Which tasks to send to a server, where each that is sent slows the others."""

from typing import NamedTuple

import numpy as np

from baselines.mobile import SEND, unsent
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.models.migration.dynamics import route_s
from mec_gym.models.migration.model import State
from mec_gym.models.mobile.tasks import cost_of, indices, offload_use


class Times(NamedTuple):
    """What each task would take at each host, ``[copies, M, N]``. No task takes for ever."""

    upload_s: Array
    wait_s: Array  # on the way to the host, and there
    run_s: Array  # if it has the host to itself


@kernel
def times_of(params: Params, state: State) -> Times:
    copies, devices, servers = state.hops.shape
    shape = copies, servers, devices
    p, upload_s, wait_s, run_s = params[0], np.full(shape, np.inf), np.zeros(shape), np.zeros(shape)
    for b, m, n in indices(shape):
        bits = state.task_bits[b, n]
        if bits > 0:
            upload_s[b, m, n] = bits / state.rate_bps[b, n]
            wait_s[b, m, n] = route_s(p, bits, state.hops[b, n, m]) + state.server_wait_s[b, m]
            run_s[b, m, n] = state.task_cycles[b, n] / state.server_frequency_hz[b, m]
    return Times(upload_s, wait_s, run_s)


@kernel
def sent_cost(p: Record, upload_s: float, wait_s: float, run_s: float, count: float) -> float:
    """A task's cost as one of `count` at its host, or the penalty if dropping it costs less."""
    use = offload_use(p, upload_s, wait_s + count * run_s)
    return min(cost_of(p, use), float(p.failure_penalty))


@kernel
def best_set(p: Record, times: Times, b: int, m: int, worth: Array, sent: Array) -> float:
    """The least sum of cost minus `worth` ``[N]`` over any set of tasks that is sent to host `m`.

    It marks that set in `sent` ``[N]``. The best set of each size has the tasks that gain most at
    that size. A cost rises with the size, so a task that gains nothing is in no larger set either.
    """
    upload_s, wait_s, run_s = times.upload_s[b, m], times.wait_s[b, m], times.run_s[b, m]
    sent[:], least, nets = False, 0.0, np.empty(len(worth))
    for count in range(1, len(worth) + 1):
        gainers, floor = 0, 0.0  # no set of this size or more is below `floor`
        for n in range(len(worth)):
            nets[n] = sent_cost(p, upload_s[n], wait_s[n], run_s[n], count) - worth[n]
            gainers, floor = gainers + (nets[n] < 0), floor + min(nets[n], 0.0)
        if gainers < count or floor >= least:
            break
        members = np.argsort(nets)[:count]
        if nets[members].sum() < least:
            sent[:], least = False, nets[members].sum()
            sent[members] = True
    return least


@kernel
def best_modes(params: Params, state: State, host: Array) -> Array:
    """The modes ``[copies, N]`` with the least cost at these hosts. They are exact."""
    mode, cost = unsent(params, state.task_bits, state.task_cycles)
    times, sent = times_of(params, state), np.zeros(host.shape[1], np.bool_)
    for b in range(len(host)):
        for m in np.unique(host[b]):
            best_set(params[0], times, b, m, cost[b] * (host[b] == m), sent)
            mode[b][sent] = SEND
    return mode
