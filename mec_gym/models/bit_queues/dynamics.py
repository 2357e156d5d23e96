"""What a decision serves, spends and costs. ``p`` is the record of one device's parameters."""

import math
from typing import Any

import numpy as np

from mec_gym.extend import LOCAL, OFFLOAD, Array, cpu_energy_j, kernel, rate_bps, serve, task_dtype
from mec_gym.models.bit_queues.types import Decision, State

_DECISION = "frequency_hz power_w upload_share"
_RESULTS = "rate_bps weighted_rate_bps left_bits lost_bits arrival_bits debt_j budget_use"
_DEVICE = task_dtype(**dict.fromkeys(f"{_DECISION} {_RESULTS}".split(), "f8"))


@kernel
def row_of(params: Array, device: int) -> int:
    """Where a device's parameters are. All share one record, unless values are given for each."""
    return min(device, len(params) - 1)


@kernel
def weight_of(p: Any, device: int) -> float:
    if math.isfinite(p.rate_weight):
        return float(p.rate_weight)
    return float(p.odd_weight if device % 2 else p.even_weight)


@kernel
def upload_bps(p: Any, gain: float, power_w: float) -> float:
    """The rate at which a queue empties while its device sends."""
    return rate_bps(p.bandwidth_hz / p.overhead, power_w, gain / p.noise_w)


@kernel
def _work(p: Any, device: Any, gain: float, queue_bits: float, debt_j: float) -> None:
    """A device stops when its time is over, its queue is empty or its debt is at the limit.

    Its radio and its CPU both begin with the slot, and the CPU goes on alone after the upload.
    """
    send_s, cpu_bps = device.upload_share * p.slot_s, device.frequency_hz / p.cycles_per_bit
    cpu_w = cpu_energy_j(p.capacitance, device.frequency_hz, device.frequency_hz)
    send_bps = upload_bps(p, gain, device.power_w) if device.mode == OFFLOAD else 0.0
    both = send_s, cpu_bps + send_bps, cpu_w + device.power_w
    budget_j, bits, energy_j = p.power_budget_w * p.slot_s, 0.0, 0.0
    for most_s, bps, power_w in (both, (p.slot_s - send_s, cpu_bps, cpu_w)):
        if most_s > 0 and bps > 0:
            spare_j = max(p.max_debt_j - debt_j + budget_j - energy_j, 0.0)
            time_s = min(most_s, (queue_bits - bits) / bps, spare_j / power_w)
            bits, energy_j = min(bits + bps * time_s, queue_bits), energy_j + power_w * time_s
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
    """The devices' records, ``[copies, N]``. Shares of one band are scaled down to a sum of 1."""
    devices = np.zeros(state.gain.shape, _DEVICE)
    for b in range(len(devices)):
        shares = 0.0
        for n in range(devices.shape[1]):
            shares += decision.upload_share[b, n] * (decision.mode[b, n] == OFFLOAD)
        for n in range(devices.shape[1]):
            p, device = params[row_of(params, n)], devices[b, n]
            device.mode = OFFLOAD if decision.mode[b, n] == OFFLOAD else LOCAL
            if device.mode == OFFLOAD:
                share, device.power_w = decision.upload_share[b, n], decision.power_w[b, n]
                device.upload_share = share / max(share if p.parallel_uploads else shares, 1.0)
            if device.mode == LOCAL or p.compute_while_sending:
                device.frequency_hz = decision.frequency_hz[b, n]
            _work(p, device, state.gain[b, n], state.queue_bits[b, n], state.debt_j[b, n])
            device.weighted_rate_bps = weight_of(p, n) * device.rate_bps
    return devices


@kernel
def decode(params: Array, values: Array) -> Decision:
    """From all modes, then all levels, then all shares, and then any levels of the CPUs' own."""
    count = params[0].n_devices
    shape, cpu_start = (len(values), count), (3 if params[0].compute_while_sending else 1) * count
    decision = Decision(
        np.empty(shape, np.int64), np.empty(shape), np.empty(shape), np.empty(shape)
    )
    for b in range(len(values)):
        for n in range(count):
            p = params[row_of(params, n)]
            decision.mode[b, n] = LOCAL + int(values[b, n])
            decision.frequency_hz[b, n] = values[b, cpu_start + n] * p.max_frequency_hz
            decision.power_w[b, n] = values[b, count + n] * p.max_power_w
            decision.upload_share[b, n] = values[b, 2 * count + n]
    return decision


@kernel
def play(params: Array, state: State, values: Array) -> Array:
    """Handing the decision out to Python and back would slow a single step."""
    return execute(params, state, decode(params, values))
