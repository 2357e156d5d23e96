"""``lookahead``: try each option, and simulate the queues until they are empty."""

import numpy as np

from baselines.knobs import Knob
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD
from mec_gym.models.queueing.config import QueueingConfig
from mec_gym.models.queueing.encoding import all_dropped
from mec_gym.models.queueing.queues import assign, empty_jobs, list_jobs, run_empty
from mec_gym.models.queueing.types import DEVICE, FIRST_SERVER, Decision, State


@kernel
def _added(
    p: Record, jobs: Array, new: int, place: int, bits: float, trial: Array, servers: Array
) -> float:
    """What the job `new` adds to the cost in a place.

    It is the last in its device's queues, so it changes nothing but its own place. Only the jobs
    there are run, and the uploads that some of them wait behind.
    """
    added = 0.0
    for sign in (1.0, -1.0):
        count, needed = 0, -1
        for i in range(len(jobs) - 1, -1, -1):
            job = jobs[i]
            here = job.place == place and (place != DEVICE or job.device == jobs[new].device)
            if place != DEVICE and (i == new or (here and job.bits_left > 0)):
                needed = job.device
            ahead = job.bits_left > 0 and job.device == needed
            if (sign > 0) if i == new else (here or ahead):
                count += 1
                trial[-count] = job
                if i == new:
                    assign(trial[-count], place, bits)
        added += sign * run_empty(p, trial[len(trial) - count :], count, servers)
    return added


@kernel
def _least(params: Params, state: State, local_price: float, offload_price: float) -> Decision:
    p = params[0]
    decision = all_dropped(state.task_bits.shape)
    (jobs, servers), (trial, _) = empty_jobs(state), empty_jobs(state)
    for b in range(len(decision.mode)):
        for k in np.flatnonzero(state.task_bits[b]):
            decision.mode[b, k], bits = LOCAL, state.task_bits[b, k]
            listed, new = jobs[: list_jobs(state, decision, b, jobs, servers)], 0
            while listed[new].task != k or listed[new].age:
                new += 1
            least, decision.mode[b, k] = p.failure_penalty, DROP
            for place in range(DEVICE, FIRST_SERVER + p.n_servers):
                price = bits * (local_price if place == DEVICE else offload_price)
                cost = _added(p, listed, new, place, bits, trial, servers) + price
                if cost < least * (1 - 1e-9):
                    least, decision.server[b, k] = cost, max(place - FIRST_SERVER, 0)
                    decision.mode[b, k] = LOCAL if place == DEVICE else OFFLOAD
    return decision


def lookahead(
    config: QueueingConfig, state: State, *, local_price: float = 0.0, offload_price: float = 0.0
) -> Decision:
    """Device by device, the option with the least total cost if no more tasks arrived.

    The two prices stand for the later tasks. Each is a cost for every bit that is accepted.
    """
    return _least(config.params, state, float(local_price), float(offload_price))


def knobs(config: QueueingConfig) -> dict[str, Knob]:
    """At the top of its range, a price turns away every task above the mean size."""
    sizes = config.schedule.fields["task_bits"] if config.schedule else config.task_bits
    most = config.failure_penalty / float(np.mean(sizes))
    return {"local_price": Knob(0, most), "offload_price": Knob(0, most)}
