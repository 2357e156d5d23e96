"""Our policies in a loop through a wrapped environment: the bare result, or a refusal."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    SubprocVecEnv,
    VecEnv,
    VecFrameStack,
    VecMonitor,
    VecNormalize,
)

import agents
import baselines
from mec_gym import InputError

ID, RULE = "mec_gym/Queueing-v0", "earliest-finish"
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*fork.*:DeprecationWarning", "ignore:.*(precision lowered|overflow .* cast)"
)


class Watching(gym.Wrapper):
    def step(self, action):
        self.last = super().step(action)
        return self.last


class HalvingLater(gym.Wrapper):
    """It leaves the first observation alone."""

    def step(self, action):
        observation, *rest = super().step(action)
        return observation / 2, *rest


def single(*wrap, **settings):
    env = gym.make(ID, **settings)
    for wrapper in wrap:
        env = wrapper(env)
    return env


def batch(*wrap):
    return gym.make_vec(ID, 2, "async", wrappers=wrap) if wrap else gym.make_vec(ID, 2)


def dummy(*wrap):
    """Only the second copy has the wrappers."""
    return DummyVecEnv([single, lambda: single(*wrap)])


def native():
    return agents.make_vec_env("Queueing", 2)


def rescaled(env):
    return wrappers.RescaleAction(env, 0.0, 1.0)


def negated(env):
    return wrappers.TransformAction(env, np.negative, env.action_space)


def cost(env, make=lambda env: baselines.make(RULE, env), seen=lambda observation: observation):
    """Of the first copy's first 30 steps."""
    policy, is_sb3, total = make(env), isinstance(env, VecEnv), 0
    observation = env.seed(0) and env.reset() if is_sb3 else env.reset(seed=0)[0]
    try:
        for _ in range(30):
            observation, *_, info = env.step(policy.predict(seen(observation))[0])
            total += np.atleast_2d((info[0] if is_sb3 else info)["cost"])[0].sum()
    finally:
        env.close()
    return total


CHANGING = {
    "NormalizeObservation": lambda: single(wrappers.NormalizeObservation, Monitor),
    "FrameStackObservation": lambda: single(lambda env: wrappers.FrameStackObservation(env, 2)),
    "HalvingLater": lambda: single(HalvingLater),
    "NormalizeObservation discrete": lambda: single(
        wrappers.NormalizeObservation, actions="discrete"
    ),
    "NormalizeObservation vector": lambda: wrappers.vector.NormalizeObservation(batch()),
    "NormalizeObservation process": lambda: batch(wrappers.NormalizeObservation),
    "NormalizeObservation dummy": lambda: dummy(wrappers.NormalizeObservation),
    "HalvingLater process": lambda: SubprocVecEnv([lambda: single(HalvingLater)], "fork"),
    "VecNormalize": lambda: VecMonitor(VecNormalize(native())),
    "VecFrameStack": lambda: VecFrameStack(dummy(), 2),
    "RescaleAction": lambda: single(rescaled),
    "TransformAction": lambda: single(negated),
    "RescaleAction vector": lambda: wrappers.vector.RescaleAction(batch(), 0.0, 1.0),
    "RescaleAction process": lambda: batch(rescaled),
    "TransformAction process": lambda: batch(negated),
    "RescaleAction dummy": lambda: dummy(rescaled),
}
LEAVING = {
    "monitors": lambda: single(Monitor, wrappers.RecordEpisodeStatistics, max_episode_steps=50),
    "rewards": lambda: single(wrappers.NormalizeReward),
    "own": lambda: single(Watching),
    "same numbers": lambda: single(
        wrappers.FlattenObservation, lambda env: wrappers.DtypeObservation(env, np.float64)
    ),
    "same actions": lambda: single(
        lambda env: wrappers.RescaleAction(env, -1.0, 1.0), wrappers.ClipAction
    ),
    "vector": lambda: wrappers.vector.FlattenObservation(wrappers.vector.ClipAction(batch())),
    "process": lambda: batch(Watching, wrappers.ClipAction),
    "dummy": lambda: dummy(Watching),
    "VecNormalize": lambda: VecNormalize(native(), norm_obs=False),
}


@pytest.mark.parametrize("case", CHANGING)
def test_a_wrapper_that_changes_observations_or_actions_is_refused_by_name(case):
    with pytest.raises(InputError, match=f"wrapper {case.split()[0]}.*without that wrapper"):
        cost(CHANGING[case]())


@pytest.mark.parametrize("case", LEAVING)
def test_a_wrapper_that_leaves_them_alone_gives_the_bare_result(case):
    assert cost(LEAVING[case]()) == cost(single()) > 0


@pytest.mark.parametrize(
    "make",
    [
        lambda env: agents.load("pretrained-ppo", env),
        lambda env: agents.as_policy(lambda features: 0, env),
    ],
    ids=["load", "as_policy"],
)
def test_an_agent_is_guarded_too(make):
    assert cost(single(Watching), make) == cost(single(), make)
    with pytest.raises(InputError, match="wrapper NormalizeObservation"):
        cost(single(wrappers.NormalizeObservation), make)


def test_the_original_observation_may_be_passed_around_the_wrapper():
    envs = VecNormalize(native())
    assert cost(envs, seen=lambda _: envs.get_original_obs()) == cost(single())


@pytest.mark.parametrize(("policy", "view"), [("random", "slot"), (RULE, "task")])
def test_a_policy_that_reads_no_observation_plays_under_any(policy, view):
    def played(*wrap):
        return cost(single(*wrap, view=view), lambda env: baselines.make(policy, env))

    assert played(wrappers.NormalizeObservation) == played()
    with pytest.raises(InputError, match="wrapper TransformAction"):
        played(negated)


def test_in_another_environment_a_known_wrapper_is_refused_and_an_unknown_one_is_named():
    with pytest.raises(InputError, match="wrapper NormalizeObservation"):
        cost(single(), lambda _: baselines.make(RULE, single(wrappers.NormalizeObservation)))
    with pytest.warns(UserWarning, match="wrapper Watching"):
        assert cost(single(), lambda _: baselines.make(RULE, single(Watching))) == cost(single())


def test_a_policy_can_leave_its_wrappers_behind():
    policy = baselines.make(RULE, single(negated, wrappers.NormalizeObservation))
    for bare in (policy.without_wrappers(), pickle.loads(pickle.dumps(policy))):
        assert cost(single(), lambda _, bare=bare: bare) == cost(single())


@pytest.mark.parametrize(("policy", "view"), [(RULE, "slot"), ("random", "task")])
def test_an_evaluation_plays_a_policy_on_the_bare_environment(policy, view):
    envs = single(view=view), single(negated, wrappers.NormalizeObservation, view=view)
    bare, wrapped = (agents.evaluate(e, baselines.make(policy, e), episodes=1)[0] for e in envs)
    assert wrapped["cost_per_task"] == bare["cost_per_task"]
