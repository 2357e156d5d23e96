"""The searches, IPDC and the bound against enumeration and a general solver."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

import baselines
from agents.evaluation.episodes import rollout
from baselines.cells.options import fallback_of
from baselines.multi_cell.bound import lower_bound, slot_bounds
from baselines.multi_cell.power_control import best_powers
from baselines.multi_cell.problem import group_of, problems
from mec_gym import InputError, make_model
from mec_gym.core.system.simulation import Simulation
from mec_gym.models.multi_cell.types import Decision

EUA = Path(__file__).parents[4] / "shared" / "data" / "eua"
SMALL = {"n_cells": 2, "devices_per_cell": 2, "n_channels": 2}
TIGHT = {"interference_limit_w": 1e-13, "battery_capacity_j": 0.6, "deadline_s": (0.5, 3)}


def slots(copies, state=None, **settings):
    model = make_model("MultiCell", episode_steps=1, **settings)
    return model, Simulation(model, range(copies), state).state


def play(policy, model, state, **options):
    """The outcome of each slot. No policy may fail a task that it did not drop."""
    player = baselines.make(policy, model, **options)
    played = rollout(player, model, range(len(state.cell)), state=state._asdict())
    outcome = {name: values[:, 0] for name, values in played.outcomes.items()}
    assert (outcome["failed"] == (outcome["mode"] == 3)).all(), policy
    return outcome


def costs(policy, model, state, **options):
    return play(policy, model, state, **options)["cost"].sum(axis=1)


def uploads(config, state, b, n, members, power_w):
    """The members' total cost and the worst ratio to a limit, for rows of powers."""
    bits, cycles, deadline_s, battery_j, cell, gain = (field[b, members] for field in state)
    own = cell[:, None] == np.arange(config.n_cells)
    heard_w = power_w @ (gain[:, :, n] * ~own)
    noise_w = 10**-19.5 * config.channel_bandwidth_hz + heard_w[..., cell]
    sinr = power_w * gain[:, :, n][own] / noise_w
    sending_s = bits / (config.channel_bandwidth_hz * np.log2(1 + sinr))
    latency_s, energy_j = sending_s + cycles / 4e9, power_w * sending_s
    w = 0.8 * battery_j / config.battery_capacity_j
    loud = heard_w / (config.interference_limit_w or np.inf)
    ratios = np.concatenate([latency_s / deadline_s, energy_j / battery_j, loud], axis=-1)
    return (w * latency_s + (1 - w) * energy_j).sum(axis=-1), ratios


def grid_search(config, state, b, n, members):
    """The least cost of one or two uploads, on a grid that zooms in on its best point."""
    top, points = np.log(config.max_power_w), 21
    centre, reach, least = np.full(len(members), top - 8), 8.0, np.inf
    offsets = np.array(list(itertools.product(np.linspace(-1, 1, points), repeat=len(members))))
    for _ in range(7):
        grid = np.minimum(centre + reach * offsets, top)
        cost, ratios = uploads(config, state, b, n, members, np.exp(grid))
        worst = ratios.max(axis=1)
        cost[worst > 1] = np.inf
        centre = grid[cost.argmin() if worst.min() <= 1 else worst.argmin()]
        reach, least = reach * 0.3, min(least, cost.min())
    return least


def enumerate_small(model, state):
    others = np.minimum(play("all-local", model, state)["cost"], 10)
    groups = [
        tuple(k for k in pair if k >= 0) for pair in itertools.product([-1, 0, 1], [-1, 2, 3])
    ]
    optima = []
    for b, other in enumerate(others):
        extra = [
            {
                g: g and grid_search(model.config, state, b, n, list(g)) - other[list(g)].sum()
                for g in groups
            }
            for n in range(2)
        ]
        pairs = [(g, h) for g in groups for h in groups if not set(g) & set(h)]
        optima.append(other.sum() + min((extra[0][g] or 0) + (extra[1][h] or 0) for g, h in pairs))
    return np.array(optima)


