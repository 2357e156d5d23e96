"""Gu, Ji and Zhang, "Energy-Optimal Latency-Constrained Application Offloading in Mobile-Edge
Computing" (2020), equation 40 and Table 1.
"""

import math

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD
from mec_gym.models.partial_offloading.config import PartialOffloadingConfig
from mec_gym.models.partial_offloading.dynamics import (
    Job,
    job_of,
    meets_deadline,
    power_for_upload,
    powers,
    ratio_for_deadline,
    whole_upload_s,
)
from mec_gym.models.partial_offloading.types import Decision, State
from mec_gym.physics.lambert import principal_branch
from mec_gym.physics.radio import LN2, power_for_time


@kernel
def _threshold_gain(p: Record, job: Job) -> float:
    saving_s = job.local_s - job.server_s
    if saving_s <= 0:
        return math.inf
    received_w = power_for_time(job.bits, p.bandwidth_hz, saving_s, 1 / p.noise_w)
    return received_w * saving_s / job.local_j


def threshold_gain(config: PartialOffloadingConfig, state: State) -> Array:
    """Equation 17, squared: the gain at which offloading takes the local time and energy."""
    p = config.params[0]
    return np.array([_threshold_gain(p, job_of(p, state, b)) for b in range(len(state.gain))])


@kernel
def _split_upload_s(p: Record, job: Job) -> float:
    """Equation 30: the time for the whole input at the rate of the best split."""
    saving_s, nats_s = job.local_s - job.server_s, LN2 * job.bits / p.bandwidth_hz
    offset = nats_s / saving_s
    ez = (job.snr_per_w * job.local_j / saving_s + 1) * math.exp(-offset)
    return nats_s / (principal_branch(max(1 - ez, 0.0)) + offset)


@kernel
def _decide(params: Params, state: State) -> tuple[Array, Array, Array]:
    p = params[0]
    copies = len(state.gain)
    mode, ratio, power_w = np.full(copies, OFFLOAD), np.ones(copies), np.zeros(copies)
    for b in range(copies):
        job = job_of(p, state, b)
        power_w[b], local_fits = powers(p, job, 1.0)[0], meets_deadline(p, job, 0.0, 0.0)
        good_channel = state.gain[b] > _threshold_gain(p, job)
        if not good_channel and not local_fits and job.local_s > job.server_s:
            power_w[b] = max(power_w[b], power_for_upload(p, job, _split_upload_s(p, job)))
            ratio[b] = ratio_for_deadline(job, whole_upload_s(p, job, power_w[b]))
        if (local_fits and not good_channel) or not meets_deadline(p, job, ratio[b], power_w[b]):
            mode[b], ratio[b], power_w[b] = LOCAL if local_fits else DROP, 0.0, 0.0
    return mode, ratio, power_w


def threshold(config: PartialOffloadingConfig, state: State) -> Decision:
    """Gu et al., equation 40 and Table 1, which minimise energy whatever the weights.

    Above a threshold gain the whole task is offloaded, as slowly as the deadline allows. Below it
    the task stays local if that meets the deadline, and is split by equations 30 and 39 otherwise.

    Departures: a share above 1 is capped, and the upload then ends at the deadline. The paper has
    no power limit: where ours binds, the share grows to meet the deadline, and where no share can,
    the task stays local or is dropped.
    """
    return Decision(*_decide(config.params, state))
