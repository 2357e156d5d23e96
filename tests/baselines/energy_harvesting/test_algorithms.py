import functools
import warnings

import gymnasium as gym
import numpy as np
import pytest
from scipy import optimize, sparse
from stable_baselines3.common.evaluation import evaluate_policy

import baselines
import mec_gym
from agents.evaluation.episodes import rollout
from baselines.catalog import catalog
from baselines.energy_harvesting import options
from baselines.energy_harvesting.genetic import lodco_genetic
from baselines.energy_harvesting.lodco import scores as lodco_scores
from baselines.energy_harvesting.lodco import target_battery_j
from baselines.energy_harvesting.lodco_tuned import fewer_devices
from benchmarks.milp import least_score
from mec_gym import InputError

NAME = "EnergyHarvesting"


@functools.cache
def played(policy, preset="standard", episodes=12, **settings):
    model = mec_gym.make_model(NAME, preset=preset, **settings)
    return model.config, rollout(baselines.make(policy, model), model, range(episodes))


def cost_ms(policy, preset):
    outcomes = played(policy, preset)[1].outcomes
    return 1e3 * outcomes["cost"].sum() / (outcomes["mode"] > 0).sum()


def bounds(config, episodes):
    cost = baselines.reference(mec_gym.make_model(NAME, config=config)).cost
    return np.array([cost(config, *episodes.episode(i)) for i in range(len(episodes.states.gain))])


@pytest.mark.parametrize(
    ("policy", "preset", "expected"),
    [
        ("lodco", "standard", 0.538),
        ("greedy", "standard", 0.569),
        ("battery-price", "standard", 0.293),
        ("lodco", "paper", 0.252),
        ("greedy", "paper", 0.0745),
        ("lodco", "congested", 0.500),
        ("battery-price", "congested", 0.418),
    ],
)
def test_check_values(policy, preset, expected):
    """Both sides are means of a few episodes, each good to about 2%."""
    assert cost_ms(policy, preset) == pytest.approx(expected, rel=0.04)


def test_lodco_modes_and_battery():
    config, episodes = played("lodco")
    assert target_battery_j(config) == pytest.approx(3e-3)
    counts = np.bincount(episodes.outcomes["mode"].ravel())[1:]
    np.testing.assert_allclose(counts / counts.sum(), [0.06, 0.84, 0.10], atol=0.012)
    battery_mj = 1e3 * played("lodco", "paper")[1].states.battery_j.mean(axis=(0, 2))
    assert battery_mj[:200].mean() == pytest.approx(1.95, rel=0.03)
    assert battery_mj[150:].mean() == pytest.approx(2.9, rel=0.03)
    assert battery_mj[100] < 0.9 * battery_mj[150]


@pytest.mark.parametrize(("preset", "gap"), [("standard", 0.06), ("congested", 0.05)])
@pytest.mark.slow
def test_tuned_lodco_is_near_the_bound(preset, gap):
    config, episodes = played("lodco-tuned", preset, 4)
    assert 0 < episodes.outcomes["cost"].sum() / bounds(config, episodes).sum() - 1 < gap
    assert not (episodes.outcomes["failed"] & (episodes.outcomes["mode"] != 3)).any()


@pytest.mark.parametrize(
    "policy", ["lodco", "lodco-greedy", "lodco-epsilon-greedy", "lodco-genetic"]
)
def test_a_target_past_the_capacity_is_warned_of_once_and_can_be_set(policy):
    def served(**given):
        with warnings.catch_warnings(record=True, action="always") as caught:
            outcomes = rollout(baselines.make(policy, model, **given), model, [0]).outcomes
        return 1 - outcomes["failed"].sum() / (outcomes["mode"] > 0).sum(), caught

    model = mec_gym.make_model(NAME, episode_steps=20)
    share, (warning,) = served(v=3e-4)
    assert "θ = 0.032 J is past the battery's capacity" in str(warning.message)
    assert share < 0.6
    assert served(v=3e-4, target_battery_j="3 mJ") == (1, [])
    assert served()[1] == []


def test_a_large_system_is_tuned_on_a_part_with_the_same_load():
    for devices, servers, capacity in [(5000, 500, 2), (1000, 2, 100), (10_000, 300, 1)]:
        large = {"n_devices": devices, "n_servers": servers, "server_capacity": capacity}
        part = fewer_devices(mec_gym.make_model(NAME, **large).config)
        assert part.n_devices <= 80
        places = part.n_servers * part.server_capacity / part.n_devices
        assert places == pytest.approx(servers * capacity / devices, rel=0.05)


@pytest.mark.slow
def test_battery_price_is_within_four_percent_of_the_bound():
    config, episodes = played("battery-price")
    bound = bounds(config, episodes).sum()
    assert 1e3 * bound / (episodes.outcomes["mode"] > 0).sum() == pytest.approx(0.283, rel=0.02)
    assert bound < episodes.outcomes["cost"].sum() < 1.04 * bound


@pytest.mark.parametrize("preset", ["standard", "paper", "congested"])
def test_no_policy_is_below_the_bound_or_miscalculates(preset):
    bound = bounds(*played("random", preset, 3, episode_steps=150))
    for policy in baselines.names(mec_gym.make_model(NAME)) - catalog(NAME).tunings.keys():
        outcomes = played(policy, preset, 3, episode_steps=150)[1].outcomes
        assert (outcomes["cost"].sum(axis=(1, 2)) >= bound).all(), policy
        if not policy.startswith(("all", "random")):
            assert not (outcomes["failed"] & (outcomes["mode"] != 3)).any(), policy


