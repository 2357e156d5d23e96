import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mec_gym
from mec_gym.models.energy_harvesting.types import Decision, State

ID = "mec_gym/EnergyHarvesting-v0"


@given(st.sampled_from(["standard", "paper", "congested"]), st.integers(0, 999), st.integers(1, 3))
def test_random_play_obeys_the_physics(preset, seed, capacity):
    env = gym.make(ID, preset=preset, server_capacity=capacity, energy_weight=2)
    c = env.unwrapped.config
    env.reset(seed=seed)
    env.action_space.seed(seed)
    for _ in range(40):
        before = env.unwrapped.state
        info = env.step(env.action_space.sample())[4]
        after = env.unwrapped.state.battery_j
        stored = before.battery_j - info["energy_j"] + info["harvest_j"]
        np.testing.assert_allclose(
            after, np.minimum(stored, c.battery_capacity_j), atol=1e-5 * 3e-3
        )
        assert 0 <= after.min() <= after.max() <= c.battery_capacity_j
        np.testing.assert_array_equal(info["mode"] > 0, before.has_task)
        served = np.flatnonzero(before.has_task & ~info["failed"])
        for n in served:
            if info["mode"][n] == 1:
                latency = 737_500 / info["frequency_hz"][n]
                energy = 1e-28 * 737_500 * info["frequency_hz"][n] ** 2
            else:
                snr = info["power_w"][n] * before.gain[n, info["server"][n]] / 1e-13
                latency = 1000 / (1e6 * np.log2(1 + snr))
                energy = info["power_w"][n] * latency
            got = [info[key][n] for key in ("latency_s", "energy_j", "cost")]
            np.testing.assert_allclose(got, [latency, energy, latency + 2 * energy])
            assert latency <= 2e-3 * (1 + 1e-5)
            assert energy <= min(before.battery_j[n], 3e-3) * (1 + 1e-5)
        assert np.bincount(info["server"][served] + 1, minlength=2)[1:].max() <= capacity


def execute(gain, battery_j, mode, setting, **parameters):
    devices = len(gain)
    model = mec_gym.make_model(ID, n_devices=devices, n_servers=1, **parameters)
    full = np.ones((1, devices))
    state = State(full > 0, np.reshape(gain, (1, -1, 1)), full * battery_j, np.zeros((1, 0)))
    decision = Decision(
        full.astype(int) * mode, 0 * full.astype(int), full * setting, full * setting
    )
    return model.execute(state, decision)["failed"][0].tolist()


def test_a_full_server_admits_the_strongest_feasible_requests():
    gains, batteries = [2e-11, 9e-11, 1e-11, 3e-11], [1e-3, 0, 1e-3, 1e-3]
    assert execute(gains, batteries, 2, 0.1, server_capacity=2) == [False, True, True, False]


@pytest.mark.parametrize(
    ("frequency_hz", "battery_j", "fails"),
    [
        (737_500 / 2e-3 * (1 - 5e-6), 1e-3, False),
        (737_500 / 2e-3 * (1 - 2e-5), 1e-3, True),
        (1e9, 7.375e-5 * (1 - 5e-6), False),
        (1e9, 7.375e-5 * (1 - 2e-5), True),
        (1.6e9, 1e-3, True),
    ],
)
def test_constraints_hold_to_their_tolerance(frequency_hz, battery_j, fails):
    assert execute([1e-11], battery_j, 1, frequency_hz) == [fails]


def test_draws_have_the_stated_means():
    envs = gym.make_vec(ID, 2000, distance_m=100)
    envs.reset(seed=0)
    assert envs.state.has_task.mean() == pytest.approx(0.6, rel=0.02)
    assert envs.state.gain.mean() == pytest.approx(1e-12, rel=0.02, abs=0)
    assert envs.step(np.ones((2000, 30)))[4]["harvest_j"].mean() == pytest.approx(24e-6, rel=0.02)
