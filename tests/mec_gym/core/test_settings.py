import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded

import mec_gym
from mec_gym import InputError

ID = "mec_gym/EnergyHarvesting-v0"


def test_values_go_on_top_of_a_dict_on_top_of_the_preset():
    given = {"n_devices": 7, "n_servers": 2, "max_power_w": "20 dBm"}
    config = gym.make(ID, preset="congested", config=given, n_devices=9).unwrapped.config
    assert (config.n_devices, config.n_servers, config.server_capacity) == (9, 2, 2)
    assert config.max_power_w == pytest.approx(0.1)
    assert gym.make(ID, config=config, distance_m=50).unwrapped.config.distance_m == (50, 50)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"actions": "discret"}, "Did you mean 'discrete'"),
        ({"distance_m": (80, 40)}, r"distance_m \(m\).*reversed"),
        ({"slot_s": "2 MHz"}, r"slot_s \(s\).*MHz"),
        ({"n_devices": 2.5}, "whole number"),
        ({"n_devices": True}, "give a number"),
        ({"n_devices": 10**7}, "limit of 100000"),
        ({"n_devices": 10**5, "n_servers": 10**5}, "limit of 50,000,000"),
        ({"initial_battery_j": 1}, "above battery_capacity_j"),
        ({"channel_model": "nowhere:nothing"}, "Cannot load 'nowhere:nothing'"),
        ({"config": 3}, "scenario file"),
    ],
)
def test_mistakes_are_explained(settings, message):
    with pytest.raises(InputError, match=message):
        gym.make(ID, **settings)


def test_a_misspelt_environment_names_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'OFDMA'"):
        mec_gym.make_model("ofdm")


def test_stepping_before_reset_says_so():
    env = gym.make(ID).unwrapped
    with pytest.raises(ResetNeeded):
        env.step(env.action_space.sample())


def test_parts_replace_their_field_and_leave_the_other_draws_alone():
    plain = gym.make(ID)
    swapped = gym.make(
        ID, channel_model=lambda slot: slot.random.uniform(1, 2, slot.shape) / slot.distance_m
    )
    for env in (plain, swapped):
        env.reset(seed=0)
        env.step(np.ones(30))
    np.testing.assert_array_equal(plain.unwrapped.state.has_task, swapped.unwrapped.state.has_task)
    assert swapped.unwrapped.state.gain.min() > 1 / 140


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"channel_model": lambda slot: -1}, "gain cannot hold -1"),
        ({"arrival_model": lambda slot: {"battery_j": 0}}, "Did you mean 'has_task'"),
        ({"arrival_model": lambda slot: 1}, "must return a dict"),
        ({"harvest_model": lambda slot: np.zeros(3)}, r"shape \(10,\)"),
    ],
)
def test_a_part_that_returns_nonsense_is_named(parts, message):
    with pytest.raises(InputError, match=message):
        gym.make(ID, **parts).reset()
