"""The single cell against the paper's equations, written out plainly."""

import math

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym import InputError
from mec_gym.core.system.simulation import Simulation

ID = "mec_gym/SingleCell-v0"


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"preset": "paper", "battery_aware": False, "energy_normalizer": 3},
        {"battery_capacity_j": 4},
    ],
)
def test_info_equals_a_plain_recomputation_for_random_actions(settings):
    env = gym.make(ID, **settings)
    config = env.unwrapped.config
    noise_w = 10 ** ((-174 + 9 - 30) / 10) * config.channel_bandwidth_hz
    env.reset(seed=0)
    env.action_space.seed(0)
    seen = set()
    for _ in range(40):
        state = env.unwrapped.state
        info = env.step(env.action_space.sample())[4]
        for k, (bits, cycles, deadline_s, battery_j, gain) in enumerate(zip(*state, strict=True)):
            mode, hz, watts = info["mode"][k], info["frequency_hz"][k], info["power_w"][k]
            latency_s = energy_j = math.inf
            if mode == 1:
                assert 0.2e9 <= hz <= 1e9
                latency_s, energy_j = cycles / hz, 1e-26 * hz**2 * cycles
            elif mode == 2:
                assert 0 < watts <= 0.19953
                rate = config.channel_bandwidth_hz * math.log2(1 + watts * gain / noise_w)
                latency_s, energy_j = bits / rate + cycles / 4e9, watts * bits / rate
            w = 0.8 * (battery_j / config.battery_capacity_j if config.battery_aware else 1)
            cost = w * latency_s + (1 - w) * config.energy_normalizer * energy_j
            failed = latency_s > deadline_s * 1.00001 or energy_j > battery_j * 1.00001
            if failed:
                latency_s, energy_j, cost = 0, 0, 10
            got = [info[key][k] for key in ("failed", "latency_s", "energy_j", "cost")]
            assert got == pytest.approx([failed, latency_s, energy_j, cost])
            left_j = env.unwrapped.state.battery_j[k]
            assert left_j == pytest.approx(max(battery_j - energy_j, 0), rel=1e-12, abs=1e-12)
            seen.add((mode, failed))
    assert seen >= {(1, False), (2, False), (2, True), (3, True)}


def test_gains_have_the_stated_path_loss_shadowing_and_fading():
    simulation = Simulation(mec_gym.make_model("SingleCell"), range(200))
    world, distance_m = simulation.world, simulation.world.distance_m
    assert 10 <= distance_m.min() < distance_m.max() <= 100
    assert (distance_m < 50).mean() == pytest.approx(2400 / 9900, abs=0.03)
    idle = {"energy_j": 0}
    gains = np.array([world.following(simulation.state, idle).gain for _ in range(300)])
    shadowing_db = 10 * np.log10(gains.mean(0)) + 140.7 + 36.7 * np.log10(distance_m / 1000)
    assert (shadowing_db.mean(), shadowing_db.std()) == pytest.approx((0, 8), abs=0.5)
    assert (gains < gains.mean(0)).mean() == pytest.approx(1 - 1 / math.e, abs=0.01)


def test_a_reversed_cpu_range_is_refused():
    with pytest.raises(InputError, match=r"min_frequency_hz .* max_frequency_hz"):
        gym.make(ID, min_frequency_hz="2 GHz")
