"""The table of learners, and users' variants of ours."""

from pathlib import Path

import pytest

import agents
import mec_gym
from agents.learners.envs.training import TrainingEnvs
from agents.learners.trainers.build import make_trainer
from agents.storage.runs import RunSpec
from agents.training.run import plan
from mec_gym import InputError

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("algo", ["mappo", "maddpg", "idqn"])
def test_a_run_from_before_a_setting_keeps_what_it_was_then(algo):
    run = ROOT / "tests" / "stored" / "3b" / algo
    stored = RunSpec.read(run / "run.json")
    model = mec_gym.make_model(stored.env, config=stored.config)

    def all_agents(spec):
        return make_trainer(spec, TrainingEnvs(spec, model)).network.settings["all_agents"]

    assert all_agents(plan(model, algo, 0, None)) is True
    assert all_agents(plan(model, algo, 0, None, stored)) is False
    assert agents.load(run).network.settings["all_agents"] is False
    with pytest.raises(InputError, match="started with all_agents=False"):
        plan(model, algo, 0, {"all_agents": True}, stored)
