"""Version 2 of the turns, against what the environment charges."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from mec_gym import make_model
from mec_gym.core.system.outcome import OFFLOAD
from mec_gym.core.system.simulation import Simulation
from mec_gym.core.system.turns import Round

NAME = "EnergyHarvesting"


def outcome_of(model, state, move):
    round_ = Round(model.turns, state, at_once=True)
    round_.play(np.tile(move, (state.has_task.size, 1)))
    return {name: each.ravel() for name, each in model.execute(state, round_.draft).items()}


@pytest.mark.parametrize(
    "parameters", [{"preset": "congested"}, {"energy_weight": 3, "action_levels": 5}]
)
def test_each_move_takes_what_its_features_say(parameters):
    model = make_model(NAME, turns_version=2, **parameters)
    state = Simulation(model, range(20)).state
    rng = np.random.default_rng(0)
    state = state._replace(battery_j=10 ** rng.uniform(-6, -2.6, state.battery_j.shape))
    round_ = Round(model.turns, state, at_once=True)
    seen = dict(zip(model.turns.feature_names, round_.features().T, strict=True))
    unit = model.config.cost_scale / model.n_tasks
    unit_j = 1e-28 * 737_500 * (737_500 / 2e-3 * 1.5e9)
    for row, move in enumerate(model.turns.menu):
        outcome, name = outcome_of(model, state, move), f"move{row + 1}"
        np.testing.assert_allclose(np.expm1(seen[f"{name}_cost"]) * unit, outcome["cost"], 1e-5)
        energy_j = np.expm1(seen[f"{name}_energy"]) * unit_j
        np.testing.assert_allclose(energy_j, outcome["energy_j"], 1e-5)
        assert move[0] == 2 or not outcome["failed"][round_.masks()[:, row]].any()


@pytest.mark.parametrize("devices", [10, 20])
def test_the_offers_fill_the_places_nearly_as_well_as_the_best_assignment(devices):
    model = make_model(NAME, "congested", n_devices=devices, turns_version=2)
    state = Simulation(model, range(200)).state
    outcome = outcome_of(model, state, [1, 1])
    sent = (outcome["mode"] == OFFLOAD).reshape(state.has_task.shape)
    np.testing.assert_array_equal(sent.sum(axis=1), state.has_task.sum(axis=1).clip(max=6))
    best_s = 0
    for has_task, gain in zip(state.has_task, state.gain, strict=True):
        upload_s = (1e-3 / np.log2(1 + gain[has_task] / 1e-13)).repeat(2, axis=1)
        best_s += upload_s[linear_sum_assignment(upload_s)].sum()
    assert best_s <= outcome["latency_s"][sent.ravel()].sum() < 1.06 * best_s


def test_turns_one_by_one_equal_turns_at_once():
    model = make_model(NAME, "congested", turns_version=2)
    state = Simulation(model, range(4)).state
    moves = np.random.default_rng(0).choice(model.turns.menu, state.has_task.shape)
    together, in_turn = Round(model.turns, state, at_once=True), Round(model.turns, state)
    features = together.features().reshape(*state.has_task.shape, -1)
    together.play(moves)
    for task in range(model.n_tasks):
        np.testing.assert_array_equal(in_turn.features(), features[:, task])
        in_turn.play(moves[:, task])
    np.testing.assert_equal(in_turn.draft, together.draft)
