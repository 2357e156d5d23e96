"""Evaluating under wrappers, against a plain loop through the wrapped environment."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from stable_baselines3 import PPO
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import agents
from mec_gym import InputError

NAME, ID, SMALL = "SingleCell", "mec_gym/SingleCell-v0", {"episode_steps": 4}


def lively(env):
    """An untrained network whose actions depend strongly on what it sees."""
    network = PPO("MlpPolicy", env, n_steps=64, seed=1).learn(1)
    network.policy.action_net.weight.data *= 100
    return network


def by_hand(envs, network):
    """The cost a task of the episode of seed 0, over its 40 tasks."""
    envs.seed(0)
    observations, costs = envs.reset(), []
    while len(costs) < 40:
        observations, *_, infos = envs.step(network.predict(observations, deterministic=True)[0])
        costs += [c for info in infos for c in np.ravel(info["cost"])[np.ravel(info["mode"]) > 0]]
    return pytest.approx(np.mean(costs), rel=1e-4)


def cost(env, policy):
    return agents.evaluate(env, policy, episodes=1)[0]["cost_per_task"]


@pytest.mark.filterwarnings("ignore:.*precision lowered")
@pytest.mark.parametrize("view", ["slot", "task"])
def test_observation_and_action_wrappers_are_applied_in_order(view):
    bare = gym.make(ID, view=view, **SMALL)
    normal = wrappers.NormalizeObservation(wrappers.RescaleAction(Monitor(bare), -3.0, 5.0))
    env = wrappers.TransformObservation(normal, np.square, normal.observation_space)
    network = lively(wrappers.NormalizeReward(env))
    mean = normal.obs_rms.mean.copy()
    found = cost(env, network)
    assert normal.update_running_mean
    np.testing.assert_array_equal(normal.obs_rms.mean, mean)
    normal.update_running_mean = False
    assert found == by_hand(DummyVecEnv([lambda: env]), network) != cost(bare, network)
    assert cost(env, "optimal") == cost(bare, "optimal")


@pytest.mark.parametrize("view", ["slot", "task"])
def test_an_agent_trained_under_vec_normalize_gets_its_statistics(view, tmp_path):
    envs = VecNormalize(agents.make_vec_env(NAME, view=view, **SMALL))
    network, env = lively(envs), gym.make(ID, **SMALL)
    envs.training = False
    expected = by_hand(envs, network)
    network.save(tmp_path / "network"), envs.save(tmp_path / "statistics")
    envs = VecNormalize.load(tmp_path / "statistics", agents.make_vec_env(NAME, view=view, **SMALL))
    alone, with_envs = PPO.load(tmp_path / "network"), PPO.load(tmp_path / "network", envs)

    def policy(network):
        return agents.as_policy(network, env) if view == "task" else network

    assert cost(envs, alone) == cost(envs, with_envs) == expected
    assert cost(env, policy(with_envs)) == expected != cost(env, policy(alone))


@pytest.mark.parametrize(
    "wrap",
    [
        lambda: wrappers.FrameStackObservation(gym.make(ID), 2),
        lambda: wrappers.TimeAwareObservation(gym.make(ID, max_episode_steps=50)),
        lambda: wrappers.vector.NormalizeObservation(gym.make_vec(ID, 2)),
        lambda: gym.make_vec(ID, 1, "async", wrappers=[wrappers.NormalizeObservation]),
    ],
    ids=["stack", "time", "vector", "process"],
)
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_wrapper_that_cannot_be_applied_is_refused(wrap):
    env = wrap()
    with pytest.raises(InputError, match=r"cannot apply the wrapper \w+Observation"):
        agents.evaluate(env, PPO("MlpPolicy", gym.make(ID)))
    env.close()


def test_a_time_limit_shortens_the_episodes():
    short = cost(gym.make(ID, **SMALL), "optimal")
    assert cost(gym.make_vec(ID, 2, max_episode_steps=4), "optimal") == short
    assert (
        cost(gym.make(ID, max_episode_steps=4), "optimal") == short != cost(gym.make(ID), "optimal")
    )
