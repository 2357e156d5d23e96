"""The long settings, and the three that only they use by default."""

import numpy as np
import pytest
import stable_baselines3

import agents
import mec_gym
from agents.learners.envs.training import TrainingEnvs
from agents.training.run import plan
from mec_gym import InputError

BRIEF = {"long_run": True, "steps": 1024, "copies": 16, "validations": 1, "validation_episodes": 1}


def test_a_default_run_stays_on_the_default_view(name):
    model = mec_gym.make_model(name)
    spec = plan(model, "ppo", 0, None)
    assert (spec.view, spec.turns_version) == (("task", 1) if model.turns_type else ("slot", None))


def test_energy_harvesting_has_other_long_settings_where_it_observes_the_day():
    models = (
        mec_gym.make_model("EnergyHarvesting", "solar", observe_day=on) for on in (False, True)
    )
    plain, by_day = (plan(model, "ppo", 0, {"long_run": True}).settings for model in models)
    assert plain["gamma"] > by_day["gamma"]
    assert plain["priced"] == by_day["priced"] is True


def test_twin_copies_of_ofdma_share_their_slots_and_are_rewarded_against_each_other():
    model = mec_gym.make_model("OFDMA")
    twins, plain = (
        TrainingEnvs(plan(model, "ppo", 0, {"copies": 6, "twin_copies": count}), model, 7)
        for count in (3, 1)
    )
    plain._seeds = [7, 7, 7, 8, 8, 8]
    np.testing.assert_array_equal(twins.reset(), plain.reset())
    actions = np.array([10, 20, 30, 40, 40, 40])
    a, b, c, *_ = plain.step(actions)[1]
    expected = [a - (b + c) / 2, b - (a + c) / 2, c - (a + b) / 2, 0, 0, 0]
    np.testing.assert_allclose(twins.step(actions)[1], expected, atol=1e-5)
    assert len({a, b, c}) == 3


@pytest.mark.parametrize("algo", ["ppo", "dqn"])
def test_an_ofdma_agent_keeps_its_own_levels_and_loads_with_stable_baselines(algo, tmp_path):
    small = {"episode_steps": 3, "n_users": 3}
    tune = BRIEF | {"move_levels": 5, "batch_size": 64}
    run = agents.train("OFDMA", algo, out=tmp_path / "run", tune=tune, all_baselines=False, **small)
    view = {"turns_version": 2, "action_levels": 5, **small}
    network = getattr(stable_baselines3, algo.upper()).load(run / "model.zip")
    policy = agents.as_policy(network, mec_gym.make_model("OFDMA", **view))
    rows = agents.evaluate("OFDMA", [run, policy], episodes=2, action_levels=9, **small)
    assert rows[0]["cost_per_task"] == rows[1]["cost_per_task"]


def test_a_short_ofdma_run_is_not_resumed_as_a_long_one(command):
    line = "train OFDMA --tune steps=64 --tune validations=1 --out run"
    line += " --set episode_steps=1 --best-baseline"
    assert command(line)[0] == 0
    assert "long_run is False there" in command(f"{line} --long --resume")[2]


@pytest.mark.parametrize(
    ("algo", "tune", "message"),
    [
        ("ppo", {"quoted": True}, "turns_version=2"),
        ("ppo", {"twin_copies": 5}, "a divisor of the 64 copies"),
        ("ppo", {"long_run": "very"}, "long_run"),
        ("stock-ppo", {"move_levels": 5}, "set action_levels instead"),
    ],
)
def test_a_mistake_on_ofdma_names_its_remedy(algo, tune, message):
    with pytest.raises(InputError, match=message):
        plan(mec_gym.make_model("OFDMA"), algo, 0, tune)
