"""What an earlier release stored must open unchanged. Never regenerate ``stored/``; add to it."""

import json
import shutil
from pathlib import Path

import pytest

import agents
import mec_gym
from agents.experiments.benchmark import build_report

FIRST = Path(__file__).parent / "stored" / "1"


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize(("name", "cost"), read(FIRST / "costs.json").items(), ids=str)
def test_a_stored_agent_acts_as_it_did(name, cost):
    """The energy-harvesting run was made with a trace file, which it does not need again."""
    (row,) = agents.evaluate(name, FIRST / name, episodes=4)
    assert row["cost_per_task"] == pytest.approx(cost, rel=1e-4)


def test_a_stored_benchmark_gives_the_same_results(tmp_path):
    stored = read(FIRST / "benchmark" / "results.json")["rows"]
    rows = build_report(shutil.copytree(FIRST / "benchmark", tmp_path / "copy"))["rows"]
    for row, old in zip(rows, stored, strict=True):
        assert {key: row[key] for key in old} == pytest.approx(old)


def test_a_stored_checkpoint_resumes(tmp_path):
    run = shutil.copytree(FIRST / "unfinished", tmp_path / "copy")
    spec = read(run / "run.json")
    agents.train(spec["env"], out=run, resume=True, tune=spec["settings"], config=spec["config"])
    progress = read(run / "progress.json")
    assert (progress["resumed_at"], progress["finished"]) == ([512], True)


def test_a_stored_scenario_opens():
    config = mec_gym.make_model("EnergyHarvesting", config=FIRST / "scenario.toml").config
    assert (config.n_devices, config.distance_m) == (20, (10, 50))
    assert config.max_power_w == pytest.approx(0.1)
