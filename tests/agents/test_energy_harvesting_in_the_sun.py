"""The default settings under the sun, where a battery must last the night."""

import pytest

import agents
import mec_gym
from agents.learners.settings import resolve

NAME = "EnergyHarvesting"


def settings(algo, changes=None, **parameters):
    return resolve(NAME, algo, changes, config=mec_gym.make_model(NAME, **parameters).config)


@pytest.mark.parametrize("algo", ["ppo", "dqn"])
def test_they_hold_only_under_the_sun_and_not_in_a_long_run(algo):
    usual, long = resolve(NAME, algo), {"long_run": True}
    assert settings(algo, preset="congested", observe_day=True) == usual
    assert settings(algo, solar=True) == settings(algo, solar=True, observe_day=True) != usual
    assert settings(algo, solar=True)["turns_version"] == 1
    assert settings(algo, long, solar=True) == settings(algo, long)


@pytest.mark.parametrize(("copies", "twins"), [(32, 8), (12, 4), (1, 1)])
def test_the_twins_fit_any_number_of_copies(copies, twins):
    assert settings("ppo", {"copies": copies}, solar=True)["twin_copies"] == twins


@pytest.mark.slow
def test_ppo_learns_to_keep_energy_for_the_night(tmp_path):
    """In a third of its steps. With the usual settings a task costs 0.7 ms."""
    tune = {"steps": 2_000_000, "validations": 1, "validation_episodes": 1}
    run = agents.train(NAME, out=tmp_path / "run", tune=tune, all_baselines=False, preset="solar")
    assert agents.evaluate(NAME, run, episodes=2)[0]["cost_per_task"] < 0.55e-3
