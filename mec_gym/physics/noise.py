"""The noise at a receiver."""

from mec_gym.physics.radio import THERMAL_NOISE_W_PER_HZ


def noise_power_w(bandwidth_hz: float, noise_figure_db: float) -> float:
    return float(THERMAL_NOISE_W_PER_HZ * 10 ** (noise_figure_db / 10) * bandwidth_hz)
