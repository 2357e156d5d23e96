"""The network that scores each server, and what it learns."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import DQN, PPO

import agents
from agents.learners.envs.training import TrainingEnvs
from agents.learners.networks.per_server import Layout, Scores
from agents.training.run import plan
from mec_gym import InputError, make_model

NAME = "Queueing"


def train(algo, out, **tune):
    tune = {"validations": 2, "validation_episodes": 2, "copies": 64, **tune}
    return agents.train(NAME, algo, out=out, tune=tune, all_baselines=False)


def test_a_servers_score_follows_its_features_and_an_empty_turn_has_none():
    turns = make_model(NAME).turns
    layout = Layout.of(turns)
    scores, features = (
        Scores(layout, turns.n_features, [8, 8], torch.nn.Tanh),
        torch.randn(5, turns.n_features),
    )
    features[0, layout.task] = 0
    shared, servers = features[:, : layout.first_server], features[:, layout.first_server :]
    swapped = torch.cat([shared, servers.view(5, 3, -1)[:, [2, 0, 1]].flatten(1)], dim=1)
    torch.testing.assert_close(scores(swapped), scores(features)[:, [0, 3, 1, 2, 4]])
    assert (scores(features) == 0).all(dim=1).tolist() == [True] + [False] * 4


@pytest.mark.slow
def test_ppo_learns_to_turn_tasks_away_and_runs_at_another_size(tmp_path):
    run = train("ppo", tmp_path, steps=600_000, n_steps=20, batch_size=320, reward_scale=0.05)
    for size in ({}, {"n_devices": 40, "n_servers": 6}, {"n_devices": 7, "n_servers": 1}):
        agent, rule = agents.evaluate(NAME, [run, "earliest-finish"], episodes=3, **size)
        assert agent["cost_per_task"] < 0.93 * rule["cost_per_task"]


@pytest.mark.parametrize(("algo", "library"), [("ppo", PPO), ("dqn", DQN)])
@pytest.mark.slow
def test_a_stored_network_acts_alike_through_stable_baselines_own_load(algo, library, tmp_path):
    run = train(algo, tmp_path, steps=6000, **({"learning_starts": 500} if algo == "dqn" else {}))
    theirs = agents.as_policy(library.load(run / "model.zip"), gym.make(f"mec_gym/{NAME}-v0"))
    costs = [row["cost_per_task"] for row in agents.evaluate(NAME, [run, theirs], episodes=1)]
    assert costs[0] == costs[1]
    assert np.isfinite(costs[0])


def test_per_server_is_refused_where_moves_have_levels(tmp_path):
    with pytest.raises(InputError, match="per_server needs one action"):
        agents.train("EnergyHarvesting", out=tmp_path / "run", tune={"per_server": True})
    assert not (tmp_path / "run").exists()


def test_centred_rewards_keep_their_differences_and_lose_their_mean():
    """Every task is dropped, so the mean reward is the same from the first slot on."""
    model, rewards = make_model(NAME, "paper"), []
    for centre in (False, True):
        envs = TrainingEnvs(plan(model, "ppo", 0, {"centre_rewards": centre, "copies": 4}), model)
        envs.reset()
        rewards.append(np.array([envs.step(np.full(4, 4))[1] for _ in range(1000)]))
    plain, centred = rewards
    np.testing.assert_allclose(np.diff(centred), np.diff(plain), atol=1e-6)
    assert abs(centred[500:].mean()) < 0.2 * abs(plain[500:].mean())
