"""``agents.make_vec_env`` against Stable-Baselines3's loop over single environments."""

import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_equal
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv

import agents
import mec_gym
from agents.learners.envs.training import TrainingEnvs
from agents.training.run import plan
from mec_gym import InputError

NAME, ID = "EnergyHarvesting", "mec_gym/EnergyHarvesting-v0"
SMALL = {"n_devices": 2, "episode_steps": 3}
EMPTY, FULL = ({"state": {"battery_j": level}} for level in (0, 1e-3))


def pair(copies=3, **settings):
    settings = SMALL | settings
    ours = agents.make_vec_env(NAME, copies, simultaneous=False, **settings)
    theirs = DummyVecEnv([lambda: Monitor(gym.make(ID, **settings))] * copies)
    assert ours.seed(4) == theirs.seed(4)
    ours.action_space.seed(0)
    return ours, theirs


def play(ours, theirs, steps):
    for _ in range(steps):
        action = np.array([ours.action_space.sample() for _ in range(ours.num_envs)])
        got, expected = ours.step(action), theirs.step(action)
        for info in (*got[3], *expected[3]):
            if "episode" in info:
                info["episode"] = round(info["episode"]["r"], 6), info["episode"]["l"]
        assert_equal(got, expected)
        assert_equal(ours.reset_infos, theirs.reset_infos)
        assert_equal(ours.get_attr("state"), theirs.get_attr("state"))


@pytest.mark.parametrize("view", ["slot", "task"])
@pytest.mark.parametrize(
    "options", [FULL, [EMPTY, FULL, EMPTY], [EMPTY, {}, {"state": {"has_task": [1, 0]}}]]
)
def test_each_copy_gets_its_own_options_and_seed_once(view, options):
    both = ours, theirs = pair(view=view)
    for envs in both:
        envs.set_options(options)
    assert_equal(ours.reset(), theirs.reset())
    assert_equal(ours.reset_infos, theirs.reset_infos)
    for envs in both:  # they wait for a reset by hand
        envs.seed(9), envs.set_options(options)
    play(ours, theirs, 8)
    for _ in range(2):
        assert_equal(ours.reset(), theirs.reset())
        play(ours, theirs, 2)


def test_one_dict_may_hold_a_value_for_each_copy():
    ours, _ = pair()
    levels = np.array([[0, 1], [2, 3], [4, 5]]) * 1e-4
    ours.set_options({"state": {"battery_j": levels}})
    ours.reset()
    assert_equal([state.battery_j for state in ours.get_attr("state")], list(levels))


@pytest.mark.parametrize("indices", [None, 1, -1, [2, 0]])
def test_attributes_and_methods_follow_the_indices(indices):
    both = ours, theirs = pair(actions="discrete")
    assert ours.has_attr("state")
    assert_equal(ours.reset(), theirs.reset())
    play(ours, theirs, 3)
    for envs in both:
        envs.set_attr("label", "all")
        envs.set_attr("label", "some", indices)
    assert ours.get_attr("label") == theirs.get_attr("label")
    for name in ("state", "config", "action_space", "np_random_seed", "metadata", "render_mode"):
        assert_equal(*(envs.get_attr(name, indices) for envs in both))
    for name in ("state", "label", "action_masks", "nothing", "num_envs"):
        assert ours.has_attr(name) == theirs.has_attr(name)
    assert_equal(*([f() for f in envs.get_attr("action_masks", indices)] for envs in both))
    for call in (["action_masks"], ["get_wrapper_attr", "state"], ["reset"]):
        assert_equal(*(envs.env_method(*call, indices=indices) for envs in both))
    play(ours, theirs, 8)
    assert_equal(*(e.env_method("reset", seed=1, options=FULL, indices=indices) for e in both))
    play(ours, theirs, 8)


def test_pictures_are_those_of_the_copies():
    ours, theirs = pair(2, render_mode="rgb_array")
    ours.reset(), theirs.reset()
    play(ours, theirs, 1)
    assert_equal(ours.render(), theirs.render())


def test_the_rows_of_a_copy_share_its_seed_options_and_state():
    rows = agents.make_vec_env(NAME, 2, view="task", actions="discrete", **SMALL)
    _, theirs = pair(2)
    theirs.set_options([EMPTY, FULL])
    theirs.reset()
    for options in ([EMPTY, FULL], [EMPTY, EMPTY, {}, FULL]):
        assert rows.seed(4) == [4, 4, 5, 5]
        rows.set_options(options)
        rows.reset()
        assert_equal(rows.get_attr("state"), theirs.get_attr("state", [0, 0, 1, 1]))
    assert_equal(rows.env_method("action_masks", indices=3), [rows.action_masks()[3]])
    info = rows.step(np.zeros(4, int))[3][0]
    assert {key: np.shape(value) for key, value in rows.reset_infos[0].items()} == dict.fromkeys(
        info.keys() - {"TimeLimit.truncated"}, ()
    )
    rows.set_options([EMPTY, FULL, FULL, FULL])
    with pytest.raises(InputError, match="copy 0 are one system"):
        rows.reset()


def test_mistakes_are_refused():
    ours, _ = pair()
    with pytest.raises(InputError, match="each of the 3 copies"):
        ours.set_options([EMPTY, FULL])
    with pytest.raises(InputError, match="numbers from 0 to 2"):
        ours.get_attr("config", [3])
    with pytest.raises(InputError, match="state cannot be set"):
        ours.set_attr("state", None)
    ours.set_options([{}, {"stat": {}}, {}])
    with pytest.raises(InputError, match="Did you mean 'state'"):
        ours.reset()


def test_a_learner_cannot_seed_its_environments_through_a_method():
    model = mec_gym.make_model(NAME, **SMALL)
    envs = TrainingEnvs(plan(model, "ppo", 0, {"copies": 1}), model, first_seed=77)
    envs.reset()
    envs.env_method("reset", seed=0)
    assert envs.get_attr("np_random_seed") == [77, 77]
