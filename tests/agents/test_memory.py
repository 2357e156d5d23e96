"""A run that cannot fit is refused before it writes, and no command ends in a traceback."""

import subprocess
import sys

import numpy as np
import pytest
import torch

import agents
import mec_gym
from agents.jobs.job import Job, attempt
from agents.training.run import plan
from mec_gym import InputError
from mec_gym.core.system.simulation import Simulation

TRAIN = "train EnergyHarvesting --out run"


@pytest.mark.parametrize(
    "arguments",
    [
        f"{TRAIN} --set n_devices=100000",
        "train EdgeNetwork --algo graph-ppo --set n_devices=1000 --set n_servers=250 --out run",
    ],
)
@pytest.mark.slow
def test_a_large_system_is_refused_under_a_cap_of_4_gb(tmp_path, arguments):
    code = "import resource; resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2); "
    code += "from agents.cli import main; main()"
    line = [sys.executable, "-c", code, *arguments.split()]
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


@pytest.mark.parametrize(
    ("algo", "size", "copies", "measured"),
    [
        ("graph-ppo", (100, 25), 64, 6.55e8),
        ("mappo", (400, 100), 32, 2.57e9),
        ("maddpg", (400, 100), 64, 1.29e9),
    ],
)
def test_our_learners_on_edge_network_are_refused_near_the_memory_that_they_take(
    monkeypatch, algo, size, copies, measured
):
    """`measured` is the growth of the process's peak while it learns."""
    model = mec_gym.make_model(
        "EdgeNetwork", n_devices=size[0], n_servers=size[1], episode_steps=20
    )
    monkeypatch.setattr("mec_gym.core.memory.available_bytes", lambda: 1.1 * measured)
    plan(model, algo, 0, {"copies": copies}, here=True)
    monkeypatch.setattr("mec_gym.core.memory.available_bytes", lambda: 0.6 * measured)
    with pytest.raises(InputError, match=f"Training {algo} needs about"):
        plan(model, algo, 0, {"copies": copies}, here=True)


def test_graph_ppo_must_fit_the_largest_edge_network_that_it_draws(monkeypatch):
    monkeypatch.setattr("mec_gym.core.memory.available_bytes", lambda: 1e9)
    tune = {"draw": {"n_devices": "10..400", "n_servers": "4..100"}}
    with pytest.raises(InputError, match="Training graph-ppo needs about"):
        plan(mec_gym.make_model("EdgeNetwork"), "graph-ppo", 0, tune, here=True)


@pytest.mark.filterwarnings("ignore::agents.learners.pretrained.AwayFromTraining")
def test_a_graph_agent_refuses_an_edge_network_or_a_batch_that_is_too_large(monkeypatch):
    monkeypatch.setattr("mec_gym.core.memory.available_bytes", lambda: 1e8)
    large, medium = (
        mec_gym.make_model("EdgeNetwork", n_devices=4 * n, n_servers=n) for n in (400, 50)
    )
    with pytest.raises(InputError, match="The graph network needs about"):
        agents.load("pretrained-graph-ppo", large)
    agent = agents.load("pretrained-graph-ppo", medium)
    observations = medium.observation.encode(Simulation(medium, range(50)).state)
    agent.predict(observations[0])
    with pytest.raises(InputError, match="on 50 states at once needs about"):
        agent.predict(observations)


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
