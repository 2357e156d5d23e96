"""The moving devices that Migration and Caching share."""

import ast
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import baselines
import mec_gym
from agents.evaluation.episodes import rollout
from mec_gym.core.numerics.random import Random
from mec_gym.extend import GridConfig, GridPlaces

pytestmark = pytest.mark.parametrize("name", ["Migration", "Caching"])


def states_of(name, episodes=8, **parameters):
    model = mec_gym.make_model(name, **parameters)
    return model.config, rollout(baselines.make("all-local", model), model, range(episodes)).states


def test_the_model_passes_the_check_and_imports_only_what_a_user_can(name):
    mec_gym.check_model(type(mec_gym.make_model(name)))
    models = Path(mec_gym.__file__).parent / "models"
    own = ("mec_gym.extend", "mec_gym.models.mobile", f"mec_gym.models.{name.lower()}")
    for file in (*models.glob("mobile/*.py"), *models.glob(f"{name.lower()}/*.py")):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("mec_gym"):
                assert node.module.startswith(own), file


def test_links_follow_from_the_positions(name):
    _, states = states_of(name, 2)
    way_m = states.site_m[:, :, None] - states.device_m[:, :, :, None]
    distance_m = np.linalg.norm(way_m, axis=-1)
    np.testing.assert_allclose(states.distance_m, distance_m)
    np.testing.assert_array_equal(states.site, distance_m.argmin(axis=-1))
    soon_m = np.linalg.norm(way_m - 1e-6 * states.velocity_m_per_s[:, :, :, None], axis=-1)
    np.testing.assert_allclose(states.closing_m_per_s, (distance_m - soon_m) / 1e-6, atol=1e-3)
    loss_db = 128.1 + 37.6 * np.log10(np.maximum(distance_m.min(axis=-1), 10) / 1000)
    noise_dbm = -174 + 10 * np.log10(4e6)
    snr = 10 ** ((10 * np.log10(200) - loss_db - noise_dbm) / 10)
    np.testing.assert_allclose(states.rate_bps, 4e6 * np.log2(1 + snr), rtol=1e-3)


def test_devices_go_straight_to_waypoints_in_all_squares(name):
    config, states = states_of(name, n_servers=7, site_spacing_m=100, slot_s=2, episode_steps=200)
    assert states.site_m[0, 0].tolist() == [[100 * (m % 3), 100 * (m // 3)] for m in range(7)]
    velocity, steps_m = states.velocity_m_per_s, np.diff(states.device_m, axis=1)
    speeds = np.linalg.norm(velocity, axis=-1)
    assert 10 <= speeds.min() < 10.1 < 24.9 < speeds.max() <= 25
    turns = (np.diff(velocity, axis=1) != 0).any(axis=-1)
    np.testing.assert_allclose(steps_m[~turns], 2 * velocity[:, :-1][~turns], atol=1e-9)
    assert (np.linalg.norm(steps_m, axis=-1) <= 2 * speeds[:, :-1] + 1e-9).all()
    squares = (states.device_m[:, 1:][turns] / 100).round() @ [1, 3]
    np.testing.assert_allclose(np.bincount(squares.astype(int)) / len(squares), [1 / 7] * 7, 0.15)
    assert abs(states.device_m).max() <= config.reach_m


def test_draws_have_their_ranges(name):
    _, states = states_of(name, 30)
    has_task = states.task_bits > 0
    assert has_task.mean() == pytest.approx(0.9, abs=0.01)
    assert not states.task_cycles[~has_task].any()
    for values, (low, high) in (
        (states.task_bits[has_task], (5e5, 1.5e6)),
        (states.task_cycles[has_task] / states.task_bits[has_task], (20, 800)),
        (states.server_wait_s, (0, 0.02)),
        (states.server_frequency_hz, (8e9, 1.6e10)),
    ):
        shares = np.quantile((values - low) / (high - low), [0, 0.5, 1])
        np.testing.assert_allclose(shares, [0, 0.5, 1], atol=0.12)
    assert not np.ptp(states.server_frequency_hz, axis=1).any()
    assert not np.ptp(states.service_bits, axis=1).any()


def test_an_arrival_model_sets_the_bits_and_the_cycles_follow(name):
    def every_other(slot):
        return {"task_bits": 1e6 * (np.arange(slot.shape[-1]) % 2)[None]}

    _, states = states_of(name, 1, arrival_model=every_other, cycles_per_bit=100, episode_steps=3)
    assert (states.task_bits[..., 1::2] == 1e6).all()
    np.testing.assert_array_equal(states.task_cycles, 100 * states.task_bits)
    assert not states.task_bits[..., ::2].any()


def test_a_late_task_pays_the_penalty_and_is_masked(name):
    env = gym.make(f"mec_gym/{name}-v0", actions="multidiscrete", n_devices=2, n_servers=1)
    state = {"task_bits": [1e6, 1e6], "task_cycles": [1.6e9, 1e6], "rate_bps": [1e7, 9e5]}
    env.reset(options={"state": state})
    assert env.unwrapped.action_masks()[:6].tolist() == [False, True, True, True, False, True]
    rest = [0, 0] if name == "Migration" else [12, 12]
    info = env.step([0, 1, *rest])[4]
    assert info["cost"].tolist() == [1.5, 1.5]
    assert [mec_gym.FAILURES[code] for code in info["failure"]] == ["deadline"] * 2


def test_a_decision_out_of_range_is_refused(name):
    env = gym.make(f"mec_gym/{name}-v0").unwrapped
    env.reset(seed=0)
    state = type(env.state)(*(values[None] for values in env.state))
    decision = baselines.make("all-local", env).decide(state)
    last = decision._fields[-1]
    for wrong in (decision[-1] + 99, decision[-1] - 99, decision[-1][:, :1]):
        with pytest.raises(mec_gym.InputError, match=last):
            env.model.execute(state, decision._replace(**{last: wrong}))


def test_devices_without_speed_stand_still(name):
    config = mec_gym.make_model(name, speed_m_per_s=0).config
    assert isinstance(config, GridConfig)
    places = GridPlaces(config, Random([0, 1]))
    before_m = places.devices_m
    places.advance()
    np.testing.assert_array_equal(places.devices_m, before_m)
    assert not places.velocities_m_per_s.any()
