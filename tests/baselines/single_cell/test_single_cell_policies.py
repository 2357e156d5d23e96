"""Algorithm 1 against a grid search and known values."""

import gymnasium as gym
import numpy as np
import pytest

import baselines
from mec_gym import InputError


def play(policy, copies, state=None, options=None, **settings):
    envs = gym.make_vec("mec_gym/SingleCell-v0", copies, **settings)
    observations, _ = envs.reset(seed=0, options={"state": state})
    before = envs.state
    action, _ = baselines.make(policy, envs, **(options or {})).predict(observations)
    info = envs.step(action)[4]
    assert (info["failed"] == (info["mode"] == 3)).all()
    return envs.unwrapped.model.config, before, info


def grid_minimum(config, device, usage, low, high):
    """The least cost on a grid that zooms in on its best point."""
    deadline_s, battery_j = device[2:4]
    w = config.latency_preference
    w *= battery_j / config.battery_capacity_j if config.battery_aware else 1
    for _ in range(3):
        grid = np.geomspace(low, high, 2000)
        latency_s, energy_j = usage(grid)
        excess = np.maximum(latency_s / deadline_s, energy_j / battery_j)
        cost = np.where(excess <= 1, w * latency_s + (1 - w) * energy_j, np.inf)
        best = cost.argmin() if excess.min() <= 1 else excess.argmin()
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 1999)]
    return cost.min()


def grid_search(config, device):
    bits, cycles, _, _, gain = device

    def local(hz):
        return cycles / hz, 1e-26 * cycles * hz**2

    def edge(watts):
        sending_s = bits / (0.4e6 * np.log2(1 + watts * gain / (10**-19.5 * 0.4e6)))
        return sending_s + cycles / 4e9, watts * sending_s

    return min(
        grid_minimum(config, device, local, 0.2e9, 1e9),
        grid_minimum(config, device, edge, 1e-10, 10**-0.7),
        10,
    )


@pytest.mark.parametrize("charge", [(0.2, 1), (1e-7, 2e-5)])
@pytest.mark.parametrize(("weight", "aware"), [(0.8, True), (0, True), (1, True), (1, False)])
def test_optimal_equals_a_grid_search(charge, weight, aware):
    config, state, info = play(
        "optimal", 10, initial_charge=charge, latency_preference=weight, battery_aware=aware
    )
    devices = zip(*(field.ravel() for field in state), strict=True)
    expected = [grid_search(config, device) for device in devices]
    np.testing.assert_allclose(info["cost"].ravel(), expected, rtol=1e-4)
    assert {1, 2} <= set(info["mode"].ravel())


@pytest.mark.parametrize(
    ("policy", "gain", "cost"),
    [
        ("all-local", 1e-9, 1.118604),
        ("all-offload", 1e-9, 0.414715),
        ("all-offload", 1e-12, 1.337524),
        ("optimal", 1e-9, 0.414715),
        ("optimal", 1e-12, 1.118604),
    ],
)
def test_known_costs_of_one_device(policy, gain, cost):
    task = {"task_bits": 4e6, "task_cycles": 6e8, "deadline_s": 4, "battery_j": 19_980}
    info = play(policy, 1, {**task, "gain": gain}, devices_per_cell=1)[2]
    assert info["cost"].item() == pytest.approx(cost, abs=2e-6)


def test_known_means_of_the_standard_preset():
    optimal, local = play("optimal", 1000)[2], play("all-local", 1000)[2]
    assert (optimal["mode"] == 2).mean() == pytest.approx(0.5, abs=0.05)
    assert optimal["cost"].mean() == pytest.approx(0.78, rel=0.03)
    assert local["cost"].mean() == pytest.approx(1.09, rel=0.03)


def test_the_comparisons_keep_their_one_setting():
    info = play("equal-power", 50, options={"power_w": "15 dBm"})[2]
    assert info["power_w"][info["mode"] == 2] == pytest.approx(10**-1.5, rel=1e-5)
    info = play("fixed-frequency", 50)[2]
    assert info["frequency_hz"][info["mode"] == 1] == pytest.approx(0.6e9, rel=1e-5)


@pytest.mark.parametrize(
    ("policy", "option", "value"),
    [("equal-power", "power_w", "30 dBm"), ("fixed-frequency", "frequency_hz", 1e6)],
)
def test_a_setting_outside_the_devices_range_is_refused(policy, option, value):
    with pytest.raises(InputError, match=option):
        play(policy, 1, options={option: value})
