"""The table of learners, and users' variants of ours."""

import math
import runpy
from pathlib import Path

import pytest
import torch
from stable_baselines3 import PPO

import agents
import mec_gym
from agents.learners.envs.training import TrainingEnvs
from agents.learners.registry import SHIPPED
from agents.learners.settings import resolve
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


@pytest.fixture
def weights(tmp_path):
    def train(algo):
        tune = {"steps": 1500, "copies": 2, "validations": 1, "validation_episodes": 1}
        run = agents.train(
            "SingleCell", algo, out=tmp_path / algo, tune=tune, all_baselines=False, episode_steps=3
        )
        return torch.nn.utils.parameters_to_vector(agents.load(run).network.parameters())

    return train


@pytest.mark.parametrize("algo", SHIPPED)
def test_a_variant_has_every_setting_of_the_original(algo):
    agents.register("mine", type("Mine", (SHIPPED[algo].learner,), {}), like=algo)
    for env in mec_gym.model_names():
        for tune in (None, {"long_run": True}):
            assert resolve(env, "mine", tune) == resolve(env, algo, tune)


@pytest.mark.parametrize("keywords", [{"like": "graph-ppo"}, {}, {"view": "slot"}], ids=str)
def test_a_subclass_of_graph_ppo_plans_the_same_run(keywords):
    agents.register("mine", type("Mine", (agents.GraphPPO,), {}), **keywords)
    model = mec_gym.make_model("WirelessPower")
    for tune in (None, {"long_run": True}):
        mine = plan(model, "mine", 0, tune).model_copy(update={"algo": "graph-ppo"})
        assert mine == plan(model, "graph-ppo", 0, tune)


def test_a_variants_own_settings_go_on_top_of_the_long_ones():
    own = {"copies": 8, "draw": {"n_devices": "3..4"}}
    agents.register("mine", agents.GraphPPO, like="graph-ppo", settings=own)
    tune = {"long_run": True}
    assert resolve("WirelessPower", "mine", tune) == resolve(
        "WirelessPower", "graph-ppo", tune | own
    )


@pytest.mark.slow
def test_a_variant_trains_to_the_same_weights_unless_it_overrides_something(weights):
    class Timid(agents.GraphPPO):
        def policy_loss(self, distribution, log_ratio, advantages):
            return super().policy_loss(distribution, log_ratio, advantages.clamp(max=0))

    class Shallow(agents.GraphPPO):
        def make_network(self, **keywords):
            return super().make_network(**keywords | {"layers": 1})

    for learner in (type("Same", (agents.GraphPPO,), {}), Timid, Shallow):
        agents.register(learner.__name__, learner, like="graph-ppo")
    runpy.run_path(str(ROOT / "examples" / "attention.py"))
    original = weights("graph-ppo")
    assert torch.equal(weights("Same"), original)
    assert not torch.equal(weights("Timid"), original)
    assert len(weights("Shallow")) < len(original) < len(weights("attentive"))


@pytest.mark.parametrize("like", ["graph-ppo", "pop", 3])
def test_a_stable_baselines_class_can_only_be_like_another(like):
    with pytest.raises(InputError, match="algorithm for PPO to be like"):
        agents.register("mine", PPO, like=like)


def test_the_example_of_an_own_algorithm_fits_every_model_on_the_raw_track(name):
    runpy.run_path(str(ROOT / "examples" / "own_algorithm.py"))
    model = mec_gym.make_model(name)
    spec = plan(model, "actor-critic", 0, {"copies": 2})
    learner = make_trainer(spec, TrainingEnvs(spec, model)).network
    assert math.isfinite(learner.learn(2)["loss"])
    assert spec.track == "raw"
