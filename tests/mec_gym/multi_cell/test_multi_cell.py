"""Interference and the sharing of channels against the paper's equations, written out plainly."""

import math
from collections import Counter

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.core.system.simulation import Simulation
from mec_gym.core.system.turns import Round

ID = "mec_gym/MultiCell-v0"


def recompute(config, state, info, k):
    """What becomes of device k, with its latency and energy."""
    mode, channel, power_w = info["mode"], info["channel"], info["power_w"]
    bits, cycles, deadline_s, battery_j, cell, gain = (field[k] for field in state)
    n = channel[k]
    asking = [i for i in range(len(mode)) if mode[i] == 2 and channel[i] == n]
    senders = {}
    for i in sorted(asking, key=lambda i: state.gain[i, state.cell[i], n]):
        senders[state.cell[i]] = i
    heard_w = [
        sum(power_w[i] * state.gain[i, j, n] for other, i in senders.items() if other != j)
        for j in range(config.n_cells)
    ]
    if mode[k] == 3:
        return "dropped", 0, 0
    if mode[k] == 1:
        hz = info["frequency_hz"][k]
        latency_s, energy_j = cycles / hz, 1e-26 * hz**2 * cycles
    else:
        assert info["interference_w"][k] == pytest.approx(heard_w[cell], rel=1e-9, abs=0)
        if senders[cell] != k:
            return "collided", 0, 0
        limit_w = config.interference_limit_w or math.inf
        if any(watts > limit_w * 1.00001 for j, watts in enumerate(heard_w) if j != cell):
            return "too loud", 0, 0
        noise_w = 10**-19.5 * config.channel_bandwidth_hz + heard_w[cell]
        rate = config.channel_bandwidth_hz * math.log2(1 + power_w[k] * gain[cell, n] / noise_w)
        latency_s, energy_j = bits / rate + cycles / 4e9, power_w[k] * bits / rate
    if latency_s > deadline_s * 1.00001 or energy_j > battery_j * 1.00001:
        return "infeasible", 0, 0
    return "served", latency_s, energy_j


@pytest.mark.parametrize(
    "settings", [{}, {"n_cells": 5, "n_channels": 2, "interference_limit_w": "-100 dBm"}]
)
def test_info_equals_a_plain_recomputation_for_random_actions(settings):
    env = gym.make(ID, **settings)
    config, fates = env.unwrapped.config, Counter()
    env.action_space.seed(0)
    for seed in range(60):
        env.reset(seed=seed)
        state = env.unwrapped.state
        info = env.step(env.action_space.sample())[4]
        for k in range(config.n_devices):
            fate, latency_s, energy_j = recompute(config, state, info, k)
            w = 0.8 * state.battery_j[k] / 39_960
            cost = w * latency_s + (1 - w) * energy_j if fate == "served" else 10
            got = [info[key][k] for key in ("failed", "latency_s", "energy_j", "cost")]
            assert got == pytest.approx([fate != "served", latency_s, energy_j, cost])
            assert (info["channel"][k] >= 0) == (info["mode"][k] == 2)
            fates[fate] += 1
    assert len(fates) == 4 + bool(settings)


def test_a_late_upload_has_interfered_but_the_loser_of_a_channel_has_not():
    env = gym.make(ID, actions="hybrid", n_cells=2, devices_per_cell=2, n_channels=1)
    gain = np.array([[1e-9, 1e-12], [1e-10, 1e-9], [1e-13, 1e-8], [1e-13, 1e-13]])
    env.reset(options={"state": {"gain": gain[..., None], "deadline_s": [1e-3, 5, 5, 5]}})
    info = env.step({"mode": [1, 1, 1, 0], "channel": [0] * 4, "level": [1.0] * 4})[4]
    assert info["failed"].tolist() == [True, True, False, False]
    assert info["interference_w"][2] == pytest.approx(10**-0.7 * 1e-12, rel=1e-9, abs=0)


@pytest.mark.parametrize("settings", [{}, {"preset": "paper"}, {"battery_capacity_j": 0.5}])
def test_allowed_turns_fail_nobody(settings):
    model = mec_gym.make_model("MultiCell", **settings)
    round_, rng = Round(model.turns, Simulation(model, range(100)).state), np.random.default_rng(0)
    while not round_.done:
        masks = round_.masks()
        round_.play(model.turns.menu[(rng.random(masks.shape) * masks).argmax(axis=1)])
    outcome = model.execute(round_.state, round_.draft)
    assert (outcome["mode"] == 2).mean() > 0.2
    assert (outcome["failed"] == (outcome["mode"] == 3)).all()


@pytest.mark.parametrize("name", ["SingleCell", "MultiCell"])
def test_movement_changes_the_gains_and_frozen_fading_does_not(name):
    def change(**settings):
        env = gym.make(f"mec_gym/{name}-v0", fading_correlation=1, **settings)
        env.reset(seed=0)
        before = env.unwrapped.state.gain
        env.step(env.action_space.sample())
        return np.median(abs(np.log(env.unwrapped.state.gain / before)))

    assert change() == 0
    assert 0 < change(speed_m_per_s=1) < change(speed_m_per_s=10) < 1


def test_a_users_channel_model_gets_the_lengths_of_the_links(tmp_path):
    (tmp_path / "sites.csv").write_text("x,y\n0,0\n1000,0\n")
    (tmp_path / "users.csv").write_text("x,y\n50,0\n1000,20\n")
    env = gym.make(
        ID,
        n_cells=2,
        devices_per_cell=1,
        sites=tmp_path / "sites.csv",
        users=tmp_path / "users.csv",
        channel_model=lambda slot: slot.distance_m**-2,
    )
    env.reset(seed=0)
    lengths_m = np.array([[50, 950], [math.hypot(1000, 20), 20]])
    np.testing.assert_allclose(env.unwrapped.state.gain[:, :, 0], lengths_m**-2)
