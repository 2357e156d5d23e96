"""Stable-Baselines3's classes on the graph network, and ``ppo`` and ``dqn`` on the raw track."""

import json
import subprocess
import sys
from typing import NamedTuple

import gymnasium as gym
import numpy as np
import pytest
import torch
from scipy import stats
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.vec_env import VecNormalize

import agents
import mec_gym
from agents.learners.algorithms.base import generalised_advantages
from agents.learners.envs.training import TrainingEnvs
from agents.learners.trainers.build import make_trainer
from agents.training.run import plan
from mec_gym import InputError
from mec_gym.core.system.simulation import Simulation, actions_carry_over
from mec_gym.extend import LOCAL, Config, Field, Head, Model, World, count
from tests.relay import Relay

BRIEF = {"steps": 64, "copies": 4, "validations": 1, "validation_episodes": 1, "batch_size": 8}


class WarmUpConfig(Config):
    episode_steps: int = count(20, "Slots")
    n_devices: int = count(3, "Devices")

    @property
    def cost_scale(self):
        return self.n_devices


class WarmUpState(NamedTuple):
    warm: np.ndarray  # [devices]


class Cooling(World):
    def __init__(self, config, random):
        self.shape, self.random = (config.n_devices,), random

    def first(self):
        return WarmUpState(self.random.uniform(0, 1, self.shape) < 0)

    def following(self, state, outcome):
        return WarmUpState(outcome["warm"] & (self.random.uniform(0, 1, self.shape) > 0.1))


class WarmUp(Model):
    """A cold device pays 1 a slot. Warming up costs 2, and helps only from the next slot on."""

    name, config_type, state_type = "WarmUp", WarmUpConfig, WarmUpState

    def fields(self):
        return [Field("warm", (self.config.n_devices,), "flag")]

    def heads(self):
        return [Head("warms", self.config.n_devices, 2)]

    def world(self, random):
        return Cooling(self.config, random)

    def execute(self, state, decision):
        cost, warm = 2.0 * decision.warms + ~state.warm, state.warm | (decision.warms == 1)
        return {"mode": np.full(cost.shape, LOCAL), "cost": cost, "warm": warm}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algo", "steps"), [("ppo", 12_000), ("dqn", 12_000), ("graph-ppo", 400_000)]
)
def test_each_learner_pays_now_for_later_and_without_a_discount_never_does(
    algo, steps, tmp_path, example
):
    mec_gym.register_model(WarmUp)
    tune = {"steps": steps, "validations": 1, "validation_episodes": 1}

    def last_networks_cost(**more):
        out = tmp_path / str(len(more))
        agents.train("WarmUp", algo, out=out, tune=tune | more, all_baselines=False)
        return json.loads((out / "progress.json").read_text())["curve"][-1]["cost_per_task"]

    model = mec_gym.make_model("WarmUp")
    best, costs = Simulation(model, agents.evaluation.seeds.validation(1)), []
    while not best.done:
        costs.append(best.advance(model.play(best.state, 1.0 * ~best.state.warm))["cost"])
    assert last_networks_cost() == pytest.approx(np.mean(costs))
    assert np.mean(costs) < 0.7
    assert last_networks_cost(gamma=0) == 1


@pytest.mark.parametrize(
    ("env", "settings", "expected"),
    [
        ("EdgeNetwork", {}, True),
        ("EdgeNetwork", {"carry_over": False}, False),
        ("Caching", {}, True),
        ("SingleCell", {"speed_m_per_s": 10}, False),
        ("SingleCell", {"battery_capacity_j": 5}, True),
        ("OFDMA", {}, False),
    ],
)
def test_the_discount_is_0_unless_an_action_changes_a_later_cost(env, settings, expected):
    model = mec_gym.make_model(env, **settings)
    assert actions_carry_over(model) == expected
    for algo in ("ppo", "dqn", "graph-ppo"):
        assert (plan(model, algo, 0, {"track": "raw"}).settings["gamma"] > 0.9) == expected


