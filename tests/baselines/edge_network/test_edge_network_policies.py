import itertools
from pathlib import Path

import numpy as np
import pytest

import agents
import baselines
import mec_gym
from agents.evaluation.episodes import rollout
from baselines import search
from baselines.edge_network import bound
from mec_gym.core.system.actions import grid
from mec_gym.core.system.simulation import Simulation

NAME = "EdgeNetwork"
SCENARIOS = sorted((Path(__file__).parents[3] / "examples" / "edge_network").glob("*.toml"))
PRICES = "priced-search:cpu_price=0.3,band_price=1,server_price=2"


def costs(policies, episodes, **settings):
    return [
        row["cost_per_task"]
        for row in agents.evaluate(NAME, policies, episodes=episodes, **settings)
    ]


def cost_per_task(policy, episodes):
    model = mec_gym.make_model(NAME)
    outcomes = rollout(baselines.make(policy, model), model, range(episodes)).outcomes
    return outcomes["cost"].sum() / (outcomes["mode"] > 0).sum()


@pytest.mark.parametrize(
    ("policy", "cost"), [("all-local", 0.599), ("all-offload", 0.536), ("all-cloud", 0.253)]
)
def test_the_simple_policies_cost_what_a_separate_simulation_gave(policy, cost):
    assert cost_per_task(policy, 600) == pytest.approx(cost, rel=0.02)


@pytest.mark.slow
def test_each_search_beats_the_one_that_sees_less():
    priced, myopic, greedy = costs([PRICES, "slot-search", "greedy"], 6)
    assert priced < 0.128 < myopic < 0.174 < greedy < 0.28


def every_cost(model, state, levels):
    """Each copy's cost of every joint action on a grid, ``[copies, actions]``."""
    own = grid(model.heads(), levels, most=10**5)
    own = own[(own[:, 0] == 1) | ~own[:, [1, 2, 4]].any(axis=1)]
    pairs = own[np.array(list(itertools.product(range(len(own)), repeat=model.n_tasks)))]
    trials = pairs.swapaxes(1, 2).reshape(1, len(pairs), -1).repeat(len(state[0]), axis=0)
    return search._costs(model, state, np.arange(len(trials)), trials)


@pytest.mark.parametrize("settings", [{}, {"splitting": False, "server_sharing": "proportional"}])
@pytest.mark.slow
def test_no_one_device_of_two_can_improve_on_slot_search(settings):
    model = mec_gym.make_model(NAME, n_devices=2, n_servers=2, task_probability=1, **settings)
    state = Simulation(model, range(12), {"server_wait_s": [0.05, 0], "cpu_wait_s": 0.02}).state
    values = model.encode(state, baselines.make("slot-search", model).decide(state))
    found, own = model.play(state, values)["cost"].sum(axis=1), grid(model.heads(), 10, most=10**5)
    for device in range(2):
        trials = values[:, None].repeat(len(own), axis=1)
        trials[..., device::2] = own
        assert (found < 1.01 * search._costs(model, state, np.arange(12), trials).min(axis=1)).all()
    assert found.sum() < 1.05 * every_cost(model, state, 4).min(axis=1).sum()


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"splitting": False},
        {"rate_bps": (1e6, 3e7), "backhaul_rate_bps": 5e7, "result_ratio": 0.3},
        {"energy_weight": (0, 5), "server_capacitance": 1e-29, "server_price": (0, 1e-10)},
    ],
)
def test_the_bound_of_a_lone_task_is_just_below_its_least_cost_on_a_fine_grid(settings):
    model = mec_gym.make_model(
        NAME, n_devices=1, n_servers=2, task_probability=1, deadline_s=5, **settings
    )
    state = Simulation(model, range(15)).state
    least = every_cost(model, state, 20).min(axis=1)
    lone = (type(state)(*(values[[copy]] for values in state)) for copy in range(15))
    bounds = np.array([bound.priced_bound(model.config, each, {}) for each in lone])
    assert (bounds <= least * (1 + 1e-9)).all()
    assert bounds.sum() > 0.9 * least.sum()


