"""Benchmarks in real processes: killed, interrupted and on a cluster."""

import contextlib
import functools
import json
import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster

from agents.jobs.job import Job
from agents.jobs.runner import runner

# A shell's background job ignores SIGINT, and so would each process that it starts.
AS_IN_A_TERMINAL = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
MEC_GYM = [sys.executable, "-c", f"{AS_IN_A_TERMINAL}; from agents.cli import main; main()"]
PLUGIN = ["--plugin", str(Path(__file__).parents[1] / "released_examples" / "own_algorithm.py")]
BENCHMARK = (
    "benchmark --seeds 2 --policy lodco --set episode_steps=10 --episodes 2 "
    "--tune copies=2 --tune validation_episodes=2 --json"
)

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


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
@pytest.mark.slow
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


@pytest.mark.slow
def test_a_dying_process_costs_only_its_own_job(tmp_path):
    works = {"one": lambda: 1, "dies": lambda: os._exit(9), "two": lambda: 2}
    jobs = [Job(label, work, tmp_path / label) for label, work in works.items()]
    with runner(2, None, lambda stage, share: None) as work:
        work.run("stage", jobs)
    assert list(work.failures) == ["dies"]
    assert [job.result() for job in jobs if job.done] == [1, 2]


@pytest.mark.slow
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
    with contextlib.chdir(elsewhere):
        cluster = LocalCluster(n_workers=2, **LOOPBACK)
    with cluster:
        far = rows(f"--out far --scheduler {cluster.scheduler_address}")
    assert far == rows("--out near --jobs 1")
    assert not list(elsewhere.iterdir())
    for run in ("ppo-1", "actor-critic-1"):
        assert command(f"evaluate EnergyHarvesting --episodes 1 --policy far/runs/{run}")[0] == 0


@pytest.mark.parametrize("where", ["cores", "dask"])
@pytest.mark.slow
def test_a_killed_worker_loses_no_finished_job_and_no_checkpoint(tmp_path, where):
    starts, checkpoint = tmp_path / "starts", tmp_path / "run" / "state"

    def short():
        with starts.open("a") as file:
            file.write("started\n")
        return 1

    def long(folder, saved):
        if (folder / "state").exists():
            return "resumed"
        while not (tmp_path / "short").exists():
            time.sleep(0.02)
        (folder / "pid").write_text(str(os.getpid()))
        (folder / "pid").rename(folder / "state")
        saved(0.5)
        time.sleep(240)

    def kill():
        wait_for(checkpoint.exists)
        worker = psutil.Process(int(checkpoint.read_text()))
        assert psutil.Process() in worker.parents()
        worker.kill()

    checkpoint.parent.mkdir()
    jobs = [Job("short", short, tmp_path / "short")]
    jobs += [Job("long", long, tmp_path / "long", checkpoint.parent)]
    with contextlib.ExitStack() as stack:
        address = None
        if where == "dask":  # its one worker holds the finished result, and is started anew
            cluster = stack.enter_context(LocalCluster(n_workers=1, **LOOPBACK))
            address = cluster.scheduler_address
            stack.enter_context(warnings.catch_warnings(action="ignore"))
        work = stack.enter_context(runner(2, address, lambda stage, share: None))
        threading.Thread(target=kill, daemon=True).start()
        work.run("stage", jobs)
    assert not work.failures
    assert [job.result() for job in jobs] == [1, "resumed"]
    assert starts.read_text() == "started\n"


def test_the_scheduler_keeps_no_checkpoint(tmp_path):
    def job(folder, saved):
        for step in range(3):
            (folder / f"part-{step}").write_bytes(bytes(1_000_000))
            saved(step / 3)
            while not (tmp_path / "run" / f"part-{step}").exists():
                time.sleep(0.02)

    with LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOOPBACK) as cluster:
        with runner(None, cluster.scheduler_address, lambda stage, share: None) as work:
            work.run("stage", [Job("job", job, tmp_path / "result", tmp_path / "run")])
        assert not work.failures
        wait_for(lambda: not cluster.scheduler.tasks)
        with Client(cluster, set_as_default=False) as client:
            assert len(repr(client.get_events())) < 100_000


def test_a_cluster_without_workers_says_so_and_waits_for_one(tmp_path):
    job = Job("job", functools.partial(abs, -1), tmp_path / "result")
    with LocalCluster(n_workers=0, processes=False, protocol="tcp", **LOOPBACK) as cluster:
        address, told = cluster.scheduler_address, []

        def start_a_worker(message, *_):
            told.append(str(message))
            cluster.scale(1)

        with runner(None, address, lambda stage, share: None) as work, warnings.catch_warnings():
            warnings.showwarning = start_a_worker
            work.run("stage", [job])
    assert f"no workers, so the jobs wait. Start one with 'dask worker {address}'" in told[0]
    assert job.result() == 1
