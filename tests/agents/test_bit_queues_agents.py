"""LyDROO, its paper's experiments, and results without whole tasks."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

import agents
import mec_gym
from agents.experiments.reproduce.bi import run
from agents.experiments.reproduce.lab import Lab
from agents.learners.registry import usual_algorithms
from agents.storage.runs import Progress
from mec_gym import InputError
from mec_gym.core.system.simulation import Simulation

NAME = "BitQueues"


@pytest.mark.slow
def test_lydroo_learns_and_decides_from_the_slot_alone(tmp_path):
    tune = {"steps": 6000, "validations": 1, "validation_episodes": 4}
    folder = agents.train(
        NAME, "lydroo", out=tmp_path, tune=tune, all_baselines=False, episode_steps=100
    )
    untrained, trained = (point["cost_per_task"] for point in Progress.of(folder).curve)
    assert trained < 0.9 * untrained
    (row,) = agents.evaluate(NAME, folder, episodes=1)
    assert (row["track"], "drift-plus-penalty" in row["rule"]) == ("assisted", True)
    agent, model = agents.load(folder), mec_gym.make_model(NAME)
    state = Simulation(model, range(20), {"queue_bits": 5e6, "debt_j": 0.02}).state
    last = type(state)(*(values[10:] for values in state))
    np.testing.assert_array_equal(agent.decide(state).mode[10:], agent.decide(last).mode)


def test_a_bad_constant_of_the_objective_is_named(tmp_path):
    with pytest.raises(InputError, match="debt_price cannot be -1"):
        agents.train(NAME, "lydroo", out=tmp_path, tune={"debt_price": -1})


@pytest.mark.slow
def test_the_papers_figure_and_verdicts(tmp_path):
    lab = Lab("bi", tmp_path, quick=True)
    run(lab)
    assert {path.name for path in tmp_path.iterdir()} == {"lydroo.png", "lydroo.pdf", "lydroo.csv"}
    assert [claim.verdict for claim in lab.claims if claim.source == "Power"] == ["holds"] * 2
    lydroo, paper, tuned = map(float, re.findall(r"([\d.]+) s", lab.claims[-1].we_get))
    assert tuned < paper < lydroo


def test_tables_and_traces_speak_of_latency_rate_power_and_lost_bits(command):
    line = (
        "evaluate BitQueues --policy lyapunov --policy random --episodes 2 --set episode_steps=30"
    )
    line += " --set buffer_bits=2e7"
    code, out, _ = command(f"{line} --trace t.csv")
    header = next(row for row in out.splitlines() if "policy" in row)
    assert code == 0
    assert all(word in header for word in ("latency (s)", "rate (Mbit/s)", "power (", "lost ("))
    assert "task" not in header
    with Path("t.csv").open(encoding="utf-8") as file:
        slots = [row for row in csv.DictReader(file) if row["policy"] == "random"]
    (row,) = agents.evaluate(NAME, "random", episodes=2, episode_steps=30, buffer_bits=2e7)
    for key, column, count in (("lost_bps", "lost_bits", 60), ("power_w", "energy_j", 600)):
        assert 0 < row[key] == pytest.approx(sum(float(slot[column]) for slot in slots) / count)


@pytest.mark.parametrize("name", ["BitQueues", "EdgeNetwork", "Migration", "Caching", "TaskGraph"])
def test_a_users_model_may_still_take_these_names(name, example):
    mec_gym.register_model(type(name, (example("own_model").SharedLink,), {"name": name}))
    assert mec_gym.make_model(name).n_tasks == 6
    assert usual_algorithms(name) == ["graph-ppo", "ppo", "dqn"]
