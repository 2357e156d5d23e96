"""What a decision serves, spends and costs."""

from typing import Any

import numpy as np

from mec_gym.extend import LOCAL, OFFLOAD, Array, cpu_energy_j, kernel, rate_bps, serve, task_dtype
from mec_gym.models.bit_queues.types import Decision, State

_DECISION = "frequency_hz power_w upload_share"
_RESULTS = "rate_bps weighted_rate_bps left_bits lost_bits arrival_bits debt_j budget_use"
_DEVICE = task_dtype(**dict.fromkeys(f"{_DECISION} {_RESULTS}".split(), "f8"))


@kernel
def weight_of(p: Any, device: int) -> float:
    return float(p.odd_weight if device % 2 else p.even_weight)


@kernel
def upload_bps(p: Any, gain: float, power_w: float) -> float:
    """The rate at which a queue empties while its device sends."""
    return rate_bps(p.bandwidth_hz / p.overhead, power_w, gain / p.noise_w)


@kernel
def _work(p: Any, device: Any, gain: float, queue_bits: float, debt_j: float) -> None:
    """A device stops when its time is over, its queue is empty or its debt is at the limit."""
    if device.mode == OFFLOAD:
        time_s, power_w = device.upload_share * p.slot_s, device.power_w
        bps = upload_bps(p, gain, power_w)
    else:
        time_s, bps = p.slot_s, device.frequency_hz / p.cycles_per_bit
        power_w = cpu_energy_j(p.capacitance, device.frequency_hz, device.frequency_hz)
    budget_j, bits, energy_j = p.power_budget_w * p.slot_s, 0.0, 0.0
    if bps > 0:
        time_s = min(time_s, queue_bits / bps, (p.max_debt_j - debt_j + budget_j) / power_w)
        bits, energy_j = min(bps * time_s, queue_bits), power_w * time_s
    device.rate_bps, device.budget_use = bits / p.slot_s, energy_j / budget_j
    device.debt_j = min(max(debt_j + energy_j - budget_j, 0.0), p.max_debt_j)
    device.left_bits = min(queue_bits - bits, p.buffer_bits)
    device.lost_bits = queue_bits - bits - device.left_bits
    # By Little's law, the mean of this is a bit's latency, with the slot that serves it.
    latency_s = p.slot_s + device.left_bits / p.arrival_rate_bps
    serve(device, latency_s, energy_j, p.latency_weight, p.energy_weight)
    device.cost += p.failure_penalty * device.lost_bits / (p.arrival_rate_bps * p.slot_s)


@kernel
def execute(params: Array, state: State, decision: Decision) -> Array:
    """The devices' records, ``[copies, N]``. Upload shares that sum past 1 are scaled down."""
    p, devices = params[0], np.zeros(state.gain.shape, _DEVICE)
    for b in range(len(devices)):
        shares = 0.0
        for n in range(p.n_devices):
            shares += decision.upload_share[b, n] * (decision.mode[b, n] == OFFLOAD)
        for n in range(p.n_devices):
            device = devices[b, n]
            if decision.mode[b, n] == OFFLOAD:
                device.mode, device.power_w = OFFLOAD, decision.power_w[b, n]
                device.upload_share = decision.upload_share[b, n] / max(shares, 1.0)
            else:
                device.mode, device.frequency_hz = LOCAL, decision.frequency_hz[b, n]
            _work(p, device, state.gain[b, n], state.queue_bits[b, n], state.debt_j[b, n])
            device.weighted_rate_bps = weight_of(p, n) * device.rate_bps
    return devices


@kernel
def decode(params: Array, values: Array) -> Decision:
    """From all modes, then all levels, then all shares."""
    p, n = params[0], params[0].n_devices
    modes, levels = LOCAL + values[:, :n].astype(np.int64), values[:, n : 2 * n]
    shares = values[:, 2 * n :].copy()
    return Decision(modes, levels * p.max_frequency_hz, levels * p.max_power_w, shares)


@kernel
def play(params: Array, state: State, values: Array) -> Array:
    """Handing the decision out to Python and back would slow a single step."""
    return execute(params, state, decode(params, values))