@pytest.mark.parametrize("learner", [PPO, A2C])
def test_a_class_of_the_library_learns_on_every_model_and_is_evaluated(name, brief, learner):
    env = gym.make(f"mec_gym/{name}-v0", **brief(2))
    small = {"n_steps": 4} | ({"batch_size": 4, "n_epochs": 1} if learner is PPO else {})
    network = learner(agents.graph_policy(env, width=8, layers=1), env, seed=0, **small)
    before = torch.nn.utils.parameters_to_vector(network.policy.parameters())
    after = torch.nn.utils.parameters_to_vector(network.learn(4).policy.parameters())
    assert after.isfinite().all()
    assert not torch.equal(before, after)
    (row,) = agents.evaluate(name, network, episodes=1, **brief(2))
    assert (row["track"], row["steps"]) == ("raw", 4)


@pytest.mark.parametrize("algo", ["ppo", "dqn"])
def test_ppo_and_dqn_learn_every_model_on_the_raw_track(name, brief, algo):
    model = mec_gym.make_model(name, **brief(2))
    small = {"n_steps": 2} if algo == "ppo" else {"learning_starts": 0}
    spec = plan(model, algo, 0, BRIEF | small | {"track": "raw", "width": 8, "layers": 1})
    network = make_trainer(spec, TrainingEnvs(spec, model)).network.learn(12)
    assert (spec.algo, spec.view, spec.track) == (algo, "slot", "raw")
    assert network._n_updates > 0
    assert all(each.isfinite().all() for each in network.policy.parameters())


def test_the_log_probability_is_that_of_the_actions_that_it_draws():
    """One device, with one choice of three and one level."""
    env = gym.make("mec_gym/SingleCell-v0", devices_per_cell=1)
    policy = PPO(agents.graph_policy(env), env, seed=0).policy
    for parameter in policy.network.outputs.parameters():
        torch.nn.init.normal_(parameter, std=0.1)
    observations = torch.as_tensor(env.reset(seed=0)[0]).repeat(4000, 1)
    with torch.no_grad():
        actions, values, drawn = policy(observations)
        again = policy.evaluate_actions(observations, actions)
    torch.testing.assert_close((values[:, 0], drawn), again[:2], atol=1e-4, rtol=0)
    modes, levels = actions[:, 0].numpy(), (actions[:, 1].numpy() + 1) / 2
    common = modes == stats.mode(modes).mode
    density = common.mean() * stats.norm(*stats.norm.fit(levels[common])).pdf(levels[common])
    assert np.median(abs(np.log(density) - drawn[common].numpy())) < 0.05


@pytest.mark.parametrize("algo", ["ppo", "dqn"])
def test_cachings_masks_hold_while_it_explores(algo):
    model = mec_gym.make_model("Caching")
    spec = plan(model, algo, 0, BRIEF)
    policy = make_trainer(spec, TrainingEnvs(spec, model)).network.policy
    state = Simulation(model, range(30)).state  # no server holds a service yet
    observations = torch.as_tensor(model.observation.encode(state))
    actions = policy(observations)[0] if algo == "ppo" else policy.choose(observations, 1)
    decision = model.decode(state, policy.network.box.parse(actions.numpy(), (30,)))
    assert set(decision.evict.ravel()) == {model.config.n_services}
    assert len(set(decision.load.ravel())) > 10


def test_the_best_action_of_dqn_has_the_highest_q_of_all():
    model = mec_gym.make_model("SingleCell", devices_per_cell=2)
    spec = plan(model, "dqn", 0, BRIEF | {"track": "raw", "levels": 3})
    policy = make_trainer(spec, TrainingEnvs(spec, model)).network.policy
    observation = torch.as_tensor(model.observation.encode(Simulation(model, [0]).state))
    every = policy.network.joined([torch.cartesian_prod(*[torch.arange(3)] * 4).reshape(-1, 2, 2)])
    q = policy(observation.repeat(len(every), 1), every)[0].sum(dim=1)
    assert len(every.unique(dim=0)) == 81
    torch.testing.assert_close(policy.choose(observation, 0)[0], every[q.argmax()])
    torch.testing.assert_close(q.max(), policy.network(observation)[1].sum())


def test_with_lambda_1_an_advantage_is_the_return_to_the_episodes_end_less_the_value():
    rewards, values = np.array([1.0, 2, 3, 4]), np.array([10.0, 20, 30, 40, 50])
    ended = np.array([False, True, False, False])
    returns = [1 + 2 / 2, 2, 3 + 4 / 2 + 50 / 4, 4 + 50 / 2]
    found = generalised_advantages(rewards, values, 0.5, 1, ended)
    np.testing.assert_allclose(found, returns - values[:-1])


