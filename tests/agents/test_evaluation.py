import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import agents
import baselines
from agents.evaluation.statistics import half_width

ID = "mec_gym/EnergyHarvesting-v0"


def test_results_equal_a_plain_loop():
    env = gym.make(ID, episode_steps=30)
    policy, infos = baselines.make("lodco", env), []
    for seed in (5, 6, 7):
        observation, _ = env.reset(seed=seed)
        for _ in range(30):
            observation, *_, info = env.step(policy.predict(observation)[0])
            infos.append(info)
    total = {key: sum(info[key].sum() for info in infos) for key in infos[0]}
    tasks = sum((info["mode"] > 0).sum() for info in infos)
    (row,) = agents.evaluate(env, "lodco", episodes=3, seed=5)
    assert row["tasks"] == tasks
    assert row["cost_per_task"] == pytest.approx(total["cost"] / tasks)
    assert row["failure_rate"] == pytest.approx(total["failed"] / tasks)
    assert row["energy_j"] == pytest.approx(total["energy_j"] / (tasks - total["failed"]))
    assert row["gap"] == pytest.approx(row["cost_per_task"] / row["reference_per_task"] - 1)
    assert row["local_rate"] + row["offload_rate"] + row["failure_rate"] == pytest.approx(1)


def test_any_object_with_predict_is_a_policy():
    class Dropper:
        def predict(self, observation):
            assert observation.ndim == 1
            return np.ones(30)

    (row,) = agents.evaluate("EnergyHarvesting", Dropper(), episodes=2, episode_steps=5)
    assert (row["policy"], row["failure_rate"]) == ("Dropper", 1)
    assert row["cost_per_task"] == pytest.approx(2e-3)


def test_without_tasks_there_is_no_gap_and_no_nan():
    with pytest.warns(UserWarning, match="No task arrived in the 20 episodes"):
        (row,) = agents.evaluate("EnergyHarvesting", "lodco", episode_steps=2, task_probability=0)
    assert (row["tasks"], row["cost_per_task"], row["gap"], row["ci95"]) == (0, 0, None, None)


@pytest.mark.parametrize(
    "line",
    [
        "evaluate --policy greedy",
        "evaluate --policy greedy --json",
        "benchmark --policy greedy --algo none --jobs 1",
        "benchmark --policy greedy --algo ppo --jobs 1",
        "train --best-baseline",
    ],
)
def test_no_command_prints_a_result_for_no_tasks(command, line):
    name, _, options = line.partition(" ")
    empty = "--set task_probability=0 --set episode_steps=2"
    code, out, err = command(f"{name} EnergyHarvesting {empty} {options}")
    assert (code, out) == (2, "")
    assert "No task arrived" in err


@pytest.mark.filterwarnings("always")
def test_a_sweep_leaves_out_a_value_without_tasks_and_counts_those_of_the_others(command):
    line = "sweep EnergyHarvesting --vary task_probability=0,1 --policy greedy --episodes 2"
    code, out, err = command(f"{line} --set episode_steps=3 --jobs 1")
    assert code == 0
    assert "No task arrived at task_probability=0" in err
    assert "task_probability = 0" not in out
    assert "task_probability = 1, 60 tasks" in out


def test_one_seed_gives_students_interval():
    values = np.random.default_rng(0).normal(size=(1, 9))
    low, high = stats.ttest_1samp(values[0], 0).confidence_interval()
    assert half_width(values, np.ones((1, 9))) == pytest.approx((high - low) / 2)


@pytest.mark.parametrize(("seed_spread", "episode_spread"), [(1, 0.1), (0.1, 1), (0.5, 1)])
def test_intervals_over_seeds_and_episodes_cover_the_mean(seed_spread, episode_spread):
    rng, covered = np.random.default_rng(0), 0
    for _ in range(1000):
        values = rng.normal(0, seed_spread, (3, 1)) + rng.normal(0, episode_spread, 20)
        values += rng.normal(0, 0.1, (3, 20))
        covered += abs(values.mean()) <= half_width(values, np.ones((3, 20)))
    assert 920 <= covered <= 985
