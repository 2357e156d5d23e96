"""The coordinate descent of Bi and Zhang.

"Computation Rate Maximization for Wireless Powered Mobile-Edge Computing with Binary Computation
Offloading", IEEE Transactions on Wireless Communications, 2018.
"""

import numpy as np

from baselines.wireless_power.modes import chooses_modes
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import LOCAL, OFFLOAD
from mec_gym.models.wireless_power.config import WirelessPowerConfig
from mec_gym.models.wireless_power.shares import added, devices_of, load_of, solve
from mec_gym.models.wireless_power.types import State

_MOST_DEVICES = 3000
#: A smaller gain may be a rounding error.
_GAIN = 1 + 1e-12


@kernel
def _descend(params: Params, gain: Array) -> Array:
    p = params[0]
    modes = np.full(gain.shape, LOCAL)
    for b in range(len(gain)):
        devices, mode, reached = devices_of(p, gain[b]), modes[b], 0.0
        while True:
            load = load_of(devices, mode)
            rate = solve(p, load).rate
            if not rate > reached:
                break
            reached, best, flipped = rate, rate * _GAIN, -1
            for n in range(len(mode)):
                without = added(load, devices, n, mode[n], -1.0)
                rate = solve(p, added(without, devices, n, LOCAL + OFFLOAD - mode[n], 1.0)).rate
                if rate > best:
                    best, flipped = rate, n
            if flipped >= 0:
                mode[flipped] = LOCAL + OFFLOAD - mode[flipped]
    return modes


@chooses_modes
def coordinate_descent(config: WirelessPowerConfig, state: State) -> Array:
    """Flip the one mode that gains most, until none gains. Ours starts with all devices local."""
    return _descend(config.params, state.gain)


def refusal(config: WirelessPowerConfig) -> str | None:
    if config.n_devices <= _MOST_DEVICES:
        return None
    return f"it tries every device for each flip, so it takes up to {_MOST_DEVICES:,}; use optimal."
