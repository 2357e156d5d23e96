import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import lambertw

from mec_gym.physics import cpu, radio
from mec_gym.physics.lambert import lower_branch, principal_branch


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


def test_lambert_branches_equal_scipys():
    for c in np.geomspace(1e-4, 1e200, 600):
        assert principal_branch(c) == pytest.approx(1 + lambertw((c - 1) / np.e).real, rel=1e-9)
    for r in 1 + np.geomspace(1e-2, 1e200, 600):
        expected = -lambertw(-np.exp(-1 / r) / r, -1).real - 1 / r
        assert lower_branch(r) == pytest.approx(expected, rel=1e-9)


def test_lambert_branches_keep_their_digits_at_the_branch_point():
    for x in np.geomspace(1e-7, 1e-2, 100):
        assert principal_branch(x**2 / 2 + x**3 / 3 + x**4 / 8 + x**5 / 30) == pytest.approx(
            x, rel=1e-8
        )
        assert lower_branch(np.expm1(x) / x) == pytest.approx(x, rel=1e-7)


@given(powers_of_ten(-3, 9), powers_of_ten(-3, 3))
def test_best_power_beats_a_grid(snr_per_w, energy_weight):
    def cost(power_w):
        return (1 + energy_weight * power_w) / np.log1p(power_w * snr_per_w)

    best = radio.best_power(snr_per_w, 1.0, energy_weight)
    assert cost(best) <= cost(np.geomspace(1e-9, 1e6, 5000)).min() * (1 + 1e-12)


@given(powers_of_ten(0, 9), powers_of_ten(-3, 1))
def test_powers_invert_time_and_energy(snr_per_w, power_w):
    time_s = radio.upload_s(1e3, 1e6, power_w, snr_per_w)
    assert time_s == pytest.approx(1e3 / (1e6 * np.log2(1 + power_w * snr_per_w)))
    assert radio.power_for_time(1e3, 1e6, time_s, snr_per_w) == pytest.approx(power_w)
    assert radio.power_for_energy(1e3, 1e6, power_w * time_s, snr_per_w) == pytest.approx(power_w)


@given(powers_of_ten(-3, 3))
def test_best_frequency_beats_a_grid(energy_weight):
    def cost(frequency_hz):
        return 1 / frequency_hz + energy_weight * 1e-27 * frequency_hz**2

    best = cpu.best_frequency(1e-27, 1.0, energy_weight)
    assert cost(best) <= cost(np.geomspace(1e6, 1e12, 5000)).min() * (1 + 1e-12)
