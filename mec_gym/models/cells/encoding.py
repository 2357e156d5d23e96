"""The part of an action that both models have: all modes come first, and all levels last.

`values` is ``[copies, entries]``. `links` is two arrays ``[copies, devices]``: the SNR of one watt
on the device's channel without interference, and its highest allowed power in W.
"""

from typing import Any

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import level_of
from mec_gym.core.numerics.types import Array, Record
from mec_gym.core.system.outcome import LOCAL, OFFLOAD
from mec_gym.models.cells.device import frequencies, powers, setting, task_of

Links = tuple[Array, Array]


@kernel
def read_values(p: Record, state: Any, links: Links, values: Array) -> tuple[Array, Array, Array]:
    """Each device's mode, frequency (Hz) and power (W), all ``[copies, devices]``."""
    snr_per_w, max_w = links
    copies, devices = shape = max_w.shape
    mode, frequency_hz, power_w = np.empty(shape, np.int64), np.empty(shape), np.empty(shape)
    for b in range(copies):
        for k in range(devices):
            task, level = task_of(p, state, b, k), values[b, k - devices]
            mode[b, k] = LOCAL + int(values[b, k])
            frequency_hz[b, k], power_w[b, k] = setting(
                p, task, mode[b, k], level, snr_per_w[b, k], max_w[b, k]
            )
    return mode, frequency_hz, power_w


@kernel
def write_values(p: Record, state: Any, links: Links, decision: Any, values: Array) -> Array:
    """The inverse of `read_values`. It fills in `values`, and returns them."""
    snr_per_w, max_w = links
    copies, devices = max_w.shape
    for b in range(copies):
        for k in range(devices):
            task, mode, level = task_of(p, state, b, k), decision.mode[b, k], 0.0
            if mode == LOCAL:
                level = level_of(decision.frequency_hz[b, k], *frequencies(p, task))
            elif mode == OFFLOAD:
                low_w, high_w = powers(p, task, snr_per_w[b, k], max_w[b, k])
                level = level_of(decision.power_w[b, k], low_w, high_w)
            values[b, k], values[b, k - devices] = mode - LOCAL, level
    return values
