"""The agents that ship with the package."""

import json
import shlex
import warnings
from pathlib import Path

import gymnasium as gym
import pytest
from stable_baselines3 import PPO

import agents
import baselines
import mec_gym
from agents.evaluation.policies import make_policy
from agents.evaluation.scores import score
from agents.experiments.suite.__main__ import ship_agent
from agents.experiments.suite.problems import PROBLEMS
from agents.experiments.suite.rows import shipped_rows
from agents.learners import pretrained
from agents.learners.pretrained import AwayFromTraining, Pretrained
from agents.storage.files import read_json
from agents.storage.runs import Progress, Run
from agents.training.run import plan
from mec_gym import InputError

TRACE = Path(__file__).parents[2] / "examples" / "data" / "irradiance.csv"
ROWS = shipped_rows(3)
RUNS = [Run.read(folder) for folder in sorted(pretrained.FOLDER.glob("*-*"))]


@pytest.mark.parametrize(
    ("problem", "agent"),
    [
        pytest.param(name, agent, id=f"{PROBLEMS[name].env}:{name}-{agent}")
        for agent in pretrained.NAMES
        for name in ROWS[agent].problems
    ],
)
@pytest.mark.slow
def test_each_reaches_its_recorded_cost_and_says_if_it_was_trained_elsewhere(problem, agent):
    entry, recorded = PROBLEMS[problem], ROWS[agent].problems[problem]
    model, count = entry.model(), max(entry.episodes // 5, 2)
    with warnings.catch_warnings(record=True, action="always") as told:
        policy = agents.load(agent, model)
    is_away = bool(entry.trained_on) and not recorded.was_drawn
    assert [each.category for each in told] == [AwayFromTraining] * is_away
    assert (
        Pretrained(entry.env, agent).nearest(model).folder.name
        == f"{recorded.trained_on}-{pretrained.NAMES[agent]}"
    )
    costs = score(policy, model, entry.seeds[:count], own_reference=False)["totals"]["cost"]
    # Another processor may break a near tie the other way, and a queue carries that on.
    tolerance = 1e-2 if entry.env.startswith(("Queueing", "Bit", "Edge")) else 1e-3
    assert sum(costs) == pytest.approx(sum(recorded.costs[0][:count]), rel=tolerance)


@pytest.mark.parametrize("run", RUNS, ids=lambda run: f"{run.spec.env}:{run.folder.name}")
def test_the_recorded_command_plans_the_very_run(run, command, monkeypatch):
    recorded = read_json(run.folder / "run.json")

    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("agents.training.run.measure_lines", stop)
    monkeypatch.setattr("mec_gym.core.memory.available_bytes", lambda: 1e12)
    command("", *shlex.split(recorded.pop("command"))[1:], "--out", "again")
    planned = read_json(Path("again/run.json"))
    recorded["track"] = run.spec.track  # format 2 stores none
    assert planned | {"versions": None} == recorded | {"versions": None}


def test_an_ofdma_agent_can_be_saved_for_stable_baselines_and_trained_on(tmp_path):
    env = gym.make("mec_gym/OFDMA-v0", episode_steps=3)
    agent = agents.load("pretrained-ppo", env)
    agent.network.save(tmp_path / "ofdma.zip")
    envs = agents.make_vec_env("OFDMA", 64, view="task", actions="discrete", turns_version=2)
    network = PPO.load(tmp_path / "ofdma.zip", envs)
    loaded = agents.as_policy(network, env, turns_version=2)
    first, second = agents.evaluate(env, [agent, loaded], episodes=2)
    assert first["cost_per_task"] == second["cost_per_task"]
    assert network.learn(1).num_timesteps > 0


def test_the_package_with_all_of_them_is_under_ten_megabytes():
    root = pretrained.FOLDER.parents[2]
    files = (f for name in ("agents", "baselines", "mec_gym") for f in (root / name).rglob("*.*"))
    assert sum(file.stat().st_size for file in files if "__pycache__" not in file.parts) < 1e7


@pytest.mark.parametrize("name", sorted({problem.env for problem in PROBLEMS.values()}))
def test_every_environment_of_the_suite_has_a_graph_agent_from_at_most_twenty_minutes(name):
    runs = Pretrained(name, "pretrained-graph-ppo").runs
    assert sum(run.progress.train_time_s for run in runs) <= 20 * 60


def test_the_warning_names_the_parameters_of_ofdma_and_reaches_the_report(command):
    line = "benchmark OFDMA --algo none --policy pretrained-dqn --episodes 1 --jobs 1 --out out"
    line += " --set n_users=5 --set episode_steps=2 --set action_levels=3"
    code, out, err = command(line)
    assert err.count("n_users=8 (here 5). Away from its training it can be worse than random") == 1
    assert code == 0
    assert "pretrained-dqn was trained at other parameters: n_users=8" in out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("EdgeNetwork --set cloud_frequency_hz=none", "cloud_frequency_hz=2e10 (here none)"),
        ("EdgeNetwork --preset one-slot", "cloud_frequency_hz=2e10 (here none)"),
        ("EnergyHarvesting --preset solar", "observe_day=true (here false)"),
    ],
)
def test_a_refusal_names_only_the_parameters_that_the_network_cannot_take(
    command, arguments, cause
):
    code, _, err = command(f"evaluate {arguments} --policy pretrained-graph-ppo")
    assert code == 2
    assert f"Error: pretrained-graph-ppo was trained with {cause}, and its network" in err
    assert "Warning" not in err
    assert "mec-gym train" in err


