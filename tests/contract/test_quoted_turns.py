"""The turns whose features quote each move, against what the environment then charges."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import agents
import baselines
import mec_gym
from baselines.catalog import catalog
from mec_gym import InputError
from mec_gym.core.system.outcome import DROP
from mec_gym.core.system.simulation import Simulation
from mec_gym.core.system.turns import Round

CASES = [
    ("OFDMA", {}),
    ("OFDMA", {"n_users": 12, "n_subcarriers": 9, "latency_weight": 0.3, "action_levels": 4}),
    ("MultiCell", {}),
    ("MultiCell", {"n_channels": 2, "interference_limit_w": 1e-12, "battery_capacity_j": 2}),
    ("MultiTask", {"preset": "tight"}),
    ("MultiTask", {"n_tasks": 4, "budget_share": 0.1}),
]
cases = pytest.mark.parametrize(("name", "parameters"), CASES, ids=lambda each: str(each)[:24])
names = pytest.mark.parametrize("name", ["OFDMA", "MultiCell", "MultiTask"])


@cases
def test_each_move_is_charged_what_it_was_quoted(env_id, parameters):
    envs = gym.make_vec(env_id, 64, view="task", actions="discrete", turns_version=2, **parameters)
    turns, rng = envs.model.turns, np.random.default_rng(0)
    charges = [i for i, each in enumerate(turns.feature_names) if each.endswith("_charge")]
    seen, _ = envs.reset(seed=0)
    order, first_costs = turns.order(envs.state, 64), Round(turns, envs.state).costs()
    for turn in range(turns.n_turns):
        quoted = np.sinh(seen[:, charges])
        # Half of the moves are good ones, so that the channels and the queues fill.
        actions = np.where(
            rng.random(64) < 0.5, quoted.argmin(1), rng.integers(len(charges), size=64)
        )
        due = quoted[range(64), actions]
        if not turns.independent_slots and turn < envs.model.n_tasks:
            due = due + first_costs[range(64), order[:, turn]] / turns.unit
        seen, rewards, terminated, _, info = envs.step(actions)
        np.testing.assert_allclose(-rewards, due, rtol=1e-4, atol=2e-4)
        assert (info["mode"] > 0).any() == (turn == turns.n_turns - 1)
    assert terminated.all() == turns.independent_slots


@cases
def test_a_slots_rewards_differ_as_its_costs_do(env_id, parameters):
    env = gym.make(env_id, view="task", actions="continuous", turns_version=2, **parameters)
    model, offsets, costs = env.unwrapped.model, [], set()
    for seed in range(6):
        env.reset(seed=1), env.action_space.seed(seed)
        steps = [env.step(env.action_space.sample()) for _ in range(model.turns.n_turns)]
        costs.add(cost := steps[-1][4]["cost"].sum() * model.n_tasks / model.config.cost_scale)
        offsets.append(sum(step[1] for step in steps) + cost)
    assert len(costs) > 1
    assert offsets == pytest.approx([offsets[0]] * 6, abs=1e-6)


@pytest.mark.parametrize(("name", "parameters"), CASES[2:], ids=lambda each: str(each)[:24])
def test_no_revision_makes_another_task_fail(name, parameters):
    model = mec_gym.make_model(name, turns_version=2, **parameters)
    state, rng = Simulation(model, range(100)).state, np.random.default_rng(0)
    round_ = Round(model.turns, state)
    while not round_.done:
        round_.play(rng.choice(model.turns.menu, 100))
        outcome = model.execute(state, round_.draft)
        np.testing.assert_array_equal(outcome["failed"], outcome["mode"] == DROP)
    assert (round_.decided == 2).all()


@names
def test_the_view_passes_the_checker_and_does_not_depend_on_the_size(env_id):
    size = {"OFDMA": "n_users", "MultiCell": "devices_per_cell", "MultiTask": "n_tasks"}
    view = {"view": "task", "actions": "discrete", "turns_version": 2}
    env = gym.make(env_id, **view).unwrapped
    check_env(env, skip_render_check=True)
    small = gym.make(env_id, **view, **{size[env.model.name]: 1})
    assert (small.observation_space, small.action_space) == (
        env.observation_space,
        env.action_space,
    )
    small.reset(seed=0)
    assert small.unwrapped.action_masks().any()
    assert small.step(1)[0] in small.observation_space


@pytest.mark.parametrize(
    ("name", "parameters", "strongest", "gap"),
    [
        ("OFDMA", {}, "joint", 0.035),
        ("MultiCell", {}, "local-search", 0.03),
        ("MultiTask", {}, "optimal", 1e-3),
        ("MultiTask", {"preset": "tight"}, "optimal", 0.03),
    ],
)
def test_the_least_charge_is_near_the_strongest_policy(name, parameters, strongest, gap):
    model = mec_gym.make_model(name, **parameters)
    state = Simulation(model, range(300)).state
    free = dict.fromkeys(catalog(name).tunings["quote-rule"].knobs, 0)
    ours, best = (
        model.execute(state, policy.decide(state))["cost"].sum()
        for policy in (
            baselines.make("quote-rule", model, **free),
            baselines.make(strongest, model),
        )
    )
    assert best * (1 - 1e-6) <= ours < best * (1 + gap)


def test_a_second_pass_lowers_the_cost_of_multi_cell():
    model = mec_gym.make_model("MultiCell", turns_version=2)
    round_, totals = Round(model.turns, Simulation(model, range(100)).state), []
    while not round_.done:
        charges = round_.features()[:, len(model.turns.context) :: 1 + len(model.turns.uses)]
        round_.play(model.turns.menu[charges.argmin(axis=1)])
        totals.append(round_.outlook().sum())
    assert totals[-1] < 0.99 * totals[model.n_tasks - 1]


def test_a_baseline_plays_both_passes_of_multi_task():
    env = gym.make("mec_gym/MultiTask-v0", view="task", actions="discrete", turns_version=2)
    (row,) = agents.evaluate(env, baselines.make("optimal", env), episodes=2)
    assert row["gap"] == pytest.approx(0, abs=1e-3)


def test_the_discrete_format_of_multi_cell_refuses_two_passes():
    with pytest.raises(InputError, match="Use view='task'"):
        gym.make("mec_gym/MultiCell-v0", actions="discrete", turns_version=2)


def test_a_users_own_policy_keeps_the_name_on_ofdma(monkeypatch):
    monkeypatch.setattr("baselines.catalog._CATALOGS", {"OFDMA": copy.deepcopy(catalog("OFDMA"))})
    local = catalog("OFDMA").policies["all-local"]
    baselines.register("OFDMA", "quote-rule", local)
    rows = agents.evaluate("OFDMA", ["quote-rule", "all-local"], episodes=1, episode_steps=2)
    assert rows[0]["cost_per_task"] == rows[1]["cost_per_task"]
    with pytest.raises(InputError, match="already has"):
        baselines.register("OFDMA", "quote-rule", local)
