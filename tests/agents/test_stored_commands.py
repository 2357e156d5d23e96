"""Stored folders through the commands. Never regenerate ``stored/``; add to it."""

import json
import shlex
import shutil
from pathlib import Path

import pytest

import agents

STORED = Path(__file__).parents[1] / "stored"
SECOND = STORED / "2"
PLUGIN = "--plugin", SECOND / "theirs.py"
SWEEP = (
    "sweep SingleCell --vary devices_per_cell=2,3 --algo bandit --policy optimal --episodes 2 "
    "--set episode_steps=4 --jobs 1 --out copy --resume --json"
)


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def assert_same(output, folder):
    code, out, err = output
    assert code == 0, err
    for row, old in zip(json.loads(out), read(folder / "results.json")["rows"], strict=True):
        assert row["tuned"] == old.pop("tuned", {})
        assert {key: row[key] for key in old} == pytest.approx(old)


@pytest.mark.parametrize(
    ("run", "env"),
    [("own", "SingleCell"), ("extractor", "PartialOffloading"), ("places", "MultiCell")],
)
def test_a_stored_agent_acts_as_it_did(command, run, env):
    line = f"evaluate {env} --episodes 4 --json --policy".split()
    (row,) = json.loads(command("", *PLUGIN, *line, SECOND / run)[1])
    assert row["cost_per_task"] == pytest.approx(read(SECOND / "costs.json")[run], rel=1e-4)


def test_a_stored_benchmark_needs_neither_its_plugin_nor_its_runs(command):
    shutil.copytree(SECOND / "benchmark", "copy")
    assert_same(command("report copy --json"), SECOND / "benchmark")


def test_a_benchmark_of_format_4_resumes_its_labelled_learners(command):
    folder = STORED / "4" / "benchmark"
    shutil.copytree(folder, "copy")
    _, *words = shlex.split(read(folder / "benchmark.json")["command"])
    code, out, err = command("", *words, "--out", "copy", "--resume", "--json")
    assert code == 0, err
    costs = {row["policy"]: row["cost_per_task"] for row in read(folder / "results.json")["rows"]}
    assert {row["policy"]: row["cost_per_task"] for row in json.loads(out)} == costs
    (row,) = agents.evaluate("SingleCell", folder / "runs" / "slow-0", episodes=3)
    assert row["cost_per_task"] == pytest.approx(costs["slow"], rel=1e-4)


def test_a_stored_sweep_resumes(command):
    shutil.copytree(SECOND / "sweep", "copy")
    assert_same(command("", *PLUGIN, *SWEEP.split()), SECOND / "sweep")


def test_a_benchmark_of_format_1_resumes_without_the_newer_baselines(command):
    first = STORED / "1" / "benchmark"
    shutil.copytree(first, "copy")
    line = read(first / "benchmark.json")["command"].replace("--policy threshold", "")
    assert_same(command("", *shlex.split(line)[1:], "--out", "copy", "--resume", "--json"), first)


def test_a_benchmark_of_format_1_resumes_on_the_layout_that_it_had(command):
    """Format 1 took each row on a mast for a site."""
    Path("masts.csv").write_text("x_m,y_m\n0,0\n0,0\n200,0\n")
    settings = "--set n_cells=2 --set episode_steps=2 --episodes 2 --policy all-offload --json"
    line = f"benchmark MultiCell --set sites=masts.csv {settings} --algo none --jobs 1 --out b"
    (new,) = json.loads(command(line)[1])
    record = read(Path("b/benchmark.json"))
    del record["config"]["sites"]["version"]
    Path("b/benchmark.json").write_text(json.dumps(record | {"format_version": 1}))
    shutil.rmtree("b/scores")
    (resumed,) = json.loads(command(f"{line} --resume")[1])
    (old,) = agents.evaluate("MultiCell", "all-offload", episodes=2, config=record["config"])
    assert resumed["cost_per_task"] == old["cost_per_task"] != new["cost_per_task"]
