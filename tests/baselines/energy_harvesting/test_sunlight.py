"""What baselines and agents may learn from, and what they make of it."""

import json
from pathlib import Path

import numpy as np
import pytest
from stable_baselines3 import DQN, PPO

import agents
import baselines
from agents.evaluation.episodes import rollout
from agents.learners.settings import read
from agents.training.run import plan
from mec_gym import InputError, make_model
from mec_gym.core.system.simulation import Simulation

STRONGER = Path(__file__).with_name("assisted.toml")
NAME = "EnergyHarvesting"
SMALL = {"n_devices": 2, "harvest_step_s": 3600, "episode_steps": 48}
SMALL |= {"battery_capacity_j": 3e-4, "initial_battery_j": 3e-4}
DAYS = 600 * np.sin(np.arange(96) * np.pi / 12).clip(0)


def split(held_out, **parameters):
    """Four days to learn from, and then four with `held_out` times as much sun."""
    trace = {"ghi": np.append(DAYS, held_out * DAYS)}
    parts = {"trace_row_s": 3600, "training_part": (0, 0.5), "trace_part": (0.5, 1)}
    return {"harvest_trace": trace, **parts, **SMALL, **parameters}


def cost(policy, model):
    return rollout(policy, model, range(20)).outcomes["cost"].sum()


@pytest.mark.parametrize(
    ("name", "day"), [("battery-price", False), ("battery-price", True), ("lodco-tuned", False)]
)
@pytest.mark.slow
def test_a_baseline_knows_nothing_of_the_held_out_part(name, day):
    def powers_w(**parameters):
        model = make_model(NAME, **split(observe_day=day, **parameters))
        return baselines.make(name, model).decide(state).power_w

    model = make_model(NAME, **split(1, observe_day=day))
    state = Simulation(model, range(50), {"battery_j": 2e-4}).state
    np.testing.assert_allclose(powers_w(held_out=0.25), powers_w(held_out=2))
    assert not np.allclose(powers_w(held_out=0.25, training_part=None), powers_w(held_out=0.25))


@pytest.mark.parametrize("name", ["battery-price", "feature-rule"])
@pytest.mark.slow
def test_the_day_helps(name):
    plain, timed = (make_model(NAME, "solar", observe_day=day, **SMALL) for day in (False, True))
    assert cost(baselines.make(name, timed), timed) < cost(baselines.make(name, plain), plain)


def test_a_trace_shorter_than_a_day_is_priced_without_the_clock():
    short = {"harvest_trace": {"ghi": DAYS[:9]}, "trace_row_s": 3600, **SMALL}
    plain, timed = (make_model(NAME, observe_day=day, **short) for day in (False, True))
    costs = [cost(baselines.make("battery-price", model), model) for model in (plain, timed)]
    assert costs[0] == pytest.approx(costs[1])


def test_an_agent_knows_nothing_of_the_held_out_part(tmp_path):
    def curve(held_out):
        tune = {"steps": 2000, "validations": 1}
        out = tmp_path / str(held_out)
        agents.train(NAME, out=out, tune=tune, all_baselines=False, **split(held_out))
        return json.loads((out / "progress.json").read_text(encoding="utf-8"))["curve"]

    assert curve(0.25) == curve(2)


@pytest.mark.parametrize(("algo", "learner"), [("ppo", PPO), ("dqn", DQN)])
@pytest.mark.slow
def test_a_priced_network_learns_and_loads_with_stable_baselines(algo, learner, tmp_path):
    tune = {"steps": 100_000, "validations": 1, "validation_episodes": 2, "learning_rate": 0.02}
    tune = {algo: read(STRONGER)[algo] | tune, "task": read(STRONGER)["task"]}
    run = agents.train(NAME, algo, out=tmp_path / "run", tune=tune, all_baselines=False)
    first, last = json.loads((run / "progress.json").read_text(encoding="utf-8"))["curve"]
    assert last["cost_per_task"] < 0.9 * first["cost_per_task"]
    model = make_model(NAME, episode_steps=20)
    loaded = agents.as_policy(learner.load(run / "model.zip"), model, turns_version=2)
    assert cost(loaded, model) == cost(agents.load(run, model), model)


def test_random_starts_are_refused_where_there_are_none(tmp_path):
    with pytest.raises(InputError, match="no random_starts"):
        agents.train("OFDMA", out=tmp_path / "run", tune={"random_starts": True})


def test_version_2_is_trained_only_when_asked_for():
    model = make_model(NAME)
    assert plan(model, "ppo", 0, None).turns_version == 1
    for tune in (read(STRONGER), {"long_run": True}, {"track": "assisted"}):
        assert {plan(model, algo, 0, tune).turns_version for algo in ("ppo", "dqn")} == {2}
    with pytest.raises(InputError, match="priced needs"):
        plan(model, "ppo", 0, {"priced": True})
    with pytest.raises(InputError, match="no version 3"):
        plan(model, "ppo", 0, {"turns_version": 3})
