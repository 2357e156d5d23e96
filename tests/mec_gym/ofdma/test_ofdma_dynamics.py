"""The OFDMA environment against the paper's equations, written out plainly."""

import math

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.core.system.simulation import Simulation
from mec_gym.core.system.turns import Round
from mec_gym.models.ofdma.types import Decision

NOISE_W = 10 ** ((-174 + 9 - 30) / 10) * 12.5e3


def by_the_paper(config, state, info, k):
    """Latency and energy by equations 1 to 7."""
    bits, cycles = state.task_bits[k], state.task_bits[k] * state.cycles_per_bit[k]
    ratio, server_hz = info["offload_ratio"][k], info["server_frequency_hz"][k]
    power_w, local_hz = state.power_w[k], state.local_frequency_hz[k]
    latency_s = (1 - ratio) * cycles / local_hz
    energy_j = config.capacitance * local_hz**3 * latency_s
    if ratio:
        gains = state.gain[k][info["subcarrier_owner"] == k]
        rate = sum(12.5e3 * math.log2(1 + power_w * gain / NOISE_W) for gain in gains)
        if not rate or not server_hz:
            return math.inf, math.inf
        latency_s = max(latency_s, ratio * bits / rate + ratio * cycles / server_hz)
        energy_j += power_w * ratio * bits / rate
        energy_j += config.server_capacitance * ratio * cycles * server_hz**2
    return latency_s, energy_j


def test_info_follows_the_equations_for_random_actions(actions):
    env = gym.make("mec_gym/OFDMA-v0", actions=actions, latency_weight=0.3, energy_weight=2)
    config = env.unwrapped.config
    env.reset(seed=0)
    env.action_space.seed(0)
    split = late = 0
    for _ in range(60):
        state = env.unwrapped.state
        for _ in range(8 if actions == "discrete" else 1):
            info = env.step(env.action_space.sample())[4]
        assert info["server_frequency_hz"].sum() <= 4e9 * (1 + 1e-12)
        for k in range(8):
            latency_s, energy_j = by_the_paper(config, state, info, k)
            assert info["failed"][k] == (info["mode"][k] == 3 or latency_s > 5e-3 * (1 + 1e-5))
            late += info["failed"][k] and info["mode"][k] != 3
            if not info["failed"][k]:
                split += 0 < info["offload_ratio"][k] < 1
                assert info["latency_s"][k] == pytest.approx(latency_s, rel=1e-9)
                assert info["energy_j"][k] == pytest.approx(energy_j, rel=1e-9)
                assert info["cost"][k] == pytest.approx(0.3 * latency_s + 2 * energy_j, rel=1e-9)
    assert split > 50
    assert late > 0


def test_draws_have_the_stated_distributions():
    simulation = Simulation(mec_gym.make_model("OFDMA"), range(2000))
    state, distance_m = simulation.state, simulation.world.distance_m
    local_s = state.task_bits * state.cycles_per_bit / state.local_frequency_hz
    assert (local_s > 5e-3).mean() == pytest.approx(0.3, abs=0.02)
    assert 10 <= distance_m.min() < distance_m.max() <= 250
    assert (distance_m < 125).mean() == pytest.approx(0.25, abs=0.015)
    fading = state.gain * 10 ** ((128.1 + 37.6 * np.log10(distance_m / 1000)) / 10)
    assert (fading.mean(), fading.std()) == pytest.approx((1, 1), abs=0.01)


def test_frequencies_past_the_server_are_scaled_in_proportion():
    model = mec_gym.make_model("OFDMA", n_users=3, n_subcarriers=3)
    state = Simulation(model, [0]).state
    rows = [2, 2, 1], [0, 1, 2], [6e9, 2e9, 9e9], [0.1, 0.1, 0.1]
    outcome = model.execute(state, Decision(*(np.array([row]) for row in rows)))
    np.testing.assert_allclose(outcome["server_frequency_hz"], [[3e9, 1e9, 0]])


def test_every_level_meets_the_deadline_and_encoding_is_the_inverse():
    model = mec_gym.make_model("OFDMA", n_users=1, n_subcarriers=8)
    state = Simulation(model, range(500)).state
    values = np.ones((500, 11))
    values[:, -2:] = np.random.default_rng(0).uniform(-0.1, 1.1, (500, 2)).clip(0, 1)
    decision = model.decode(state, values)
    assert not model.execute(state, decision)["failed"].any()
    again = model.decode(state, model.encode(state, decision))
    for ours, theirs in zip(decision, again, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9)


def test_a_turn_takes_the_strongest_free_subcarriers_and_the_needy_go_first():
    model = mec_gym.make_model("OFDMA", n_users=2, n_subcarriers=4)
    gain = 1e-10 * np.array([[1, 4, 3, 2], [1, 4, 2, 3]])
    values = {"task_bits": (1000, 2000), "cycles_per_bit": 1000, "gain": gain}
    state = Simulation(model, [0], {**values, "local_frequency_hz": (0.7e9, 0.35e9)}).state
    round_ = Round(model.turns, state)
    assert round_.tasks.item() == 1
    assert round_.costs().max() < 0.2 * model.config.failure_penalty
    round_.play(np.array([4, 0.5]))  # an even split
    assert round_.draft.subcarrier_owner.tolist() == [[-1, 1, -1, 1]]
    round_.play(np.array([2, 1.0]))  # half of one
    assert round_.draft.subcarrier_owner.tolist() == [[-1, 1, 0, 1]]
    outcome = model.execute(state, round_.draft)
    np.testing.assert_allclose(outcome["latency_s"], 5e-3)
    np.testing.assert_array_equal(round_.costs(), outcome["cost"])