def grid_usage(config, gain, points):
    """Latency and energy of one device's local runs, and then of its uploads to each server."""
    frequency = np.geomspace(config.task_cycles / config.slot_s, config.max_frequency_hz, points)
    power = np.geomspace(1e-6, config.max_power_w, points)
    upload = 1000 / (1e6 * np.log2(1 + power * gain[:, None] / 1e-13))
    latency = np.vstack([config.task_cycles / frequency, upload])
    return latency, np.vstack([1e-28 * config.task_cycles * frequency**2, power * upload])


@pytest.mark.parametrize("preset", ["standard", "paper", "congested"])
def test_the_bound_is_the_value_of_the_episodes_linear_program(preset):
    """The program mixes options from a grid, and keeps the battery's timing and the capacity."""
    small = {"n_devices": 3, "n_servers": 1, "server_capacity": 1, "episode_steps": 25}
    small |= {"battery_capacity_j": 1.5e-4, "initial_battery_j": 2e-5}
    config, episodes = played("random", preset, 1, **small)
    states, outcomes = episodes.episode(0)
    cells = states.has_task.size
    supply = np.vstack([states.battery_j[:1], outcomes["harvest_j"][:-1]])
    fullest = np.minimum(supply.cumsum(axis=0), 1.5e-4)
    columns, costs = [], []  # rows: one option a task, energy balances, capacities
    for cell, (t, n) in enumerate(np.ndindex(states.has_task.shape)):
        carried = {cells + cell: 1} | ({cells + cell + 3: -1} if t < 24 else {})
        columns.append((carried, 1e3 * (1.5e-4 - outcomes["harvest_j"][t, n])))
        costs.append(0)
        latency, energy = grid_usage(config, states.gain[t, n], 120)
        for way, point in np.argwhere(
            (latency <= 2e-3) & (energy <= fullest[t, n]) & states.has_task[t, n]
        ):
            columns.append(
                ({cell: 1, cells + cell: 1e3 * energy[way, point], 2 * cells + t: way}, 1)
            )
            costs.append(1e3 * latency[way, point] - 2)
    matrix = sparse.dok_array((2 * cells + 25, len(columns)))
    for index, (column, _) in enumerate(columns):
        for row, value in column.items():
            matrix[row, index] = value
    limits = np.concatenate([np.ones(cells), 1e3 * supply.ravel(), np.ones(25)])
    solved = optimize.linprog(costs, matrix, limits, bounds=[(0, most) for _, most in columns])
    value = (solved.fun + 2 * states.has_task.sum()) / 1e3
    assert 0.85 * value < bounds(config, episodes)[0] <= value


def slots(preset, every):
    config, episodes = played("lodco", preset)
    states = episodes.episode(0)[0]
    return config, type(states)(*(field[::every].copy() for field in states))


@pytest.mark.parametrize("preset", ["standard", "paper"])
def test_lodco_scores_equal_a_grid_search(preset):
    config, states = slots(preset, 60)
    scores = lodco_scores(config, states, 1e-5, 2e-5)
    for t, n in np.argwhere(states.has_task):
        battery = states.battery_j[t, n]
        latency, energy = grid_usage(config, states.gain[t, n], 20_000)
        allowed = (latency <= 2e-3) & (energy >= 2e-5) & (energy <= min(battery, 3e-3))
        grid = np.where(allowed, latency + (3e-3 - battery) / 1e-5 * energy, np.inf).min(axis=1)
        np.testing.assert_allclose(
            [scores.local[t, n], *scores.offload[t, n]], grid, rtol=1e-3, atol=1e-6
        )


def test_the_assignment_equals_the_integer_program_and_the_genetic_search_comes_close():
    config, states = slots("congested", 25)
    scores = lodco_scores(config, states, 1e-5, 2e-5)
    exact = [least_score(scores, slot, config.server_capacity) for slot in range(40)]
    np.testing.assert_allclose(options.total(scores, options.assign(scores, 2)), exact, rtol=1e-6)
    found = lodco_genetic(config, states, rng=np.random.default_rng(0))
    genetic = options.total(scores, np.where(found.mode == 2, found.server, -1))
    assert sum(exact) <= genetic.sum() <= 1.05 * sum(exact)


def test_epsilon_makes_the_greedy_rule_offload_more():
    model = mec_gym.make_model(NAME, episode_steps=300)

    def modes(policy, **given):
        return rollout(baselines.make(policy, model, **given), model, [0]).outcomes["mode"]

    np.testing.assert_array_equal(modes("lodco-epsilon-greedy", epsilon=0), modes("lodco-greedy"))
    assert (modes("lodco-epsilon-greedy", epsilon=1) == 2).sum() > 1.1 * (
        modes("lodco-greedy") == 2
    ).sum()


@pytest.mark.filterwarnings("ignore:Evaluation environment is not wrapped")
def test_stable_baselines_evaluates_a_baseline():
    env = gym.make(f"mec_gym/{NAME}-v0", preset="congested", n_devices=30, episode_steps=20)
    ours, random = (evaluate_policy(baselines.make(p, env), env, 2)[0] for p in ("lodco", "random"))
    assert random < ours < 0


@pytest.mark.parametrize(
    ("policy", "given", "message"),
    [
        ("lodko", {}, "Did you mean 'lodco'"),
        ("lodco", {"vv": 1}, "Did you mean 'v'"),
        ("lodco", {"v": -1}, "v cannot be -1"),
        ("lodco-greedy", {"target_battery_j": "3 mW"}, "target_battery_j"),
        ("lodco-tuned", {"v": -1}, "v cannot be -1"),
        ("lodco-genetic", {"population": True}, "population cannot be True"),
    ],
)
def test_mistakes_are_explained(policy, given, message):
    env = gym.make(f"mec_gym/{NAME}-v0")
    with pytest.raises(InputError, match=message):
        baselines.make(policy, env, **given)
