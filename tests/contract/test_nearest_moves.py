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
HAND_MADE = [name for name in mec_gym.model_names() if mec_gym.make_model(name).turns_type]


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


@pytest.mark.parametrize("settings", [DISCRETE, VIEW], ids=["discrete", "view"])
@pytest.mark.parametrize("name", HAND_MADE)
def test_a_decision_that_is_on_the_menu_loses_nothing(name, env_id, settings):
    defaults = keywords(catalog(name).policies["feature-rule"])
    exact, rounded = (cost(make(env_id, **s), "feature-rule", **defaults) for s in ({}, settings))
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
@pytest.mark.parametrize("name", HAND_MADE)
def test_rounding_costs_little(name, env_id, settings, loss):
    """OFDMA's moves leave the subcarriers to a rule, and its levels share one limit."""
    best = {"EnergyHarvesting": "battery-price", "OFDMA": "joint", "MultiCell": "ipdc"}
    best["Queueing"] = "earliest-finish"
    policy, env = best.get(name, "optimal"), make(env_id, **settings)
    assert policy in baselines.names(env)
    exact, rounded = cost(make(env_id), policy), cost(env, policy)
    assert rounded < exact + abs(exact) * (loss + 0.1 * (name == "OFDMA"))
    (row,) = agents.evaluate(env, baselines.make(policy, env), episodes=1, seed=1)
    assert row["cost_per_task"] == pytest.approx(rounded, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "policy", "level", "step"),
    [
        ("EdgeNetwork", "slot-search", "offload_ratio", 1 / 2),
        ("BitQueues", "lyapunov", "frequency_hz", 3e8 / 11),
    ],
)
def test_the_automatic_view_keeps_every_choice_and_rounds_only_levels(env_id, policy, level, step):
    def first_slot(**settings):
        env = make(env_id, **settings)
        player, state = baselines.make(policy, env), {"queue_bits": 2e6} if "Bit" in env_id else {}
        observation, info = env.reset(seed=1, options={"state": state})
        while not info["mode"].any():
            observation, *_, info = env.step(player.predict(observation)[0])
        return info

    exact = first_slot()
    for rounded in (
        first_slot(**DISCRETE),
        first_slot(**VIEW),
        first_slot(actions="multidiscrete"),
    ):
        for key in exact.keys() & {"mode", "server"}:
            np.testing.assert_array_equal(rounded[key], exact[key])
        assert 0 < abs(rounded[level] - exact[level]).max() <= step / 2
    assert cost(make(env_id, view="task"), policy) == pytest.approx(
        cost(make(env_id), policy), 1e-4
    )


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