@pytest.mark.parametrize(("copies", "settings"), [(200, {}), (50, {"area_m": 200, **TIGHT})])
@pytest.mark.slow
def test_small_slots_against_enumeration(copies, settings):
    model, state = slots(copies, **SMALL, **settings)
    enumerated, optimal = enumerate_small(model, state), costs("optimal", model, state)
    assert (optimal <= enumerated * (1 + 3e-5)).all()
    np.testing.assert_allclose(optimal, enumerated, rtol=3e-3)
    assert (slot_bounds(model.config, state) <= optimal * (1 + 1e-5)).all()
    assert (costs("local-search", model, state) / enumerated).mean() < 1.01
    assert (costs("ipdc", model, state) >= optimal * (1 - 3e-5)).all()


@pytest.mark.parametrize(
    "settings", [{}, {"interference_limit_w": 1e-13}, {"battery_capacity_j": 0.2}]
)
def test_power_control_equals_a_general_solver(settings):
    model, state = slots(60, n_cells=4, devices_per_cell=1, n_channels=1, area_m=700, **settings)
    config, compared, bound_by_a_limit = model.config, 0, 0
    other = fallback_of(config.params, state, np.inf)._replace(
        cost=np.full(state.cell.shape, 100.0)
    )
    for b, problem in enumerate(problems(config, state, other)):
        members = np.flatnonzero(problem.links["saving"][:, 0] > 0)
        if len(members) < 2:
            continue
        group = group_of(problem, 0, members)
        power_w = group.links["best_w"].copy()
        saving, ceiling = best_powers(group, power_w, len(members), 0.0)

        def evaluate(logs, b=b, members=members):
            return uploads(config, state, b, 0, members, np.exp(logs))

        found = minimize(
            lambda logs: evaluate(logs)[0],
            np.log(group.links["best_w"]) - 1,
            method="SLSQP",
            bounds=[(-25, np.log(config.max_power_w))] * len(members),
            constraints={"type": "ineq", "fun": lambda logs: 1 - evaluate(logs)[1]},
            options={"ftol": 1e-9, "maxiter": 40},
        )
        if found.success:
            compared += 1
            bound_by_a_limit += evaluate(found.x)[1].max() > 1 - 1e-6
            assert 100 * len(members) - saving == pytest.approx(found.fun, rel=5e-5)
            assert 100 * len(members) - ceiling <= found.fun * (1 + 1e-6)
    assert compared > 20
    assert bound_by_a_limit > 3


def test_known_costs_of_three_devices_on_one_channel():
    def unfaded(slot):
        shadowing_db = 8 * slot.random.normal(slot.shape)
        return 10 ** ((shadowing_db - 140.7 - 36.7 * np.log10(slot.distance_m / 1000)) / 10)

    model, state = slots(2000, devices_per_cell=1, n_channels=1, channel_model=unfaded)
    assert costs("optimal", model, state).mean() == pytest.approx(1.7, rel=0.06)
    assert costs("all-local", model, state).mean() == pytest.approx(3.4, rel=0.06)
    apart = state._replace(gain=state.gain * np.eye(3)[:, :, None] + 1e-30)
    blind = baselines.catalog.catalog("MultiCell").policies["optimal"](model.config, apart)
    assert model.execute(state, blind)["cost"].sum(axis=1).mean() == pytest.approx(8, rel=0.15)


@pytest.mark.parametrize(("settings", "gap"), [({}, 0.03), (TIGHT, 0.15)])
@pytest.mark.slow
def test_the_order_of_the_policies_on_the_standard_preset(settings, gap):
    model, state = slots(40, **settings)
    total = {name: costs(name, model, state) for name in baselines.names(model)[:-1]}
    bounds = slot_bounds(model.config, state)
    assert (bounds <= total["optimal"] * (1 + 1e-5)).all()
    assert all((total["optimal"] <= cost * (1 + 3e-5)).all() for cost in total.values())
    mean = {name: cost.mean() for name, cost in total.items()}
    assert mean["local-search"] < min((1 + gap) * bounds.mean(), mean["ipdc"])
    assert mean["local-search"] < mean["feature-rule"] < mean["ipdc"]
    assert mean["local-search"] < mean["quote-rule"] < mean["ipdc"]
    better = {"optimal", "local-search", "quote-rule", "feature-rule", "ipdc"}
    assert mean["ipdc"] < min(mean[name] for name in mean.keys() - better)


