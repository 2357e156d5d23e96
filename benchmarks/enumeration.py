"""WirelessPower's optimum by trying every set of modes, compiled and with the same share solver."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import LOCAL
from mec_gym.models.wireless_power.shares import devices_of, load_of, solve


@kernel
def best_rates(params: Params, gain: Array) -> Array:
    p = params[0]
    rates, modes = np.zeros(len(gain)), np.empty(gain.shape[1], np.int8)
    for b in range(len(gain)):
        devices = devices_of(p, gain[b])
        for code in range(1 << len(modes)):
            for n in range(len(modes)):
                modes[n] = LOCAL + (code >> n & 1)
            rates[b] = max(rates[b], solve(p, load_of(devices, modes)).rate)
    return rates