def test_prices_tighten_the_bound_where_servers_are_busy(monkeypatch):
    settings = {"n_servers": 2, "episode_steps": 60}
    (row,) = agents.evaluate(NAME, PRICES, episodes=2, **settings)
    monkeypatch.setattr(bound, "_PRICE_STEPS", 1)
    (plain,) = agents.evaluate(NAME, "all-local", episodes=2, **settings)
    assert 1.2 * plain["reference_per_task"] < row["reference_per_task"] < row["cost_per_task"]


def test_at_a_given_rate_every_policy_and_the_bound_pay_the_highest_power():
    """1 Mbit takes 0.1 s and 0.1 J to send, and 0.05 s to run."""
    link = {"n_devices": 1, "n_servers": 1, "rate_bps": 1e7, "max_power_w": 1, "splitting": False}
    task = {"task_probability": 1, "task_bits": 1e6, "cycles_per_bit": 500, "deadline_s": 1}
    speeds = {"max_frequency_hz": 1e8, "server_frequency_hz": 1e10, "cloud_frequency_hz": None}
    policies = ["slot-search", "greedy", "all-offload"]
    settings = link | task | speeds | {"carry_over": False, "episode_steps": 3}
    for row in agents.evaluate(NAME, policies, episodes=1, **settings):
        assert (row["cost_per_task"], row["reference_per_task"]) == pytest.approx((0.25, 0.25))


def energy_alone(outcome):
    return outcome["energy_j"] + outcome["failed"]


def test_the_searches_minimise_a_users_cost():
    settings = {"n_devices": 3, "n_servers": 2, "episode_steps": 4}
    usual = mec_gym.make_model(NAME, **settings)
    own = mec_gym.make_model(NAME, cost_model=energy_alone, **settings)
    state = Simulation(own, range(6)).state
    blind, aware = (
        own.execute(state, baselines.make("slot-search", model).decide(state))
        for model in (usual, own)
    )
    assert aware["cost"].sum() < 0.5 * blind["cost"].sum()
    priced = baselines.make("priced-search", own, cpu_price=1, band_price=1, server_price=1)
    assert (
        own.execute(state, priced.decide(state))["band_wait_s"].sum() < aware["band_wait_s"].sum()
    )


def test_a_users_cost_that_is_the_usual_one_is_searched_no_worse():
    usual = mec_gym.make_model(NAME, n_devices=5, n_servers=2, task_probability=1)
    own = usual.with_config(usual.config.replace(cost_model=lambda outcome: outcome["cost"]))
    state = Simulation(usual, range(5)).state
    first, second = (
        usual.execute(state, baselines.make("slot-search", model).decide(state))["cost"].sum(axis=1)
        for model in (usual, own)
    )
    assert (second <= first * (1 + 1e-9)).all()


def test_bursts_of_a_workload_are_searched_too():
    table = {"slot": [0] * 5, "device": [0, 0, 0, 1, 1], "bits": [4e5] * 5}
    searched, *simple = costs(
        ["slot-search", "all-local", "all-offload"], 8, workload=table, episode_steps=2
    )
    assert searched < min(simple)


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda path: path.stem)
def test_each_set_up_of_the_docs_runs_and_its_decisions_matter(scenario):
    text = (scenario.parents[2] / "docs" / "environments" / "edge-network.md").read_text("utf-8")
    assert f"/examples/edge_network/{scenario.name})" in text
    policies = [PRICES, "all-local", "all-offload", "random"]
    best, *simple = agents.evaluate(NAME, policies, episodes=3, config=scenario, episode_steps=20)
    assert best["gap"] > 0
    assert best["cost_per_task"] < 0.95 * min(row["cost_per_task"] for row in simple)
