"""What a decision costs: equations 3 and 4, and the rules for sharing a channel."""

from typing import NamedTuple

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.outcome import LOCAL, OFFLOAD, fail, task_dtype, within
from mec_gym.failures import CHANNEL_TAKEN, INTERFERENCE
from mec_gym.models.cells.device import feasible, offload, run, task_of
from mec_gym.models.multi_cell.types import Decision, State

_TASK = task_dtype(frequency_hz="f8", power_w="f8", channel="i8", interference_w="f8")


class Traffic(NamedTuple):
    """Who sends (a device, or −1) and the interference (W), both ``[cells, channels]``."""

    sender: Array
    interference_w: Array


@kernel
def without_interference(p: Record, state: State, b: int, k: int, n: int) -> tuple[float, float]:
    """Device `k`'s SNR for one watt, and its highest allowed power (W), alone on channel `n`."""
    max_w, cell = p.max_power_w, state.cell[b, k]
    for j in range(p.n_cells if p.interference_limit_w < np.inf else 0):
        if j != cell:
            max_w = min(max_w, p.interference_limit_w / state.gain[b, k, j, n])
    return state.gain[b, k, cell, n] / p.noise_w, max_w


@kernel
def traffic_of(p: Record, state: State, decision: Decision, b: int) -> Traffic:
    """The traffic in copy `b`. Where devices of a cell pick one channel, the strongest gets it."""
    sender = np.full((p.n_cells, p.n_channels), -1)
    interference_w = np.zeros(sender.shape)
    for k in range(state.cell.shape[1]):
        power_w = decision.power_w[b, k]
        if decision.mode[b, k] == OFFLOAD and power_w > 0 and within(power_w, p.max_power_w):
            j, n = state.cell[b, k], decision.channel[b, k]
            if sender[j, n] < 0 or state.gain[b, k, j, n] > state.gain[b, sender[j, n], j, n]:
                sender[j, n] = k
    for cell in range(p.n_cells):
        for n in range(p.n_channels):
            k = sender[cell, n]
            for j in range(p.n_cells if k >= 0 else 0):
                if j != cell:
                    interference_w[j, n] += decision.power_w[b, k] * state.gain[b, k, j, n]
    return Traffic(sender, interference_w)


@kernel
def _breaks_limit(p: Record, interference_w: Array, cell: int, n: int) -> bool:
    for j in range(p.n_cells):
        if j != cell and not within(interference_w[j, n], p.interference_limit_w):
            return True
    return False


@kernel
def execute(params: Params, state: State, decision: Decision) -> Array:
    p = params[0]
    results = np.zeros(state.cell.shape, _TASK)
    for b in range(results.shape[0]):
        sender, interference_w = traffic_of(p, state, decision, b)
        for k in range(results.shape[1]):
            result, snr_per_w = results[b, k], 0.0
            result.mode, result.channel = decision.mode[b, k], -1
            if result.mode == LOCAL:
                result.frequency_hz = decision.frequency_hz[b, k]
            elif result.mode == OFFLOAD:
                j, n = state.cell[b, k], decision.channel[b, k]
                result.channel, result.power_w = n, decision.power_w[b, k]
                result.interference_w = interference_w[j, n]
                if sender[j, n] != k or _breaks_limit(p, interference_w, j, n):
                    failure = INTERFERENCE if sender[j, n] == k else CHANNEL_TAKEN
                    fail(result, p.failure_penalty, failure)
                    continue
                snr_per_w = state.gain[b, k, j, n] / (p.noise_w + interference_w[j, n])
            task = task_of(p, state, b, k)
            run(p, task, result, snr_per_w)
            if result.failed and result.mode == OFFLOAD:
                quiet = without_interference(p, state, b, k, result.channel)[0]
                if feasible(task, offload(p, task, quiet, result.power_w)):
                    result.failure = INTERFERENCE
    return results