@pytest.mark.slow
def test_a_saved_model_loads_in_a_new_process_and_acts_at_other_sizes(tmp_path):
    env = gym.make("mec_gym/EdgeNetwork-v0", episode_steps=3)
    network = PPO(agents.graph_policy(env), env, n_steps=8, batch_size=8, seed=0).learn(8)
    network.save(tmp_path / "mine.zip")
    settings = {"n_devices": 5, "n_servers": 7, "episode_steps": 3, "episodes": 2}
    (row,) = agents.evaluate("EdgeNetwork", network, **settings)
    script = f"""
import agents, stable_baselines3
network = stable_baselines3.PPO.load({str(tmp_path / "mine.zip")!r})
print(agents.evaluate("EdgeNetwork", network, **{settings})[0]["cost_per_task"])"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert float(printed) == row["cost_per_task"]
    assert network.learn(8).predict(env.reset(seed=0)[0])[0].shape == env.action_space.shape


def test_evaluate_plays_what_predict_gives_on_a_users_model(example):
    mec_gym.register_model(Relay)
    env = gym.make("mec_gym/Relay-v0")
    network = A2C(agents.graph_policy(env), env, seed=0).learn(5)
    (observation, _), costs = env.reset(seed=0), []
    for _ in range(8):
        observation, *_, info = env.step(network.predict(observation, deterministic=True)[0])
        costs.append(info["cost"])
    (row,) = agents.evaluate(env, network, episodes=1)
    assert row["cost_per_task"] == pytest.approx(np.mean(costs))


def test_a_graph_policy_refuses_what_it_cannot_read():
    env, other = gym.make("mec_gym/SingleCell-v0"), gym.make("mec_gym/OFDMA-v0")
    for make, message in [
        (lambda: agents.graph_policy(gym.make(env.spec.id, view="task")), "without those"),
        (lambda: agents.graph_policy(VecNormalize(agents.make_vec_env("OFDMA"))), "norm_obs=False"),
        (lambda: agents.graph_policy(env, width=0), "width cannot be 0"),
        (lambda: PPO(agents.graph_policy(env), other), "is for SingleCell"),
        (lambda: PPO(agents.graph_policy(env), env, use_sde=True), "leave use_sde out"),
        (lambda: agents.evaluate(other, PPO(agents.graph_policy(env), env)), "on SingleCell"),
    ]:
        with pytest.raises(InputError, match=message):
            make()


@pytest.mark.parametrize(
    "tune",
    [
        {"net_arch": [8]},
        {"policy_kwargs": {"ortho_init": False}},
        {"turns_version": 1},
        {"task": {"gamma": 0.5}},
        {"draw": {"n_devices": [4, 6]}},
    ],
    ids=str,
)
def test_what_only_the_task_view_has_keeps_ppo_there_and_says_so(tune):
    with pytest.warns(UserWarning, match="trains in the automatic task view"):
        assert plan(mec_gym.make_model("BitQueues"), "ppo", 0, tune).view == "task"


@pytest.mark.parametrize(("algo", "library"), [("ppo", PPO), ("dqn", DQN)])
def test_a_run_resumes_with_draws_and_a_callback_and_opens_with_the_library(
    algo, library, tmp_path
):
    def stop(label, share):
        if label == algo and share > 0:
            raise KeyboardInterrupt

    small = {"n_steps": 2} if algo == "ppo" else {"learning_starts": 0}
    tune = BRIEF | small | {"validations": 2, "copies": 8, "draw": {"task_probability": "0.2..1"}}
    keywords = {"out": tmp_path, "tune": tune, "all_baselines": False, "episode_steps": 3}
    with pytest.raises(KeyboardInterrupt):
        agents.train("Migration", algo, progress=stop, **keywords)
    seen = []
    callback = lambda local, _: not seen.append(local["infos"][0]["cost"].shape)  # noqa: E731
    agents.train("Migration", algo, resume=True, callback=callback, **keywords)
    assert seen == [(12,)] * 4
    env = gym.make("mec_gym/Migration-v0", n_devices=3, n_servers=4, episode_steps=3)
    theirs = agents.as_policy(library.load(tmp_path / "model.zip"), env)
    ours, theirs = agents.evaluate(env, [tmp_path, theirs], episodes=2)
    assert ours["cost_per_task"] == theirs["cost_per_task"]
