"""Rules that go by each option's estimated finish."""

import math

import numpy as np

from baselines.knobs import Knob
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Params
from mec_gym.core.system.outcome import LOCAL, OFFLOAD
from mec_gym.models.queueing import estimates
from mec_gym.models.queueing.config import QueueingConfig
from mec_gym.models.queueing.encoding import all_dropped
from mec_gym.models.queueing.estimates import whole_slots
from mec_gym.models.queueing.types import Decision, State


@kernel
def _earliest(params: Params, state: State, local_limit: float, offload_limit: float) -> Decision:
    """Each mode is open to a task that would finish within its limit of slots."""
    p = params[0]
    decision = all_dropped(state.task_bits.shape)
    backlog, quickest = estimates.empty_backlog(p, state), np.empty(1, np.int64)
    for b in range(len(decision.mode)):
        for k in np.flatnonzero(state.task_bits[b]):
            times = estimates.assess(p, state, decision, b, int(k), backlog, quickest)
            m = quickest[0]
            at_server = estimates.shared_slots(p, backlog.servers, backlog.work, m, times)
            finish = times.arrival + whole_slots(at_server)
            runs = times.local_finish <= local_limit
            if finish <= offload_limit and not (runs and times.local_finish <= finish):
                decision.mode[b, k], decision.server[b, k] = OFFLOAD, m
            elif runs:
                decision.mode[b, k] = LOCAL
    return decision


def earliest_finish(config: QueueingConfig, state: State) -> Decision:
    """Device by device, the option with the earliest estimated finish, or a drop if all are late.

    The estimate knows the device's queues, the work that is bound for each server and the slot's
    earlier choices. A tie goes to the device.
    """
    return admission(config, state)


def admission(config: QueueingConfig, state: State, *, limit_s: float | None = None) -> Decision:
    """`earliest_finish`, but a task is offloaded only if its estimate is within `limit_s`."""
    deadline = float(config.deadline_slots)
    limit = deadline if limit_s is None else min(limit_s / config.slot_s + 1e-9, deadline)
    return _earliest(config.params, state, deadline, limit)


def admission_knobs(config: QueueingConfig) -> dict[str, Knob]:
    # The range ends past the deadline, so that the last slot has a part of it like the others.
    return {"limit_s": Knob(0, config.deadline_s + config.slot_s, config.deadline_s, "s")}


def all_local(config: QueueingConfig, state: State) -> Decision:
    """Every task on its device, in time or not."""
    return Decision(np.full(state.task_bits.shape, LOCAL), np.zeros(state.task_bits.shape, int))


def all_offload(config: QueueingConfig, state: State) -> Decision:
    """Every task to the server with the earliest estimated finish, in time or not."""
    return _earliest(config.params, state, 0.0, math.inf)
