"""The exact optimum.

At a fixed power, cost and latency are linear in the offloaded share. So the best share is 0, 1 or
the one that ends at the deadline, and each of the three has one best power.
"""

import math

import numpy as np

from baselines.partial_offloading.one_mode import all_local, all_offload
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.outcome import DROP, OFFLOAD
from mec_gym.models.partial_offloading import dynamics
from mec_gym.models.partial_offloading.config import PartialOffloadingConfig
from mec_gym.models.partial_offloading.dynamics import Job
from mec_gym.models.partial_offloading.types import Decision, State

#: An upload this many times weaker than needed for the whole task saves nothing that counts.
_WEAKEST = 1e-12


@kernel
def _more_power_saves(p: Record, job: Job, power_w: float) -> bool:
    """The sign of the energy's slope among the splits that end at the deadline.

    With e(t) the energy of sending the whole input in the time t, such a split takes
    e_local + (deadline − t_local)·(e(t) − e_local)/(t − T_sav). As e is convex, its slope changes
    sign once at most.
    """
    whole_s, saving_s = dynamics.whole_upload_s(p, job, power_w), job.local_s - job.server_s
    slope_w = power_w - math.log1p(power_w * job.snr_per_w) * (power_w + 1 / job.snr_per_w)
    rise_j = slope_w * (whole_s - saving_s) - (power_w * whole_s - job.local_j)
    return (job.deadline_s - job.local_s) * rise_j > 0


@kernel
def _best_splits(params: Params, state: State) -> tuple[Array, Array]:
    p = params[0]
    ratio, power_w = np.empty(len(state.gain)), np.empty(len(state.gain))
    for b in range(len(ratio)):
        job = dynamics.job_of(p, state, b)
        low_w, high_w = dynamics.powers(p, job, 1.0)
        if job.deadline_s > job.local_s:  # A part may then go more slowly than the whole could.
            low_w, high_w = _WEAKEST * low_w, low_w
        for _ in range(40):
            middle_w = math.sqrt(low_w * high_w)
            if _more_power_saves(p, job, middle_w):
                low_w = middle_w
            else:
                high_w = middle_w
        ratio[b] = dynamics.ratio_for_deadline(job, dynamics.whole_upload_s(p, job, high_w))
        power_w[b] = high_w
    return ratio, power_w


def optimal(config: PartialOffloadingConfig, state: State) -> Decision:
    """Ours: the cheapest of running locally, offloading all, the best split and dropping."""
    local, whole = all_local(config, state), all_offload(config, state)
    split = Decision(np.full_like(local.mode, OFFLOAD), *_best_splits(config.params, state))
    options = local._replace(mode=np.full_like(local.mode, DROP)), local, whole, split
    costs = [dynamics.execute(config.params, state, option)["cost"][:, 0] for option in options]
    cheapest = np.argmin(costs, axis=0)
    return Decision(*(np.choose(cheapest, field) for field in zip(*options, strict=True)))
