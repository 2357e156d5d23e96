"""What an earlier release stored must open unchanged. Never regenerate ``stored/``; add to it."""

import importlib
import inspect
import json
import pickle
import runpy
import shutil
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import stable_baselines3

import agents
import mec_gym
from agents.experiments.benchmark import collect
from agents.learners.registry import algorithm
from mec_gym.moved import _MOVED

FIRST = Path(__file__).parent / "stored" / "1"

#: The models, task views and networks that came after the first fixtures of format 2.
LATER = [FIRST.with_name(name) for name in ("2b", "2c", "2d", "3", "3b", "3d")]


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize(("name", "cost"), read(FIRST / "costs.json").items(), ids=str)
def test_a_stored_agent_acts_as_it_did(name, cost):
    """The energy-harvesting run was made with a trace file, which it does not need again."""
    (row,) = agents.evaluate(name, FIRST / name, episodes=4)
    assert row["cost_per_task"] == pytest.approx(cost, rel=1e-4)


@pytest.mark.parametrize(
    ("run", "cost"),
    [(at / run, cost) for at in LATER for run, cost in read(at / "costs.json").items()],
    ids=lambda each: getattr(each, "name", ""),
)
def test_a_stored_agent_of_a_later_model_acts_as_it_did(run, cost):
    (row,) = agents.evaluate(read(run / "run.json")["env"], run, episodes=2)
    assert row["cost_per_task"] == pytest.approx(cost, rel=1e-4)


@pytest.mark.parametrize("algo", ["graph-ppo", "mappo"])
def test_a_run_on_a_users_model_keeps_its_network_and_its_agents(algo, example):
    """Devices picked each other by plain choices, and voted on one value for all servers."""
    folder = FIRST.with_name("3c")
    runpy.run_path(str(folder / "theirs.py"))
    (row,) = agents.evaluate("Helpers", folder / algo, episodes=2)
    assert row["cost_per_task"] == pytest.approx(read(folder / "costs.json")[algo], rel=1e-6)


def test_a_stored_benchmark_gives_the_same_results(tmp_path):
    stored = read(FIRST / "benchmark" / "results.json")["rows"]
    rows = collect(shutil.copytree(FIRST / "benchmark", tmp_path / "copy"))["rows"]
    for row, old in zip(rows, stored, strict=True):
        assert {key: row[key] for key in old} == pytest.approx(old)


def test_a_stored_checkpoint_resumes(tmp_path):
    run = shutil.copytree(FIRST / "unfinished", tmp_path / "copy")
    spec = read(run / "run.json")
    agents.train(spec["env"], out=run, resume=True, tune=spec["settings"], config=spec["config"])
    progress = read(run / "progress.json")
    assert (progress["resumed_at"], progress["finished"]) == ([512], True)


@pytest.mark.parametrize(("name", "cost"), read(FIRST / "costs.json").items(), ids=str)
def test_a_stored_network_loads_with_stable_baselines_and_fits_the_view(name, cost):
    spec = read(FIRST / name / "run.json")
    envs = agents.make_vec_env(name, view="task", actions="discrete")
    network = getattr(stable_baselines3, spec["algo"].upper()).load(
        FIRST / name / "model.zip", envs
    )
    env = gym.make(f"mec_gym/{name}-v0", config=spec["config"])
    (row,) = agents.evaluate(env, agents.as_policy(network, env), episodes=4)
    assert row["cost_per_task"] == pytest.approx(cost, rel=1e-4)


def test_a_stored_scenario_opens():
    config = mec_gym.make_model("EnergyHarvesting", config=FIRST / "scenario.toml").config
    assert (config.n_devices, config.distance_m) == (20, (10, 50))
    assert config.max_power_w == pytest.approx(0.1)


def is_whole_network(run):
    """Some fixtures hold only the weights, as the pretrained agents do."""
    return (run / "model.zip").exists() and "data" in zipfile.ZipFile(run / "model.zip").namelist()


@pytest.mark.parametrize("old", _MOVED)
def test_an_old_path_still_imports(old):
    new, renamed = _MOVED[old]
    theirs, ours = importlib.import_module(old), importlib.import_module(new)
    kept = (name for name, value in vars(ours).items() if not inspect.ismodule(value))
    names = {name: name for name in kept if name[0] != "_"} | renamed
    assert all(getattr(theirs, name) is getattr(ours, names[name]) for name in names)


@pytest.mark.parametrize(
    "run",
    [run for at in LATER for run in sorted(at.glob("*")) if is_whole_network(run)],
    ids=lambda run: f"{read(run / 'run.json')['env']}:{run.name}",
)
def test_a_stored_network_of_ours_loads_with_stable_baselines_by_its_old_path(run):
    spec = read(run / "run.json")
    network = getattr(stable_baselines3, spec["algo"].upper()).load(run / "model.zip")
    features = np.random.default_rng(0).uniform(0, 1, (50, *network.observation_space.shape))
    ours = agents.load(run).network
    np.testing.assert_array_equal(
        network.predict(features, deterministic=True)[0],
        ours.predict(features, deterministic=True)[0],
    )


def test_the_released_imports_of_droo_and_of_a_pickled_task_view_work(example):
    from agents.learners import droo

    keywords = {"view": "slot", "envs": "WirelessPower", "rule": droo.RULE, "track": "assisted"}
    agents.register("droo-again", droo.Droo, settings=droo.SETTINGS, **keywords)
    assert droo.Droo is algorithm("droo").learner is algorithm("droo-again").learner
    old = b"cmec_gym.models.multi_cell.revising_turns\nRevisingTurns\n."
    assert pickle.loads(old) is mec_gym.make_model("MultiCell").turns_versions()[2]


def test_a_folder_that_an_upgrade_left_behind_does_not_hide_an_old_path(tmp_path, monkeypatch):
    (tmp_path / "left_behind" / "__pycache__").mkdir(parents=True)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(_MOVED, "left_behind", ("json", {"old": "dumps"}))
    assert importlib.import_module("left_behind").old is json.dumps
