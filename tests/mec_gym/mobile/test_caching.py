"""Caching's costs, caches and counts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import baselines
import mec_gym
from agents.evaluation.episodes import rollout
from mec_gym.core.system.simulation import Simulation
from tests.mobile_cases import caching_case, play


def test_the_worked_case(tmp_path):
    model, services = caching_case(tmp_path)
    evict, load = np.array([[3, 3, 3, 0], [0, 2, 3, 1]])[..., None, None]
    _, outcome = play(model, lambda t, _: (np.ones((1, 2), int), evict[t], load[t]), services)
    hits = np.array([(1, 0), (1, 0), (0, 1), (1, 1)])
    costs = np.where(hits, 0.077431, 0.302431) + np.array([[0.3], [0], [0], [0.3]]) / 2
    np.testing.assert_allclose(outcome["cost"], costs, atol=1e-6)
    np.testing.assert_array_equal(outcome["hit"], hits)
    np.testing.assert_array_equal(outcome["held"][:, 0], np.eye(3)[[0, 0, 0, 1]])
    assert outcome["load"][:, 0].tolist() == [True, False, False, True]


def test_one_service_in_both_heads_changes_nothing_and_a_slow_site_is_passed_by():
    sizes = {"n_devices": 1, "n_servers": 1, "n_services": 2}
    model = mec_gym.make_model("Caching", **sizes, energy_weight=0, server_wait_s=0.5)
    fields = {"held": [[1, 0]], "service": 0, "task_bits": 1e6, "task_cycles": 2e8, "rate_bps": 1e7}
    state = Simulation(model, [0], fields).state
    for service in np.arange(2).reshape(2, 1, 1):
        outcome = model.execute(state, (np.array([[1]]), service, service))
        assert outcome["held"].tolist() == [[[True, False]]]
        assert outcome["cost"].item() == pytest.approx(0.1 + 0.01 + 0.25 + 0.01)
        assert not outcome["hit"].any()


@given(
    seed=st.integers(0, 2**32), storage_bits=st.integers(0, 6 * 10**8), services=st.integers(1, 8)
)
def test_no_cache_is_over_its_storage_and_each_load_is_paid(seed, storage_bits, services):
    sizes = {"n_services": services, "service_bits": (2e7, 3e8), "storage_bits": storage_bits}
    model = mec_gym.make_model("Caching", episode_steps=40, n_devices=3, **sizes)
    states, outcome = rollout(baselines.make("random", model), model, [seed]).episode(0)
    bits = states.service_bits[0]
    assert (outcome["held"] @ bits <= storage_bits * (1 + 1e-5)).all()
    np.testing.assert_array_equal(states.held[1:], outcome["held"][:-1])
    new = outcome["held"] & ~states.held
    np.testing.assert_array_equal(new.sum(axis=2), outcome["load"])
    np.testing.assert_allclose(outcome["service_cost"].sum(axis=1), (new @ bits).sum(axis=1) / 1e8)


def test_the_counts_include_this_slot():
    model = mec_gym.make_model("Caching")
    states, _ = rollout(baselines.make("no-cache", model), model, [0]).episode(0)
    idle, requests, recent = np.zeros((3, 4, 12))
    for slot in range(100):
        asked, has_task = np.zeros((4, 12)), states.task_bits[slot] > 0
        np.add.at(asked, (states.site[slot, has_task], states.service[slot, has_task]), 1)
        idle, requests, recent = (
            (idle + 1) * (asked == 0),
            requests + asked,
            0.6 * recent + 0.4 * asked,
        )
        seen = states.idle_slots[slot], states.requests[slot], states.recent[slot]
        np.testing.assert_allclose(seen, (idle, requests, recent))


def test_services_follow_zipfs_law_in_an_order_of_each_episode():
    model = mec_gym.make_model("Caching", n_devices=2000, n_servers=1, n_services=5)
    simulation, chances = Simulation(model, range(8)), np.arange(1, 6) ** -0.8
    first = simulation.state.service
    shares = np.array([np.bincount(own, minlength=5) for own in first]) / 2000
    np.testing.assert_allclose(-np.sort(-shares).mean(axis=0), chances / chances.sum(), atol=0.01)
    assert len(set(shares.argmax(axis=1))) > 2
    simulation.step(baselines.make("no-cache", model).decide(simulation.state))
    differs = 1 - ((chances / chances.sum()) ** 2).sum()
    assert (simulation.state.service != first).mean() == pytest.approx(differs / 20, rel=0.15)
