"""A run that cannot fit is refused before it writes, and no command ends in a traceback."""

import subprocess
import sys

import numpy as np
import pytest
import torch

from agents.jobs.job import Job, attempt

TRAIN = "train EnergyHarvesting --out run"


def test_a_hundred_thousand_devices_are_refused_under_a_cap_of_4_gb(tmp_path):
    code = "import resource; resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2); "
    code += "from agents.cli import main; main()"
    line = [sys.executable, "-c", code, *f"{TRAIN} --set n_devices=100000".split()]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2, done.stderr
    assert "Use fewer devices" in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("free", "flags", "message"),
    [
        (3e8, "--set n_devices=2000 --set episode_steps=2", "0.3 GB of memory are free"),
        (3e8, "--set n_devices=2000 --tune copies=1", "0.3 GB of memory are free"),
        (1e15, "--set episode_steps=100000000", "past the evaluation's limit"),
    ],
)
def test_a_run_that_would_fail_later_is_refused_first(
    command, monkeypatch, tmp_path, free, flags, message
):
    monkeypatch.setattr("mec_gym.core.memory.available_bytes", lambda: free)
    code, _, err = command(f"{TRAIN} {flags}")
    assert code == 2
    assert message in err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("empty", [np.empty, torch.empty])
def test_a_command_or_job_that_runs_out_of_memory_names_the_remedy(
    command, monkeypatch, tmp_path, empty
):
    def too_much(*_, **__):
        empty(2**57)

    monkeypatch.setattr("agents.evaluation.episodes.rollout", too_much)
    code, _, err = command("evaluate EnergyHarvesting --policy all-local")
    assert code == 2
    for message in (err, attempt(Job("job", too_much, tmp_path / "result"), {}).error):
        assert "The memory has run out" in message
        assert "Use fewer devices" in message
