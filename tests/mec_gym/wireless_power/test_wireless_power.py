"""The model against the paper's formulas, and its shares against a general solver."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.test import parallel_api_test
from scipy import optimize

import baselines
import mec_gym
from mec_gym.core.system.simulation import Simulation
from mec_gym.models.wireless_power.shares import with_best_shares
from mec_gym.models.wireless_power.types import State

ID = "mec_gym/WirelessPower-v0"
GAIN = np.array([6, 2, 9, 1]) * 1e-6


def rates_bps(c, gain, offloads, a, tau):
    """The paper's equations, written apart from the model."""
    harvest = c.harvest_efficiency * c.power_w * gain * a
    tau = np.maximum(tau, 1e-30)
    sent = c.bandwidth_hz * tau / c.overhead * np.log2(1 + harvest * gain / (tau * c.noise_w))
    return np.where(offloads, sent, (harvest / c.capacitance) ** (1 / 3) / c.cycles_per_bit)


def step(mode, uploads, harvest, **settings):
    env = gym.make(ID, actions="hybrid", n_devices=4, **settings)
    env.reset(options={"state": {"gain": GAIN}})
    info = env.step({"mode": mode, "upload_share": uploads, "harvest_share": [harvest]})[4]
    return env.unwrapped.config, info


def test_a_step_follows_the_formulas():
    c, info = step([1, 0, 1, 2], [0.1, 0.9, 0.2, 0.9], 0.5, slot_s=2, failure_penalty=7)
    rate = rates_bps(c, GAIN, [1, 0, 1, 0], 0.5, np.array([0.1, 0, 0.2, 0])) * [1, 1, 1, 0]
    np.testing.assert_allclose(info["rate_bps"], rate)
    np.testing.assert_allclose(info["cost"], [*(-2 * rate[:3] * [1, 1.5, 1]), 7])
    np.testing.assert_allclose(info["latency_s"], [0.2, 2, 0.4, 0])
    np.testing.assert_allclose(info["energy_j"], 2.1 * GAIN * [1, 1, 1, 0])
    spent_w = info["power_w"] + c.capacitance * info["frequency_hz"] ** 3
    np.testing.assert_allclose(spent_w * info["latency_s"], info["energy_j"])


def test_shares_past_the_slot_are_scaled_down_and_an_empty_one_computes_nothing():
    _, info = step([1, 0, 1, 1], [0.4, 1, 0.6, 0], 1)
    np.testing.assert_allclose(info["harvest_share"], 0.5)
    np.testing.assert_allclose(info["upload_share"], [0.2, 0, 0.3, 0])
    assert (info["cost"][3], info["failed"][3]) == (0, False)


def test_the_gains_are_exponential_around_the_path_loss():
    gain = Simulation(mec_gym.make_model("WirelessPower"), range(20_000)).state.gain
    mean = 3 * (3e8 / (4 * np.pi * 915e6 * np.linspace(2.5, 5.2, 10))) ** 2.8
    np.testing.assert_allclose([gain.mean(axis=0), gain.std(axis=0)], [mean, mean], rtol=0.04)


def test_a_channel_model_gets_the_distances():
    env = gym.make(ID, n_devices=3, channel_model=lambda slot: 1e-6 / slot.distance_m)
    env.reset(seed=0)
    np.testing.assert_allclose(env.unwrapped.state.gain, 1e-6 / np.array([2.5, 3.85, 5.2]))


@pytest.mark.parametrize("seed", range(20))
def test_no_general_solver_finds_better_shares(seed):
    rng = np.random.default_rng(seed)
    weights = 10 ** rng.uniform(-0.5, 0.5, 2)
    model = mec_gym.make_model(
        "WirelessPower",
        n_devices=5,
        even_weight=weights[0],
        odd_weight=weights[1],
        noise_w=10 ** rng.uniform(-12, -9),
        capacitance=10 ** rng.uniform(-28, -25),
    )
    gain, offloads = rng.exponential(4e-6, 5), rng.random(5) < 0.2 + seed / 20
    decision = with_best_shares(model.params, gain[None], 1 + offloads)
    ours = -model.execute(State(gain[None]), decision)["cost"].sum()

    def loss(logits):
        shares = np.exp(logits - logits.max()) * np.append(1, offloads)
        a, *tau = shares / shares.sum()
        rates = rates_bps(model.config, gain, offloads, a, np.array(tau))
        return -np.resize(weights, 5) @ rates / ours

    best = -optimize.minimize(loss, np.zeros(6), tol=1e-9).fun
    assert 1 - 1e-4 < best < 1 + 1e-9
    assert decision.harvest_share + decision.upload_share.sum() == pytest.approx(1, abs=1e-12)


def test_the_task_view_goes_from_the_strongest_down_and_ends_at_the_best_shares():
    env = gym.make(ID, view="task", actions="discrete", n_devices=4)
    env.reset(options={"state": {"gain": GAIN}})
    info = [env.step(move) for move in (1, 1, 0, 0)][-1][4]
    assert info["mode"].tolist() == [2, 1, 2, 1]
    assert info["cost"].sum() == pytest.approx(-1_802_406.46, abs=0.01)


def test_twelve_steps_of_a_share_lose_little():
    costs = []
    for actions in ("continuous", "multidiscrete"):
        envs = gym.make_vec(ID, 300, actions=actions)
        action, _ = baselines.make("optimal", envs).predict(envs.reset(seed=0)[0])
        costs.append(envs.step(action)[4]["cost"].sum())
    assert 0.98 < costs[1] / costs[0] < 1


@pytest.mark.parametrize("actions", ["continuous", "hybrid", "multidiscrete"])
def test_pettingzoo_has_no_complaint(actions):
    with warnings.catch_warnings(action="error"):
        parallel_api_test(mec_gym.parallel_env("WirelessPower", actions=actions, episode_steps=5))


def test_the_devices_play_the_mean_of_their_harvest_shares():
    env = mec_gym.parallel_env("WirelessPower", actions="hybrid", n_devices=4)
    env.reset(seed=0, options={"state": {"gain": GAIN}})
    actions = {
        agent: {"mode": [n % 2], "upload_share": [0.125], "harvest_share": [0.125 + n / 4]}
        for n, agent in enumerate(env.agents)
    }
    costs = [info["cost"] for info in env.step(actions)[4].values()]
    assert costs == step([0, 1, 0, 1], [0.125] * 4, 0.5)[1]["cost"].tolist()
