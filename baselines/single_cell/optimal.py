"""Zhang et al., "Energy-Latency Tradeoff for Energy-Aware Offloading in Mobile Edge Computing
Networks" (2017): Algorithm 1, and its comparisons, which are the same with one freedom taken away.
"""

import math

import numpy as np

from baselines.cells import options
from baselines.cells.options import Fallback
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import OFFLOAD
from mec_gym.models.cells.device import powers, task_of
from mec_gym.models.single_cell.config import SingleCellConfig
from mec_gym.models.single_cell.types import Decision, State


@kernel
def _uploads(params: Params, state: State, fixed_w: float) -> tuple[Array, Array]:
    p = params[0]
    power_w, costs = np.empty(state.gain.shape), np.empty(state.gain.shape)
    for b in range(state.gain.shape[0]):
        for k in range(state.gain.shape[1]):
            task, snr_per_w = task_of(p, state, b, k), state.gain[b, k] / p.noise_w
            interval = (fixed_w, fixed_w) if fixed_w else powers(p, task, snr_per_w, p.max_power_w)
            power_w[b, k], costs[b, k] = options.best_upload(p, task, snr_per_w, interval)
    return power_w, costs


def _cheaper(
    config: SingleCellConfig, state: State, fallback: Fallback, fixed_w: float = 0.0
) -> Decision:
    """Equation 24: offload where that costs less, at the best power unless one is fixed."""
    power_w, costs = _uploads(config.params, state, fixed_w)
    sends = costs < fallback.cost
    return Decision(
        np.where(sends, OFFLOAD, fallback.mode), fallback.frequency_hz * ~sends, power_w * sends
    )


def optimal(config: SingleCellConfig, state: State) -> Decision:
    """Zhang et al., Algorithm 1: the cheaper of the best frequency and the best power.

    Departure: a task is dropped where neither serves it for less than the failure penalty.
    """
    fallback = options.fallback_of(config.params, state, config.failure_penalty)
    return _cheaper(config, state, fallback)


def equal_power(
    config: SingleCellConfig, state: State, *, power_w: float | None = None
) -> Decision:
    """The paper's EP: Algorithm 1 with one transmit power for all devices."""
    fallback = options.fallback_of(config.params, state, config.failure_penalty)
    return _cheaper(config, state, fallback, options.equal_power_w(config, power_w))


def fixed_frequency(
    config: SingleCellConfig, state: State, *, frequency_hz: float | None = None
) -> Decision:
    """The paper's FF: Algorithm 1 with one CPU frequency for all devices."""
    return _cheaper(config, state, options.fallback_at(config, state, frequency_hz))


def all_local(config: SingleCellConfig, state: State) -> Decision:
    """Every task at its best frequency. One that no frequency serves is dropped."""
    mode, frequency_hz, _ = options.fallback_of(config.params, state, math.inf)
    return Decision(mode, frequency_hz, np.zeros_like(frequency_hz))


def all_offload(config: SingleCellConfig, state: State) -> Decision:
    """Every task at its best power. One that no power serves is dropped."""
    return _cheaper(config, state, options.dropped(state, math.inf))
