"""An uplink at the Shannon rate. `snr_per_w` is the gain over the noise and interference power."""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import clip
from mec_gym.physics.lambert import lower_branch, principal_branch

LN2 = math.log(2)
#: Thermal noise of −174 dBm/Hz.
THERMAL_NOISE_W_PER_HZ = 10 ** (-20.4)
#: The path loss is given from this distance on.
_NEAREST_M = 10.0


@register_jitable
def path_gain(distance_m: Any, loss_at_1_km_db: float, exponent: float) -> Any:
    """The power gain by the path loss, as at 10 m for any less. It runs in kernels and on arrays.

    Args:
        distance_m: The length of each link.
        loss_at_1_km_db: The loss at 1 km, such as 128.1.
        exponent: The power of the distance by which the gain falls.

    Returns:
        The gains, as plain ratios.

    Examples:
        >>> float(path_gain(2000, 100, 2))
        2.5e-11
    """
    return 10 ** (-loss_at_1_km_db / 10) * (np.maximum(distance_m, _NEAREST_M) / 1000) ** -exponent


@kernel
def rate_bps(bandwidth_hz: float, power_w: float, snr_per_w: float) -> float:
    """The Shannon rate. `snr_per_w` is the gain over the power of noise and interference.

    Examples:
        >>> round(rate_bps(1e6, 0.1, 30.0))
        2000000
    """
    return bandwidth_hz * math.log1p(power_w * snr_per_w) / LN2


@kernel
def upload_s(bits: float, bandwidth_hz: float, power_w: float, snr_per_w: float) -> float:
    return bits / rate_bps(bandwidth_hz, power_w, snr_per_w)


@kernel
def power_for_time(bits: float, bandwidth_hz: float, time_s: float, snr_per_w: float) -> float:
    """The power at which the upload takes `time_s`. It is infinite where there is no time."""
    if time_s <= 0:
        return math.inf
    return math.expm1(LN2 * bits / (bandwidth_hz * time_s)) / snr_per_w


@kernel
def power_for_energy(bits: float, bandwidth_hz: float, energy_j: float, snr_per_w: float) -> float:
    """The power at which the upload takes `energy_j`, or 0 if even the slowest takes more."""
    ratio = energy_j * bandwidth_hz * snr_per_w / (bits * LN2)
    return ratio * lower_branch(ratio) / snr_per_w


@kernel
def best_power(snr_per_w: float, latency_weight: float, energy_weight: float) -> float:
    """The minimum of the upload's weighted cost, without limits. Infinite where energy is free."""
    if energy_weight <= 0:
        return math.inf
    return math.expm1(principal_branch(latency_weight * snr_per_w / energy_weight)) / snr_per_w


@kernel
def power_interval(
    bits: float,
    bandwidth_hz: float,
    time_s: float,
    budget_j: float,
    max_w: float,
    snr_per_w: float,
) -> tuple[float, float]:
    """The powers that finish the upload within the time and the budget.

    Where there are none, both ends are the allowed power that comes nearest to the deadline.
    """
    low = min(power_for_time(bits, bandwidth_hz, time_s, snr_per_w), max_w)
    if max_w * time_s <= budget_j and low < max_w:
        return low, max_w
    return low, clip(power_for_energy(bits, bandwidth_hz, budget_j, snr_per_w), low, max_w)
