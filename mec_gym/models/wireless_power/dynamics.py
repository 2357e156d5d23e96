"""What a decision computes. Its cost is minus the weighted bits."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.outcome import LOCAL, OFFLOAD, fail, task_dtype
from mec_gym.failures import DROPPED
from mec_gym.models.wireless_power.types import Decision, State
from mec_gym.physics.radio import rate_bps

_TASK = task_dtype(
    rate_bps="f8", harvest_share="f8", upload_share="f8", frequency_hz="f8", power_w="f8"
)


@kernel
def weight_of(p: Record, device: int) -> float:
    return float(p.odd_weight if device % 2 else p.even_weight)


@kernel
def harvested_w(p: Record, gain: float, harvest_share: float) -> float:
    """The power that a device stores, as a mean over the slot."""
    return p.harvest_efficiency * p.power_w * gain * harvest_share


@kernel
def local_bps(p: Record, gain: float, harvest_share: float) -> float:
    """The CPU runs all slot long, at the frequency f whose power κf³ is the harvested one."""
    return np.cbrt(harvested_w(p, gain, harvest_share) / p.capacitance) / p.cycles_per_bit


@kernel
def upload_bps(p: Record, gain: float, harvest_share: float, upload_share: float) -> float:
    """The whole harvest goes into the upload. The rate is a mean over the slot."""
    if upload_share <= 0:
        return 0.0
    power_w = harvested_w(p, gain, harvest_share) / upload_share
    return upload_share * rate_bps(p.bandwidth_hz, power_w, gain / p.noise_w) / p.overhead


@kernel
def total_share(decision: Decision, b: int) -> float:
    """The sum of the harvest's share of the slot and those of the devices that offload."""
    total = max(decision.harvest_share[b], 0.0)
    for n in range(decision.mode.shape[1]):
        if decision.mode[b, n] == OFFLOAD:
            total += max(decision.upload_share[b, n], 0.0)
    return float(total)


@kernel
def execute(params: Params, state: State, decision: Decision) -> Array:
    p = params[0]
    results = np.zeros(state.gain.shape, _TASK)
    for b in range(len(results)):
        whole = max(total_share(decision, b), 1.0)
        harvest_share = max(decision.harvest_share[b], 0.0) / whole
        for n in range(results.shape[1]):
            task, gain = results[b, n], state.gain[b, n]
            task.mode, task.harvest_share = decision.mode[b, n], harvest_share
            stored_w = harvested_w(p, gain, harvest_share)
            if task.mode == LOCAL:
                task.rate_bps = local_bps(p, gain, harvest_share)
                task.frequency_hz = task.rate_bps * p.cycles_per_bit
                task.latency_s, task.energy_j = p.slot_s, stored_w * p.slot_s
            elif task.mode != OFFLOAD:
                fail(task, p.failure_penalty, DROPPED)
                continue
            elif decision.upload_share[b, n] > 1e-100:  # a shorter upload's power would overflow
                task.upload_share = share = decision.upload_share[b, n] / whole
                task.rate_bps = upload_bps(p, gain, harvest_share, share)
                task.power_w = stored_w / share
                task.latency_s, task.energy_j = share * p.slot_s, stored_w * p.slot_s
            task.cost -= weight_of(p, n) * task.rate_bps * p.slot_s
    return results
