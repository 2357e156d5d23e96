"""``help(env.unwrapped)`` describes the environment as it was made."""

import copy
import pickle
import pydoc

import gymnasium as gym
import pytest

from mec_gym.core.env import OffloadingEnv
from mec_gym.models.single_cell.model import SingleCell

HEADINGS = ("Observation:", "Action:", "Reward:", "Episode end:")


def shown(env):
    return pydoc.render_doc(env.unwrapped, renderer=pydoc.plaintext)


def test_help_gives_the_shapes_of_this_environment(env_id, actions):
    env = gym.make(env_id, actions=actions, episode_steps=37)
    text, model = shown(env), env.unwrapped.model
    assert f"Observation: Box [{env.observation_space.shape[0]}]" in text
    assert f"Action: {type(env.action_space).__name__}" in text
    assert "Truncated after 37 slots" in text
    assert all(f"- {field.name} [" in text for field in model.fields() if field.size)
    assert all(f"- {heading}" in text for heading in HEADINGS)


def test_help_in_the_task_view_lists_the_features(env_id):
    env = gym.make(env_id, view="task", actions="discrete").unwrapped
    text = shown(env)
    assert all(f"- {name}: " in text for name in env.feature_names)
    assert f"Action: Discrete({env.action_space.n})" in text
    assert ("Terminated" in text) == env.model.turns.independent_slots


def test_each_instance_keeps_its_own_help():
    small, large = (gym.make("mec_gym/SingleCell-v0", devices_per_cell=n) for n in (2, 7))
    batch = gym.make_vec("mec_gym/SingleCell-v0", 3, devices_per_cell=2)
    assert type(small.unwrapped) is type(large.unwrapped) is OffloadingEnv
    assert "task_bits [7]: bit" in shown(large)
    for env in (small, batch, copy.deepcopy(small), pickle.loads(pickle.dumps(small))):
        assert "task_bits [2]: bit" in shown(env)


@pytest.mark.parametrize("docstring", ["A cell of my own.", None])
def test_help_describes_a_users_model(docstring):
    text = shown(OffloadingEnv(type("Mine", (SingleCell,), {"name": "Mine", "__doc__": docstring})))
    assert "Mine with view='slot'" in text
    assert all(heading in text for heading in HEADINGS)
    assert ("A cell of my own." in text) == bool(docstring)
