"""The partial-offloading environment against a plain recomputation."""

import gymnasium as gym
import numpy as np
import pytest

ID = "mec_gym/PartialOffloading-v0"


def test_the_gain_follows_the_indoor_path_loss():
    env = gym.make(ID, distance_m=250)
    env.reset(seed=0)
    loss_db = 20 * np.log10(2000) + 20 * np.log10(250) + 4 - 28
    assert env.unwrapped.state.gain == pytest.approx(10 ** (-loss_db / 10), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "settings",
    [{}, {"max_power_w": 0.02, "latency_weight": 0.3}, {"server_frequency_hz": 5e8}],
)
def test_info_equals_a_plain_recomputation(settings):
    env = gym.make(ID, task_bits=(2e7, 8e7), task_cycles=(5e9, 2e10), **settings)
    config = env.unwrapped.config
    noise_w = (10**-20.4 + 10**-17.5) * 5e6
    env.action_space.seed(0)
    for seed in range(200):
        env.reset(seed=seed)
        state = env.unwrapped.state
        info = {name: value for name, (value,) in env.step(env.action_space.sample())[4].items()}
        share, power = info["offload_ratio"], info["power_w"]
        sending = share and state.task_bits / (5e6 * np.log2(1 + power * state.gain / noise_w))
        latency = share * (sending + state.task_cycles / config.server_frequency_hz)
        latency += (1 - share) * state.task_cycles / 1e9
        energy = share * power * sending + (1 - share) * state.task_cycles * 1e-11
        expected = (energy + config.latency_weight * latency, latency, energy)
        if info["mode"] == 3 or latency > state.deadline_s * 1.00001:
            expected = (5, 0, 0)
        assert (info["cost"], info["latency_s"], info["energy_j"]) == pytest.approx(expected)
        assert power <= config.max_power_w


@pytest.mark.parametrize("max_power_w", [2, 0.02])
def test_an_offload_that_the_mask_allows_succeeds_at_every_level(max_power_w):
    envs = gym.make_vec(ID, 2000, actions="multidiscrete", max_power_w=max_power_w)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions, allowed = envs.action_space.sample(), envs.action_masks()[:, 1]
    actions[:, 0] = 1
    assert (envs.step(actions)[4]["failed"][:, 0] == ~allowed).all()


def test_the_lowest_power_ends_at_the_deadline():
    env = gym.make(ID, deadline_s=7)
    env.reset(seed=0)
    assert env.step(np.array([0, 0.3, -1]))[4]["latency_s"] == pytest.approx([7])