@pytest.mark.parametrize(
    ("algo", "env", "trained", "here"),
    [
        ("stock-ppo", "SingleCell", {"devices_per_cell": 2}, {"devices_per_cell": 3}),
        ("ppo", "EdgeNetwork", {"n_servers": 2}, {"n_servers": 3, "n_devices": 5}),
        ("mappo", "EdgeNetwork", {"cloud_frequency_hz": None}, {}),
    ],
)
@pytest.mark.filterwarnings("ignore:With turns_version")
def test_a_run_of_any_kind_is_refused_in_the_same_way(tmp_path, algo, env, trained, here):
    model = mec_gym.make_model(env, **trained)
    in_task_view = {"ppo": {"turns_version": 1}}  # on whole slots it fits any size
    run = Run(tmp_path, plan(model, algo, 0, in_task_view), b"", Progress())
    (name,) = trained
    with pytest.raises(InputError, match=rf"trained with {name}=\w+ \(here \w+\), and its"):
        make_policy(run, mec_gym.make_model(env, **here))


@pytest.mark.parametrize("line", ["evaluate", "benchmark --algo none --jobs 1"])
@pytest.mark.slow
def test_an_edge_network_agent_that_is_worse_than_random_is_said_to_be(command, line):
    line += " EdgeNetwork --policy pretrained-graph-ppo --episodes 2 --set episode_steps=20"
    assert "is worse than random" not in command(f"{line} --set n_devices=5")[1]
    line += " --set task_bits=5e6..1e7 --set deadline_s=5..10"
    ours, chance = sorted(
        json.loads(command(f"{line} --policy random --json")[1]), key=lambda row: row["policy"]
    )
    assert ours["random_cost_per_task"] == pytest.approx(chance["cost_per_task"])
    note = "pretrained-graph-ppo is worse than random here. On the same episodes, its cost per task"
    note += (
        f" (s) is {ours['cost_per_task']:.4g}, and that of random is {chance['cost_per_task']:.4g}."
    )
    assert note in " ".join(command(line)[1].split())


def test_a_real_trace_gets_the_energy_harvesting_agent_that_knows_the_day():
    model = mec_gym.make_model("EnergyHarvesting", harvest_trace=TRACE, observe_day=True)
    assert Pretrained(model.name, "pretrained-ppo").nearest(model).spec.config["observe_day"]


@pytest.mark.filterwarnings("ignore::agents.learners.pretrained.AwayFromTraining")
@pytest.mark.slow
def test_multi_task_has_it_in_every_command(command):
    policy = "--policy pretrained-ppo --json"
    for line in (
        f"evaluate MultiTask {policy} --episodes 1 --gif a.gif --gif-slots 1",
        f"sweep MultiTask --vary n_tasks=3,10 {policy} --episodes 1 --jobs 1",
        f"solve MultiTask {TRACE.with_name('tasks.csv')} {policy}",
    ):
        code, out, err = command(line)
        assert code == 0, err
        assert json.loads(out)[0]["policy"] == "pretrained-ppo"
    assert "pretrained-ppo, pretrained-dqn" in command("list MultiTask")[1]


def test_mistakes_with_multi_task_name_the_remedy(command):
    with pytest.raises(InputError, match="give one as env"):
        agents.load("pretrained-ppo")
    with pytest.raises(InputError, match=r"Use agents\.load"):
        baselines.make("pretrained-ppo", gym.make("mec_gym/MultiTask-v0"))
    assert (
        "Did you mean 'pretrained-ppo'" in command("evaluate MultiTask --policy pretrained-pp0")[2]
    )


def test_a_model_of_the_users_own_has_none(command):
    plugin = TRACE.parents[1] / "own_model.py"
    assert command("--plugin", plugin, "list")[0] == 0
    (own,) = mec_gym.registry._OWN
    assert "Train one with" in command(f"evaluate {own} --policy pretrained-ppo")[2]


def test_a_users_folder_of_that_name_is_still_theirs(command, trained):
    Path("pretrained-ppo").symlink_to(trained)
    ours, theirs = agents.evaluate("EnergyHarvesting", ["pretrained-ppo", trained], episodes=1)
    assert ours["cost_per_task"] == theirs["cost_per_task"]
    assert agents.load("pretrained-ppo").name == "ppo"


def test_only_a_long_run_on_a_problem_is_shipped(trained, tmp_path):
    with pytest.raises(InputError, match="no --long run"):
        ship_agent(Run.read(trained), tmp_path)
    for run in (Run.read(pretrained.FOLDER / name) for name in ("ofdma-ppo", "ofdma-graph-ppo")):
        assert Run.read(ship_agent(run, tmp_path)).spec == run.spec
