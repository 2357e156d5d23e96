"""One way to name a policy in every command, and what a comparison says."""

import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import agents
import baselines
from agents.evaluation.statistics import against_strongest
from mec_gym import InputError

NAME = "EnergyHarvesting"
TUNED = "lodco:v=3e-4,target_battery_j=3 mJ"
SMALL = "--set episode_steps=20 --episodes 3 --json"
TASKS = Path(__file__).parents[2] / "examples" / "data" / "tasks.csv"


@pytest.fixture(scope="module")
def seeds(tmp_path_factory):
    """A folder with two seeds of one agent."""
    folder = tmp_path_factory.mktemp("seeds")
    tune = {"steps": 1000, "copies": 2, "validations": 1, "validation_episodes": 1}
    options = {"tune": tune, "all_baselines": False, "episode_steps": 20}
    for seed in (0, 1):
        agents.train(NAME, out=folder / f"ppo-{seed}", seed=seed, **options)
    return folder


def costs(output):
    code, out, err = output
    assert code == 0, err
    return {row["policy"]: row["cost_per_task"] for row in json.loads(out)}


@pytest.mark.slow
def test_options_and_runs_mean_the_same_in_python_and_in_every_command(command, seeds):
    env = gym.make(f"mec_gym/{NAME}-v0", episode_steps=20)
    by_hand = {
        TUNED: baselines.make("lodco", env, v=3e-4, target_battery_j=3e-3),
        "mine": [agents.load(seeds / f"ppo-{seed}") for seed in (0, 1)],
    }
    expected = {
        row["policy"]: row["cost_per_task"] for row in agents.evaluate(env, by_hand, episodes=3)
    }
    named = [TUNED, f"mine={seeds}/ppo-*"]
    rows = agents.evaluate(NAME, named, episodes=3)
    assert {row["policy"]: row["cost_per_task"] for row in rows} == expected
    words = [word for policy in named for word in ("--policy", policy)]
    for line in (
        "evaluate",
        "benchmark --algo none --jobs 1",
        "sweep --vary n_devices=10 --jobs 1",
    ):
        assert costs(command(f"{line} {NAME} {SMALL}", *words)) == expected


def test_runs_under_one_name_are_seeds_of_one_agent(seeds):
    first, second = seeds / "ppo-0", seeds / "ppo-1"
    apart = agents.evaluate(NAME, [first, second], episodes=3)
    for policies in ({"a": [first, second]}, [f"a={first}", f"a={second}"], f"a={seeds}", seeds):
        (row,) = agents.evaluate(NAME, policies, episodes=3)
        assert row["training_seeds"] == 2
        assert row["cost_per_task"] == pytest.approx(np.mean([r["cost_per_task"] for r in apart]))


def test_runs_that_are_not_seeds_of_one_agent_are_refused(seeds, trained):
    for members, message in (
        ([seeds / "ppo-1", trained], "their settings differs"),
        ([trained, trained], "both have the seed 0"),
        (["lodco", trained], "one baseline, or"),
    ):
        with pytest.raises(InputError, match=message):
            agents.evaluate(NAME, {"a": members})


def test_a_resumed_benchmark_refuses_another_network_under_the_same_label(command, seeds):
    line = f"benchmark {SMALL} --algo none --jobs 1 --out b --policy lodco --policy"
    shutil.copytree(seeds / "ppo-0", "run")
    assert command(line, "run")[0] == 0
    shutil.copy(seeds / "ppo-1" / "model.zip", "run")
    code, _, err = command(f"{line} run --resume")
    assert (code, "other settings" in err) == (2, True)


def test_a_benchmark_judges_each_agent_against_the_strongest_baseline(command, seeds):
    line = "benchmark --set episode_steps=20 --episodes 3 --algo none --jobs 1 --out b"
    line += f" --policy random --policy lodco --policy lodco-tuned --policy mine={seeds}"
    out = command(f"{line} --verbose")[1]
    rows = {row["policy"]: row for row in json.loads(Path("b/results.json").read_text())["rows"]}
    mine, tuned = rows["mine"], rows["lodco-tuned"]
    assert mine["strongest"] == "lodco-tuned"
    assert mine["strongest_difference"] == pytest.approx(
        mine["cost_per_task"] - tuned["cost_per_task"]
    )
    assert rows["random"]["verdict"] == "worse"
    assert f"mine is {mine['verdict']} " in out
    assert all(f"minus {name} " in out for name in ("lodco", "lodco-tuned"))
    env = gym.make(f"mec_gym/{NAME}-v0", episode_steps=20)
    assert tuned["tuned"] == baselines.make("lodco-tuned", env).tuned != {}
    assert "lodco-tuned:v=" in Path("b/report.html").read_text(encoding="utf-8")


def test_the_verdict_is_that_of_a_paired_t_test():
    rng, seen = np.random.default_rng(0), set()
    for shift in np.linspace(-1, 1, 41):
        other = rng.uniform(5, 50, 12)
        mine = other + rng.normal(shift, 1, 12)
        scores = [{"totals": {"cost": cost, "tasks": np.ones(12)}} for cost in (mine, other)]
        test = stats.ttest_rel(mine, other)
        differs = "worse" if test.statistic > 0 else "better"
        verdict = against_strongest(scores[:1], "", scores[1])["verdict"]
        assert verdict == (differs if test.pvalue < 0.05 else "not distinguishable")
        seen.add(verdict)
    assert len(seen) == 3


def test_a_sweep_varies_an_option_and_runs_the_rest_once(command):
    line = f"sweep {NAME} {SMALL} --jobs 1 --policy lodco:target_battery_j=3e-3 --policy greedy"
    rows = json.loads(command(f"{line} --vary v=1e-5,3e-4 --out s")[1])
    fixed = agents.evaluate(
        NAME, ["lodco", "greedy", TUNED, "greedy"], episodes=3, episode_steps=20
    )
    assert [row["value"] for row in rows] == [1e-5, 1e-5, 3e-4, 3e-4]
    assert [r["cost_per_task"] for r in rows] == pytest.approx([r["cost_per_task"] for r in fixed])
    assert len(list(Path("s/scores").iterdir())) == 4


@pytest.mark.slow
def test_solve_takes_options_and_run_folders(command, tmp_path, tiny):
    run = agents.train("MultiTask", out=tmp_path / "run", tune=tiny, all_baselines=False)

    def total(policy):
        code, out, err = command("solve MultiTask --json", TASKS, "--policy", policy)
        assert code == 0, err
        return sum(task["cost"] for task in json.loads(out))

    assert (
        total("annealing:sweeps=1")
        > total("annealing:sweeps=200")
        == pytest.approx(total("optimal"))
    )
    assert total(run) > total("optimal")