def test_ipdc_finds_the_best_powers_for_the_devices_that_it_lets_send():
    model, state = slots(200, devices_per_cell=1, n_channels=1)
    ipdc, optimal = play("ipdc", model, state), play("optimal", model, state)
    alike = (ipdc["mode"] == optimal["mode"]).all(axis=1)
    assert alike.mean() > 0.6
    assert (optimal["mode"][alike] == 1).any()
    np.testing.assert_allclose(ipdc["cost"][alike].sum(1), optimal["cost"][alike].sum(1), rtol=5e-3)


def test_ipdc_deals_channels_by_effective_interference():
    gain = np.array([[[9e-9, 8e-9]], [[7e-9, 1e-9]], [[1e-9, 2e-9]]])
    task = {"task_cycles": [5e8, 1e9, 5e8], "task_bits": 3e6, "deadline_s": 5}
    model, state = slots(1, {"gain": gain, **task}, n_cells=1, devices_per_cell=3, n_channels=2)
    assert play("ipdc", model, state)["channel"].tolist() == [[0, -1, 1]]
    assert play("optimal", model, state)["channel"][0, 1] == 0


def test_the_comparisons_keep_their_one_setting():
    model, state = slots(5)
    outcome = play("equal-power", model, state, power_w="18 dBm")
    assert outcome["power_w"][outcome["mode"] == 2] == pytest.approx(10**-1.2, rel=1e-5)
    outcome = play("fixed-frequency", model, state, frequency_hz="1 GHz")
    assert outcome["frequency_hz"][outcome["mode"] == 1] == pytest.approx(1e9, rel=1e-5)
    with pytest.raises(InputError, match="rounds"):
        play("ipdc", model, state, rounds=0)


def test_cells_of_unequal_size():
    model, state = slots(5, {"cell": [0] * 12 + [2] * 6})
    optimal = costs("optimal", model, state)
    assert (slot_bounds(model.config, state) <= optimal * (1 + 1e-5)).all()
    for policy in ("local-search", "ipdc"):
        assert (optimal <= costs(policy, model, state) * (1 + 3e-5)).all()


@pytest.mark.parametrize("capacity_j", [39_960, 4000, 5])
def test_an_episodes_bound_holds_and_is_near_those_of_its_slots(capacity_j):
    model = make_model("MultiCell", episode_steps=8, battery_capacity_j=capacity_j)
    for policy in ("all-local", "local-search"):
        states, outcomes = rollout(baselines.make(policy, model), model, [0]).episode(0)
        bound = lower_bound(model.config, states, outcomes)
        assert bound < outcomes["cost"].sum()
        if baselines.reference(model):
            assert 0.98 <= bound / slot_bounds(model.config, states).sum() <= 1.0005


def test_a_policy_is_as_far_from_the_bound_as_its_decisions_are_at_the_first_charge():
    model = make_model("MultiCell", episode_steps=8, battery_capacity_j=4000)
    states, outcomes = rollout(baselines.make("local-search", model), model, [0]).episode(0)
    charged = states._replace(battery_j=np.tile(states.battery_j[0], (8, 1)))
    taken = Decision(*(outcomes[field] for field in Decision._fields))
    above = model.execute(charged, taken)["cost"].sum() - slot_bounds(model.config, charged).sum()
    bound = lower_bound(model.config, states, outcomes)
    assert outcomes["cost"].sum() - bound == pytest.approx(above, rel=1e-6)


@pytest.mark.parametrize(
    ("policy", "cells", "remedy"),
    [
        ("optimal", 4, "local-search"),
        ("ipdc", 125, "local-search"),
        ("local-search", 300, "all-local"),
    ],
)
def test_a_size_too_large_is_refused_with_a_policy_that_runs(policy, cells, remedy):
    model = make_model("MultiCell", n_cells=cells)
    with pytest.raises(InputError, match=f"use {remedy}"):
        baselines.make(policy, model)
    assert remedy in baselines.names(model)


@pytest.mark.skipif(not EUA.exists(), reason="needs the EUA data set")
@pytest.mark.slow
def test_all_the_sites_of_melbourne():
    files = {"sites": EUA / "site-optus-melbCBD.csv", "users": EUA / "users-melbcbd-generated.csv"}
    model, state = slots(1, n_cells=125, **files)
    searched = costs("local-search", model, state)
    assert slot_bounds(model.config, state) < searched < 0.9 * costs("all-local", model, state)
