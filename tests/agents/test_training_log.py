"""What a run logs of its own episodes, and the callback for a user's own loop."""

import json

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import A2C, DQN
from stable_baselines3.common.vec_env import VecNormalize
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import agents
from agents.evaluation import seeds
from agents.learners.envs.training import TrainingEnvs
from mec_gym import InputError
from mec_gym.core.system.simulation import Simulation

SMALL = {"devices_per_cell": 3, "episode_steps": 5}
ONCE = {"copies": 4, "validations": 1, "validation_episodes": 1}


def scalars(folder, tag):
    return [
        (event.step, event.value) for event in EventAccumulator(str(folder)).Reload().Scalars(tag)
    ]


def points(run):
    return json.loads((run / "progress.json").read_text())["training"]


@pytest.mark.parametrize(
    ("env", "algo", "more"),
    [
        ("SingleCell", "dqn", {}),
        ("SingleCell", "dqn", {"draw": {"radius_m": "50..100"}}),
        ("EnergyHarvesting", "dqn", {}),
        ("SingleCell", "stock-dqn", {}),
        ("SingleCell", "dqn", {"track": "raw"}),
    ],
)
def test_the_points_add_up_to_the_played_slots_in_any_view(env, algo, more, tmp_path, monkeypatch):
    played, advance, counts = [], Simulation.advance, []

    def spy(simulation, outcome):
        if counts:
            played.append((outcome["cost"].copy(), simulation.model.config.cost_scale))
        return advance(simulation, outcome)

    def while_stepping(envs, step=TrainingEnvs.step_wait):
        counts.append(True)
        result = step(envs)
        counts.clear()
        return result

    monkeypatch.setattr(Simulation, "advance", spy)
    monkeypatch.setattr("agents.learners.envs.training.TrainingEnvs.step_wait", while_stepping)
    tune = ONCE | {"steps": 960, "learning_starts": 1e4} | more
    run = agents.train(env, algo, out=tmp_path, tune=tune, all_baselines=False, episode_steps=5)
    slots = np.diff([0, *(point["slots"] for point in points(run))])
    assert slots.sum() == sum(len(costs) for costs, _ in played) > 0
    total = slots @ [point["slot_reward"] for point in points(run)]
    assert total == pytest.approx(-sum(costs.sum() / scale for costs, scale in played))


@pytest.mark.slow
def test_graph_ppo_logs_over_100_points_of_the_slots_that_it_decided(tmp_path):
    """Between those it skips 16, with an action that was made for another state."""
    tune = ONCE | {"steps": 120_000, "samples": 8, "copies": 8}
    run = agents.train("SingleCell", "graph-ppo", out=tmp_path, tune=tune, **SMALL)
    assert len(scalars(run / "tensorboard" / "graph-ppo", "train/reward")) >= 100
    assert points(run)[-1]["slots"] < 120_000 / 17
    (row,) = agents.evaluate("SingleCell", run, episodes=100)
    late = np.mean([point["cost_per_task"] for point in points(run)[-40:]])
    assert late == pytest.approx(row["cost_per_task"], rel=0.1)


def test_the_callback_logs_the_cost_that_a_plain_loop_gives_beside_the_lines(tmp_path):
    env = gym.make("mec_gym/SingleCell-v0", **SMALL)
    callback = agents.TensorBoardCallback(tmp_path, validations=2, episodes=2)
    network = A2C("MlpPolicy", env, seed=0).learn(20, callback)
    costs = []
    for seed in seeds.validation(2):
        observation, _ = env.reset(seed=seed)
        for _ in range(5):
            observation, *_, info = env.step(network.predict(observation, deterministic=True)[0])
            costs += [*info["cost"]]
    (logs,) = tmp_path.glob("SingleCell-*/tensorboard")
    steps, logged = zip(*scalars(logs / "A2C-1", "validation/cost_per_task"), strict=True)
    assert (steps, logged[-1]) == ((0, 10, 20), pytest.approx(np.mean(costs)))
    (_, optimum), (end, _) = scalars(logs / "baselines" / "optimal", "validation/cost_per_task")
    assert scalars(logs / "A2C-1", "validation/gap")[-1][1] == pytest.approx(
        logged[-1] / optimum - 1
    )
    assert (end, len(scalars(logs / "A2C-1", "train/reward"))) == (20, 20)
    network.learn(10, callback, reset_num_timesteps=False)
    assert [row["steps"] for row in callback.curve][-1] == 30
    assert [each.name for each in logs.glob("A2C*")] == ["A2C-1"]


def test_the_callback_changes_no_training_in_the_task_view(tmp_path):
    def weights(callback):
        envs = agents.make_vec_env("SingleCell", 2, view="task", actions="discrete", **SMALL)
        network = DQN("MlpPolicy", VecNormalize(envs), learning_starts=20, seed=0)
        return network.learn(120, callback).policy.parameters_to_vector()

    callback = agents.TensorBoardCallback(tmp_path, "mine", validations=3, all_baselines=False)
    assert np.array_equal(weights(callback), weights(None))
    assert len(callback.curve) == 4


def test_the_callback_refuses_another_environment(tmp_path):
    with pytest.raises(InputError, match="not one of our environments"):
        A2C("MlpPolicy", "CartPole-v1").learn(5, agents.TensorBoardCallback(tmp_path))
