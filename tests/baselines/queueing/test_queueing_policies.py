"""The rules against their published costs, and the search and the bound against enumeration."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import agents
import baselines
import mec_gym
from agents.evaluation.episodes import rollout
from baselines.queueing.hindsight import hindsight_bound
from baselines.queueing.lookahead import lookahead
from baselines.queueing.plans import PLAN, keep_undominated
from mec_gym.core.system.simulation import Simulation
from mec_gym.extend import DROP, LOCAL, OFFLOAD
from mec_gym.models.queueing.types import Decision

UNEQUAL = {"local_frequency_hz": (1e9, 4e9), "server_frequency_hz": (3e9, 9e9)}
UNEQUAL |= {"rate_bps": (1e7, 4e7), "energy_weight": 0.3}


def decision_of(choices):
    """−2 drops, −1 is local, and the rest are servers."""
    return Decision(
        np.select([choices == -2, choices == -1], [DROP, LOCAL], OFFLOAD), choices.clip(0)
    )


@pytest.mark.parametrize(
    ("preset", "policy", "cost"),
    [
        ("standard", "earliest-finish", 0.930),
        ("standard", "admission:limit_s=0.4", 0.785),
        ("standard", "lookahead:local_price=0,offload_price=0", 0.855),
        ("standard", "all-local", 1.650),
        ("paper", "earliest-finish", 0.454),
        ("paper", "all-local", 1.390),
    ],
)
def test_a_rule_costs_what_a_separate_simulation_found(preset, policy, cost):
    model = mec_gym.make_model("Queueing", preset)
    name, _, options = policy.partition(":")
    options = dict(option.split("=") for option in options.split(",") if option)
    tasks = rollout(baselines.make(name, model, **options), model, range(40)).outcomes
    assert tasks["cost"].sum() / (tasks["mode"] > 0).sum() == pytest.approx(cost, rel=0.015)


@pytest.mark.parametrize(
    ("preset", "alone", "gain"), [("standard", 0.503, 1.07), ("paper", 0.446, 1)]
)
def test_the_bound_is_the_devices_own_until_the_servers_are_priced(preset, alone, gain):
    model = mec_gym.make_model("Queueing", preset)
    played = rollout(baselines.make("all-local", model), model, range(12))
    count = (played.outcomes["mode"] > 0).sum()
    plain, priced = (
        sum(hindsight_bound(model.config, *played.episode(i), steps) for i in range(12)) / count
        for steps in (0, 30)
    )
    assert plain == pytest.approx(alone, rel=0.015)
    assert priced >= gain * plain


BURST = {"slot": [0] * 200, "device": [0] * 200, "bits": [8e4] * 200}


@pytest.mark.parametrize(
    ("settings", "bound"),
    [
        ({}, 437.89408818093193),
        ({"task_probability": 0.5}, 706.5416407204582),
        ({"deadline_s": 3, "failure_penalty": 6, "task_probability": 0.8}, 2439.3777638235006),
        ({"workload": BURST}, 372.9),
    ],
    ids=["standard", "busy", "long deadline", "burst"],
)
@pytest.mark.filterwarnings("ignore:.*burst")
def test_the_bound_keeps_its_value_where_a_device_has_many_plans(settings, bound):
    model = mec_gym.make_model("Queueing", **settings)
    episode = rollout(baselines.make("all-local", model), model, [0]).episode(0)
    assert hindsight_bound(model.config, *episode) == pytest.approx(bound, rel=1e-12)


@given(st.lists(st.tuples(*[st.integers(0, 3)] * 3), min_size=1, max_size=30))
def test_the_plans_kept_are_the_first_of_those_that_none_beats(rows):
    plans = np.array(
        [(cost, 7 + cpu, 7 + up, i, 0) for i, (cost, cpu, up) in enumerate(rows)], PLAN
    )
    undominated = [
        rows.index(row)
        for row in dict.fromkeys(rows)
        if not any(other != row and np.less_equal(other, row).all() for other in rows)
    ]
    assert plans["parent"][: keep_undominated(plans, 7, 4)].tolist() == undominated


def least_of_all_plans(model, seed):
    """Every choice for every task of an episode, as one batch."""
    states, _ = rollout(baselines.make("all-local", model), model, [seed]).episode(0)
    at = np.nonzero(states.task_bits)
    plans = np.array(list(itertools.product(range(-2, model.config.n_servers), repeat=len(at[0]))))
    choices = np.full((len(plans), *states.task_bits.shape), -2)
    choices[:, *at] = plans
    simulation = Simulation(model, [seed] * len(plans))
    costs = sum(
        simulation.step(decision_of(each))["cost"].sum(1) for each in choices.swapaxes(0, 1)
    )
    return costs.min(), states


@given(seed=st.integers(0, 9999), devices=st.integers(1, 4))
@pytest.mark.slow
def test_no_plan_beats_the_bound(seed, devices):
    rng = np.random.default_rng(seed)
    workload = {"slot": rng.integers(3, size=7), "device": rng.integers(devices, size=7)}
    workload["bits"] = rng.uniform(5e5, 4e6, 7)
    settings = UNEQUAL | {"n_servers": 1, "deadline_s": 0.7, "episode_steps": 10}
    model = mec_gym.make_model("Queueing", workload=workload, **settings)
    least, states = least_of_all_plans(model, seed)
    assert hindsight_bound(model.config, states, {}) <= least + 1e-9
    fast = model.with_config(model.config.replace(server_frequency_hz=1e12))
    least, states = least_of_all_plans(fast, seed)
    assert hindsight_bound(fast.config, states, {}) == pytest.approx(least)


def cost_to_the_end(model, state, choices):
    quiet = model.with_config(model.config.replace(task_probability=0))
    simulation = Simulation(quiet, range(len(choices)))
    simulation.state = type(state)(*(values.repeat(len(choices), axis=0) for values in state))
    return sum(simulation.step(decision_of(choices))["cost"].sum(1) for _ in range(11))


@pytest.mark.parametrize("seed", range(4))
def test_lookahead_takes_the_option_that_costs_least_when_the_whole_system_is_run(seed):
    model = mec_gym.make_model(
        "Queueing", n_devices=8, n_servers=2, task_probability=0.6, **UNEQUAL
    )
    simulation, prices = Simulation(model, [seed]), np.array([0, 1e-7, 2e-8, 2e-8])
    for _ in range(15):
        state = simulation.state
        decision = lookahead(model.config, state, local_price=1e-7, offload_price=2e-8)
        taken = np.select(
            [decision.mode == DROP, decision.mode == LOCAL], [-2, -1], decision.server
        )
        for k in np.flatnonzero(state.task_bits):
            trials = np.where(np.arange(8) < k, taken, -2).repeat(4, axis=0)
            trials[:, k] = range(-2, 2)
            costs = cost_to_the_end(model, state, trials) + prices * state.task_bits[0, k]
            assert costs[taken[0, k] + 2] == pytest.approx(costs.min())
        simulation.step(decision)


@pytest.mark.slow
def test_tuning_finds_the_gain_of_turning_tasks_away():
    rows = agents.evaluate("Queueing", ["lookahead", "admission", "earliest-finish"], episodes=6)
    searching, limited, plain = (row["cost_per_task"] for row in rows)
    assert searching < 0.765 < plain - 0.1
    assert searching < limited < 0.81
    assert 0.4 <= rows[1]["tuned"]["limit_s"] < 0.6
