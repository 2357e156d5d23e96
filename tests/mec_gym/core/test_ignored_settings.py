"""A setting that would have no effect is refused or warned of."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.env_util import make_vec_env

import agents
import mec_gym
from mec_gym import InputError
from mec_gym.core.env import OffloadingEnv
from mec_gym.multi_agent import DevicesEnv

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
NAME, ID = "Queueing", "mec_gym/Queueing-v0"
GRAPH = {"tasks": [{"name": "a", "run_s": 1, "task_bits": 1e6}], "dependencies": []}
WORKLOAD = {"slot": [0, 1], "device": [0, 1], "bits": [1e6, 2e6]}
SITES = {"x_m": [0, 300, 600, 900], "y_m": [0] * 4}
KINDS = {
    "single": lambda: gym.make(ID).unwrapped,
    "vector": lambda: gym.make_vec(ID, 2),
    "sb3": lambda: agents.make_vec_env(NAME, 2),
    "devices": lambda: mec_gym.parallel_env(NAME),
}


def changes():
    other = mec_gym.make_model(NAME, task_probability=0)
    return {"task_probability": 0, "config": other.config, "model": other, "preset": "paper"}


@pytest.mark.parametrize("kind", KINDS)
def test_assigning_a_setting_is_refused_and_an_attribute_of_ones_own_is_kept(kind):
    env = KINDS[kind]()
    env.difficulty, env.n_devices = 1, env.config.n_devices
    env.difficulty += 1
    for each in (env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))):
        for name, value in (*changes().items(), ("n_devices", 5)):
            with pytest.raises(InputError, match=f"{name} cannot be set.*draw"):
                setattr(each, name, value)
        with pytest.raises(InputError, match=r"task_probability cannot be set.*draw"):
            each.config.task_probability = 0
        assert (each.difficulty, each.config.task_probability) == (2, 0.4)


@pytest.mark.parametrize(
    "setter",
    [
        lambda: gym.make(ID).set_wrapper_attr,
        lambda: gym.make_vec(ID, 2).set_attr,
        lambda: gym.make_vec(ID, 2, vectorization_mode="sync").set_attr,
        lambda: agents.make_vec_env(NAME, 2).set_attr,
    ],
    ids=["wrapper", "vector", "sync", "sb3"],
)
def test_set_attr_refuses_a_setting_and_keeps_an_attribute_of_ones_own(setter):
    set_attr = setter()
    for name, value in changes().items():
        with pytest.raises(InputError, match=f"{name} cannot be set.*draw"):
            set_attr(name, value)
    set_attr("difficulty", 3)
    env = set_attr.__self__
    assert np.all(
        (env.get_attr if hasattr(env, "get_attr") else env.get_wrapper_attr)("difficulty")
    )


def test_a_setting_that_lands_on_a_wrapper_is_warned_of_at_the_next_reset():
    for env in (gym.make(ID), make_vec_env(lambda: gym.make(ID))):
        set_attr = getattr(env, "set_attr", env.__setattr__)
        set_attr("difficulty", 3)
        env.reset()
        set_attr("task_probability", 0)
        with pytest.warns(UserWarning, match=r"task_probability is ignored.*draw"):
            env.reset()


def test_the_class_takes_rllibs_one_dict():
    class EnvContext(dict):
        worker_index = 0

    settings = {"n_devices": 3, "actions": "multidiscrete", "preset": "paper"}
    env, usual = OffloadingEnv(EnvContext(model=NAME, **settings)), gym.make(ID, **settings)
    assert env.action_space == usual.action_space
    np.testing.assert_array_equal(env.reset(seed=0)[0], usual.reset(seed=0)[0])
    with pytest.raises(InputError, match="'model': 'OFDMA'"):
        OffloadingEnv(EnvContext(settings))
    for make in (DevicesEnv, mec_gym.parallel_env):
        with pytest.raises(InputError, match="ParallelPettingZooEnv"):
            make(EnvContext(settings))


def costs(name, **settings):
    env = gym.make(f"mec_gym/{name}-v0", episode_steps=15, **settings)
    env.reset(seed=0), env.action_space.seed(0)
    return [env.step(env.action_space.sample())[4]["cost"] for _ in range(5)]


@pytest.mark.parametrize(
    ("name", "cause", "ignored"),
    [
        ("EdgeNetwork", {"rate_bps": 1e7}, {"bandwidth_hz": 1e5, "path_loss_db": 150}),
        ("EdgeNetwork", {"rate_bps": 1e7}, {"sites": SITES, "speed_m_per_s": 30}),
        ("EdgeNetwork", {"task_cycles": 1e8}, {"cycles_per_bit": 5}),
        ("EdgeNetwork", {"fading": False}, {"fading_correlation": 0.9}),
        ("EdgeNetwork", {}, {"backhaul_delay_s": 0.1, "downlink_rate_bps": 1e3}),
        ("EdgeNetwork", {"cloud_frequency_hz": None}, {"cloud_price": 0}),
        ("EdgeNetwork", {"workload": WORKLOAD}, {"task_probability": 1, "task_bits": 1e3}),
        ("Queueing", {"workload": WORKLOAD}, {"task_probability": 1, "task_bits": 1e3}),
        ("Queueing", {}, {"trace_part": (0, 0.5)}),
        ("BitQueues", {"channel_trace": np.full((3, 10), 1e-11)}, {"line_of_sight": 1}),
        ("WirelessPower", {"channel_trace": np.full((3, 10), 1e-6)}, {"distance_m": 50}),
        ("MultiTask", {"energy_budget_j": 5}, {"budget_share": 0.1}),
        ("MultiCell", {"sites": SITES}, {"area_m": 50}),
        ("EnergyHarvesting", {}, {"cloud_cover": 1}),
        ("TaskGraph", {"graphs": GRAPH}, {"n_tasks": 3, "task_bits": 1e3, "result_ratio": 1}),
        ("TaskGraph", {}, {"work_unit_cycles": 5, "cycles_per_bit": 5}),
    ],
)
def test_a_parameter_that_changes_no_cost_is_warned_of(name, cause, ignored):
    with pytest.warns(UserWarning, match="changes no cost") as warned:
        found = costs(name, **cause, **ignored)
    assert {str(each.message).split(", ")[1].split()[0] for each in warned} == ignored.keys()
    np.testing.assert_array_equal(found, costs(name, **cause))


def test_no_preset_is_warned_of_when_it_is_read_back():
    for name in mec_gym.model_names():
        config_type = type(mec_gym.make_model(name).config)
        for preset in config_type.presets:
            config = config_type.create(preset)
            assert config_type.create(**config.model_dump()) == config
