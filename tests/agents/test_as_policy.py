"""From the task view back to the ordinary environment."""

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv

import agents
import mec_gym
from mec_gym import InputError
from mec_gym.models.single_cell.model import SingleCell
from mec_gym.models.single_cell.task_view.features import FeatureTurns


def cost_in_the_view(env_id, predict, **settings):
    env, total, tasks = gym.make(env_id, view="task", **settings), 0, 0
    observation, truncated = env.reset(seed=0)[0], False
    while not truncated:
        observation, _, terminated, truncated, info = env.step(
            predict(observation, env.unwrapped.action_masks())
        )
        total, tasks = total + info["cost"].sum(), tasks + (info["mode"] > 0).sum()
        if terminated:
            observation, _ = env.reset()
    return total / tasks


def cost(env, policy):
    return agents.evaluate(env, policy, episodes=1)[0]["cost_per_task"]


@pytest.mark.parametrize("moves", ["discrete", "continuous"])
def test_a_network_costs_the_same_in_the_view_and_as_a_policy(name, env_id, moves, brief):
    settings = {"actions": moves, **brief(4)}
    view = gym.make(env_id, view="task", **settings)
    weights = np.random.default_rng(3).normal(size=(view.observation_space.shape[0], 500))

    def network(features, action_masks):
        scores, options = np.tanh(features @ weights / 4), len(action_masks)
        best = np.where(action_masks, scores[:options], -2).argmax()
        if moves == "discrete":
            return best
        return np.array([(2 * best + 1) / options - 1, *scores[1 : view.action_space.shape[0]]])

    env = gym.make(env_id, **brief(4))
    expected = cost_in_the_view(env_id, network, **settings)
    assert cost(env, agents.as_policy(network, env)) == pytest.approx(expected, rel=1e-4)


def test_anything_that_predicts_for_one_task_runs_at_any_size():
    def one(features, action_masks=None):
        return 20 if features[8] < 0 else 5

    class Batch:
        def predict(self, features, deterministic, action_masks):
            assert deterministic
            assert action_masks.shape == (len(features), 25)
            return np.where(features[:, 8] < 0, 20, 5), None

    for devices in (1, 11, 40):
        settings = {"devices_per_cell": devices, "episode_steps": 3}
        expected = cost_in_the_view("mec_gym/SingleCell-v0", one, actions="discrete", **settings)
        env = gym.make("mec_gym/SingleCell-v0", actions="hybrid", **settings)
        for network in (one, Batch()):
            assert cost(env, agents.as_policy(network, env)) == pytest.approx(expected, rel=1e-5)


def test_a_network_that_does_not_fit_is_refused():
    network = PPO("MlpPolicy", agents.make_vec_env("SingleCell", view="task", actions="discrete"))
    for other, name, message in (
        (network, "OFDMA", "among 25 moves"),
        (network, "MultiTask", "15 features, PPO raises ValueError"),
        (3, "OFDMA", "cannot predict"),
        (lambda features: (0, "memory"), "OFDMA", "recurrent"),
    ):
        with pytest.raises(InputError, match=message):
            agents.as_policy(other, gym.make(f"mec_gym/{name}-v0"))
    with pytest.raises(InputError, match="as_policy"):
        agents.evaluate("SingleCell", network)


@pytest.mark.parametrize(
    ("name", "trained", "remedy"),
    [
        ("OFDMA", {"turns_version": 2}, r"there, pass track='assisted' \(turns_version=2\).$"),
        ("MultiTask", {"turns_version": 2}, r"there, pass track='assisted' \(turns_version=2\).$"),
        ("SingleCell", {"action_levels": 23}, "there, make the environment with action_levels=23"),
        ("EnergyHarvesting", {"turns_version": 2, "action_levels": 5}, r"=2\) and make .*levels=5"),
    ],
)
def test_a_network_of_another_task_view_is_told_which(name, trained, remedy):
    network = PPO(
        "MlpPolicy", agents.make_vec_env(name, view="task", actions="discrete", **trained)
    )
    with pytest.raises(InputError, match=remedy):
        agents.as_policy(network, gym.make(f"mec_gym/{name}-v0"))
    version = trained.get("turns_version")
    policy = agents.as_policy(network, mec_gym.make_model(name, **trained), turns_version=version)
    assert policy.track == ("assisted" if version else "features")


@pytest.mark.slow
def test_a_runs_network_loads_with_stable_baselines_and_works_on_the_view(trained):
    envs = agents.make_vec_env("EnergyHarvesting", view="task", actions="discrete")
    network = PPO.load(trained / "model.zip", envs)
    env = gym.make("mec_gym/EnergyHarvesting-v0", episode_steps=20)
    assert cost(env, agents.as_policy(network, env)) == cost(env, trained)
    assert network.learn(1).num_timesteps > 0


def test_the_vec_env_equals_stable_baselines_own_in_the_view(name, env_id, brief):
    options = {"view": "task", "actions": "discrete", **brief(2)}
    ours = agents.make_vec_env(name, 2, simultaneous=False, **options)
    theirs = DummyVecEnv([lambda: gym.make(env_id, **options)] * 2)
    ours.seed(4), theirs.seed(4), ours.action_space.seed(0)
    np.testing.assert_array_equal(ours.reset(), theirs.reset())
    for _ in range(5 * ours.model.n_tasks):
        action = np.array([ours.action_space.sample() for _ in range(2)])
        (*got, infos), (*expected, their_infos) = ours.step(action), theirs.step(action)
        np.testing.assert_equal(got, expected)
        for info, their in zip(infos, their_infos, strict=True):
            np.testing.assert_equal({key: info.get(key, False) for key in their}, their)


class Reversed(FeatureTurns):
    version = 2

    def features(self, *arguments):
        return super().features(*arguments)[..., ::-1].copy()


@pytest.mark.parametrize("algo", ["ppo", "stock-dqn"])
def test_an_old_run_keeps_its_features_when_they_change(algo, tmp_path, tiny, monkeypatch):
    def train(out, **options):
        options |= {"all_baselines": False, "episode_steps": 3}
        return agents.train(
            "SingleCell", algo, out=tmp_path / out, tune=tiny | {"steps": 300}, **options
        )

    old = train("old")
    before = cost("SingleCell", old)
    monkeypatch.setattr(SingleCell, "turns_type", Reversed)
    with pytest.raises(InputError, match="no version 1 of its turns, only 2"):
        cost("SingleCell", old)
    monkeypatch.setattr(SingleCell, "other_turns", (FeatureTurns,))
    assert (
        cost("SingleCell", train("old", resume=True)) == before != cost("SingleCell", train("new"))
    )
    assert cost("SingleCell", train("chosen", turns_version=1)) == before
    assert type(mec_gym.make_model("SingleCell", turns_version=1).turns) is FeatureTurns
