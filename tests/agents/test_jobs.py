"""Benchmarks in real processes: killed, interrupted and on a cluster."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster

from agents.jobs.job import Job
from agents.jobs.runner import runner

MEC_GYM = [sys.executable, "-c", "from agents.cli import main; main()"]
PLUGIN = ["--plugin", str(Path(__file__).parents[2] / "examples" / "own_algorithm.py")]
BENCHMARK = (
    "benchmark --seeds 2 --policy lodco --set episode_steps=10 --episodes 2 "
    "--tune copies=2 --tune validation_episodes=2 --json"
)


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def read(path):
    return json.loads(path.read_text()) if path.exists() else {}


def running(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE


@pytest.mark.parametrize("algo", ["ppo", "actor-critic"])
def test_a_killed_benchmark_resumes_and_skips_finished_work(tmp_path, algo):
    line = [*MEC_GYM, *PLUGIN, *BENCHMARK.split(), "--jobs", "2", "--out", tmp_path]
    line += ["--tune", "steps=20000", "--algo", algo]
    progress = tmp_path / "runs" / f"{algo}-0" / "progress.json"
    stops = []
    for stop, flags in ((signal.SIGKILL, []), (signal.SIGINT, ["--resume"])):
        with subprocess.Popen([*line, *flags], stderr=subprocess.PIPE, text=True) as process:
            wait_for(lambda: read(progress).get("steps", 0) > max(stops, default=0))
            workers = psutil.Process(process.pid).children()
            process.send_signal(stop)
            wait_for(lambda workers=workers: not any(map(running, workers)), 60)
            message = process.stderr.read()
        stops.append(read(progress)["steps"])
    assert "--resume" in message
    assert "Traceback" not in message
    assert not read(progress)["finished"]
    scores = {file: file.stat().st_mtime_ns for file in (tmp_path / "scores").iterdir()}
    done = subprocess.run([*line, "--resume"], capture_output=True, check=True)
    assert {row["policy"]: row.get("training_seeds") for row in json.loads(done.stdout)} == {
        algo: 2,
        "lodco": None,
    }
    assert read(progress)["resumed_at"] == stops
    assert len(scores) == 4
    assert scores == {file: file.stat().st_mtime_ns for file in scores}


def test_a_dying_process_costs_only_its_own_job(tmp_path):
    works = {"one": lambda: 1, "dies": lambda: os._exit(9), "two": lambda: 2}
    jobs = [Job(label, work, tmp_path / label) for label, work in works.items()]
    with runner(2, None, lambda stage, share: None) as work:
        work.run("stage", jobs)
    assert list(work.failures) == ["dies"]
    assert [job.result() for job in jobs if job.done] == [1, 2]


def test_a_cluster_gives_the_same_results_without_a_shared_disk(command, tmp_path):
    def rows(where):
        algos = "--algo ppo --algo actor-critic"
        code, out, err = command(
            "", *PLUGIN, *f"{BENCHMARK} {algos} --tune steps=4000 {where}".split()
        )
        assert code == 0, err
        return [{k: v for k, v in row.items() if "time" not in k} for row in json.loads(out)]

    # The output path is relative, and the workers are in another folder.
    (elsewhere := tmp_path / "elsewhere").mkdir()
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with contextlib.chdir(elsewhere):
        cluster = LocalCluster(n_workers=2, **options)
    with cluster:
        far = rows(f"--out far --scheduler {cluster.scheduler_address}")
    assert far == rows("--out near --jobs 1")
    assert not list(elsewhere.iterdir())
    for run in ("ppo-1", "actor-critic-1"):
        assert command(f"evaluate EnergyHarvesting --episodes 1 --policy far/runs/{run}")[0] == 0
