"""Baselines in the discrete formats and the task view."""

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.vec_env import DummyVecEnv

import agents
import baselines
import mec_gym
from baselines.catalog import catalog, keywords
from mec_gym import InputError

DISCRETE, VIEW = {"actions": "discrete"}, {"view": "task", "actions": "discrete"}


def make(env_id, **settings):
    slots = 5 + mec_gym.make_model(env_id).task_lifetime
    return gym.make(env_id, episode_steps=slots, **settings)


def cost(env, name, **options):
    """The cost a task over an episode, in a plain loop."""
    policy, total, tasks = baselines.make(name, env, **options), 0, 0
    observation, truncated = env.reset(seed=1)[0], False
    while not truncated:
        action, _ = policy.predict(observation)
        assert action in env.action_space
        observation, _, terminated, truncated, info = env.step(action)
        total, tasks = total + info["cost"].sum(), tasks + (info["mode"] > 0).sum()
        if terminated:
            observation, _ = env.reset()
    return total / tasks


def full_speed(config, state):
    values = np.tile(np.repeat([0.0, 1, 0], config.n_devices), (len(state.gain), 1))
    return mec_gym.make_model("BitQueues", config=config).decode(state, values)


@pytest.mark.parametrize("settings", [DISCRETE, VIEW], ids=["discrete", "view"])
def test_a_decision_that_is_on_the_menu_loses_nothing(name, env_id, settings, example):
    policy = {"EdgeNetwork": "all-cloud", "BitQueues": "full-speed"}.get(name, "feature-rule")
    baselines.register("BitQueues", "full-speed", full_speed)
    defaults = keywords(catalog(name).policies[policy])
    exact, rounded = (cost(make(env_id, **s), policy, **defaults) for s in ({}, settings))
    assert rounded == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize(
    ("settings", "loss"),
    [
        ({"actions": "multidiscrete"}, 0.03),
        (DISCRETE, 0.03),
        (VIEW, 0.03),
        ({"view": "task"}, 0.01),
    ],
    ids=["multidiscrete", "discrete", "view", "continuous view"],
)
def test_rounding_costs_little(name, env_id, settings, loss):
    """OFDMA's moves leave the subcarriers to a rule, and its levels share one limit."""
    best = {"EnergyHarvesting": "battery-price", "OFDMA": "joint", "MultiCell": "ipdc"}
    best |= {"Queueing": "earliest-finish", "EdgeNetwork": "slot-search", "BitQueues": "lyapunov"}
    policy, env = best.get(name, "optimal"), make(env_id, **settings)
    assert policy in baselines.names(env)
    exact, rounded = cost(make(env_id), policy), cost(env, policy)
    assert rounded < exact + abs(exact) * (loss + 0.1 * (name == "OFDMA"))
    (row,) = agents.evaluate(env, baselines.make(policy, env), episodes=1, seed=1)
    assert row["cost_per_task"] == pytest.approx(rounded, rel=1e-3)


def test_observations_from_different_turns_can_be_labelled_together():
    env = make("mec_gym/OFDMA-v0", **DISCRETE)
    env.action_space.seed(0)
    seen = [env.reset(seed=0)[0], *(env.step(env.action_space.sample())[0] for _ in range(12))]
    policy = baselines.make("joint", env)
    together = policy.predict(np.array(seen))[0]
    assert together.tolist() == [policy.predict(each)[0] for each in seen]
    assert len(set(together)) > 3


@pytest.mark.parametrize("name", ["SingleCell", "MultiTask"])
def test_every_kind_of_batch_gets_the_moves_of_single_environments(name, env_id):
    expected = []
    for seed in (0, 1):
        env = make(env_id, **VIEW)
        expected.append(baselines.make("optimal", env).predict(env.reset(seed=seed)[0])[0])
    for envs in (
        gym.make_vec(env_id, 2, threads=2, **VIEW),
        gym.make_vec(env_id, 2, "sync", **VIEW),
    ):
        assert list(baselines.make("optimal", envs).predict(envs.reset(seed=0)[0])[0]) == expected
    for envs in (
        agents.make_vec_env(name, 2, **VIEW),
        DummyVecEnv([lambda: make(env_id, **VIEW)] * 2),
    ):
        envs.seed(0)
        policy, observations = baselines.make("optimal", envs), envs.reset()
        assert list(policy.predict(observations)[0][:: envs.num_envs // 2]) == expected
        with pytest.raises(InputError, match="sub-environments of its own environment"):
            policy.predict(observations[0])
