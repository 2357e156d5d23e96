"""The multi-task policies against the check values, each other and a brute force."""

import itertools

import gymnasium as gym
import numpy as np
import pytest

import baselines
from agents.evaluation.episodes import rollout
from baselines.catalog import best
from baselines.multi_task import exhaustive, optimal
from mec_gym import InputError, make_model
from mec_gym.core.system.simulation import Simulation
from mec_gym.models.multi_task.types import Decision, State

#: Deadlines or the budget bind, or dropping pays.
HARD = [
    {"preset": "paper"},
    {"deadline_s": (0.5, 3)},
    {"budget_share": (0.01, 0.1)},
    {"failure_penalty": 0.05},
    {"latency_weight": 0},
    {"latency_weight": 1, "budget_share": 0.2},
]


def play(policy, lists, state=None, **settings):
    model = make_model("MultiTask", episode_steps=1, **settings)
    outcomes = rollout(baselines.make(policy, model), model, range(lists), state=state).outcomes
    return {name: values[:, 0] for name, values in outcomes.items()}


def costs(policy, lists, **settings):
    return play(policy, lists, **settings)["cost"].sum(axis=1)


@pytest.mark.parametrize(
    ("policy", "cost", "offloaded"),
    [
        ("optimal", 0.3340022, [1, 3, 5]),
        ("exhaustive", 0.3340022, [1, 3, 5]),
        ("annealing", 0.3340022, [1, 3, 5]),
        ("all-local", 0.5817623, []),
    ],
)
def test_the_six_task_list(policy, cost, offloaded):
    state = {
        "task_cycles": np.array([120, 540, 300, 480, 90, 410]) * 1e6,
        "task_bits": np.array([200, 40, 120, 60, 280, 90]) * 8e3,
        "deadline_s": [2, 3, 4, 5, 6, 8],
        "energy_budget_j": 4.8888,
    }
    result = play(policy, 1, state, n_tasks=6)
    assert result["cost"].sum() == pytest.approx(cost, rel=1e-6)
    assert np.flatnonzero(result["mode"] == 2).tolist() == offloaded


def test_the_standard_preset():
    result = play("optimal", 2000)
    assert result["cost"].sum(axis=1).mean() == pytest.approx(0.48, rel=0.02)
    assert (result["mode"] == 2).mean() == pytest.approx(0.35, abs=0.02)
    assert not result["failed"].any()


@pytest.mark.parametrize("n_tasks", [2, 5, 14])
def test_the_paper_preset_never_serves_a_whole_list(n_tasks):
    result = play("optimal", 300, preset="paper", n_tasks=n_tasks, failure_penalty=1e6)
    assert result["failed"].any(axis=1).all()


def test_optimal_equals_exhaustive_on_over_500_lists():
    for n_tasks in range(1, 17):
        expected = costs("exhaustive", 32, n_tasks=n_tasks)
        np.testing.assert_allclose(costs("optimal", 32, n_tasks=n_tasks), expected, rtol=1e-6)


@pytest.mark.parametrize("settings", HARD)
@pytest.mark.parametrize("multipliers", [False, True])
def test_optimal_equals_exhaustive_on_hard_lists(settings, multipliers, monkeypatch):
    if multipliers:
        monkeypatch.setattr(optimal, "_QUICK_WORK", -200)
        monkeypatch.setattr(optimal.annealing, "SWEEPS", 1)
    expected = costs("exhaustive", 20, **settings)
    np.testing.assert_allclose(costs("optimal", 20, **settings), expected, rtol=1e-6)


@pytest.mark.parametrize("settings", [{}, *HARD])
def test_no_decision_on_a_grid_beats_optimal_even_with_unsorted_deadlines(settings):
    model = make_model("MultiTask", n_tasks=4, **settings)
    config, state = model.config, Simulation(model, range(4)).state
    state = state._replace(deadline_s=np.random.default_rng(0).permuted(state.deadline_s, axis=1))
    ours = model.execute(state, optimal.optimal(config, state))["cost"].sum(axis=1)
    modes = np.array(list(itertools.product((1, 2, 3), repeat=4)))
    grid = np.meshgrid(
        np.arange(len(modes)),
        np.geomspace(config.max_frequency_hz / 30, config.max_frequency_hz, 60),
        np.geomspace(5e7, config.max_server_frequency_hz, 30),
    )
    decisions = Decision(modes[grid[0].ravel()], grid[1].ravel(), grid[2].ravel())
    for index, cost in enumerate(ours):
        copies = State(*(field[np.full(grid[0].size, index)] for field in state))
        least = model.execute(copies, decisions)["cost"].sum(axis=1).min()
        assert cost * (1 - 1e-4) <= least <= cost * 1.15


@pytest.mark.parametrize(
    "policy", ["optimal", "exhaustive", "annealing", "all-local", "all-offload"]
)
@pytest.mark.parametrize("settings", HARD)
def test_a_task_that_a_policy_does_not_drop_is_served(policy, settings):
    result = play(policy, 20, **settings)
    assert (result["failed"] == (result["mode"] == 3)).all()


def test_a_list_that_just_fits_is_served():
    state = {"task_cycles": 6e8, "task_bits": 2.4e6, "deadline_s": [1, 2], "energy_budget_j": 4.32}
    assert not play("optimal", 1, state, n_tasks=2)["failed"].any()


def test_annealing_is_within_2_percent_at_every_size():
    for n_tasks in range(2, 27):
        found, least = (costs(name, 20, n_tasks=n_tasks) for name in ("annealing", "optimal"))
        assert (found / least).mean() < 1.02


def test_optimal_solves_60_tasks():
    found, least = (costs(name, 10, n_tasks=60) for name in ("annealing", "optimal"))
    assert (least <= found * (1 + 1e-6)).all()


@pytest.mark.parametrize(
    ("policy", "settings", "instead"),
    [
        ("exhaustive", {"n_tasks": 29}, "optimal"),
        ("exhaustive", {"n_tasks": 18, "failure_penalty": 0.01}, "optimal"),
        ("optimal", {"n_tasks": 100, "deadline_s": (5, 25)}, "annealing"),
        ("optimal", {"n_tasks": 5000}, "all-local"),
        ("annealing", {"n_tasks": 5000}, "all-local"),
    ],
)
def test_what_cannot_finish_is_refused(policy, settings, instead):
    env = gym.make("mec_gym/MultiTask-v0", **settings)
    with pytest.raises(InputError, match=f"Use {instead}"):
        baselines.make(policy, env)
    assert best(env) == instead
    assert (baselines.reference(env) is None) == (instead != "optimal")


@pytest.mark.parametrize(
    ("policy", "module", "limit"),
    [("optimal", optimal, "_MAX_WORK"), ("exhaustive", exhaustive, "_MAX_STEPS")],
)
def test_an_unfinished_search_is_an_error(policy, module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 1000)
    with pytest.raises(InputError, match=r"gave up.*annealing"):
        play(policy, 1, {"deadline_s": np.linspace(3, 6, 26)}, n_tasks=26)


@pytest.mark.parametrize("option", [{"temperature": 0}, {"sweeps": 1.5}])
def test_annealing_checks_its_options(option):
    env = gym.make("mec_gym/MultiTask-v0")
    with pytest.raises(InputError, match=next(iter(option))):
        baselines.make("annealing", env, **option).predict(env.reset(seed=0)[0])
