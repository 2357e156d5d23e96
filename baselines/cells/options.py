"""A device's best frequency and power: equations 15 to 23 of Zhang et al."""

import math
from typing import Any, NamedTuple

import numpy as np

from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import clip
from mec_gym.core.numerics.types import Array, Params, Range, Record
from mec_gym.core.system.outcome import DROP
from mec_gym.models.cells.config import CellsConfig
from mec_gym.models.cells.device import Task, cost, feasible, local_or_drop, offload, task_of
from mec_gym.physics.radio import best_power


class Fallback(NamedTuple):
    """What each device does if it does not offload: run or drop. All are ``[copies, devices]``."""

    mode: Array
    frequency_hz: Array
    cost: Array


@kernel
def fallback_of(params: Params, state: Any, drop_cost: float) -> Fallback:
    """Each task at its best frequency, or dropped where that is infeasible or costs more."""
    p, shape = params[0], state.battery_j.shape
    mode, frequency_hz, costs = np.empty(shape, np.int64), np.empty(shape), np.empty(shape)
    for b in range(shape[0]):
        for k in range(shape[1]):
            task = task_of(p, state, b, k)
            mode[b, k], frequency_hz[b, k], costs[b, k] = local_or_drop(p, task, drop_cost)
    return Fallback(mode, frequency_hz, costs)


def dropped(state: Any, drop_cost: float) -> Fallback:
    shape = state.battery_j.shape
    return Fallback(np.full(shape, DROP), np.zeros(shape), np.full(shape, drop_cost))


@kernel
def best_upload(p: Record, task: Task, snr_per_w: float, powers_w: Range) -> tuple[float, float]:
    """The best of the powers and its cost, which is infinite if it does not serve the task."""
    power_w = clip(best_power(snr_per_w, task.latency_weight, task.energy_weight), *powers_w)
    usage = offload(p, task, snr_per_w, power_w)
    return power_w, cost(task, usage) if feasible(task, usage) else math.inf


def fallback_at(config: CellsConfig, state: Any, frequency_hz: float | None) -> Fallback:
    """`fallback_of` for CPUs with one frequency: by default the middle of their range."""
    limits = config.min_frequency_hz, config.max_frequency_hz
    fixed_hz = sum(limits) / 2
    if frequency_hz is not None:
        fixed_hz = Parameter("number", "Hz", limits).validate("frequency_hz", frequency_hz)
    params = config.params.copy()
    params["min_frequency_hz"] = params["max_frequency_hz"] = fixed_hz
    return fallback_of(params, state, config.failure_penalty)


def equal_power_w(config: CellsConfig, power_w: float | None) -> float:
    """The power of every upload: by default 2 dB below the highest, as the paper's 21 dBm is."""
    if power_w is None:
        return float(config.max_power_w * 10**-0.2)
    limits = 1e-30, config.max_power_w * (1 + 1e-9)
    return float(Parameter("number", "W", limits).validate("power_w", power_w))
