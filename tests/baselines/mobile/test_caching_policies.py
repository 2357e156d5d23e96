"""Caching's baselines and its optimum."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import agents
import mec_gym
from baselines.caching import optimum
from baselines.catalog import catalog
from tests.mobile_cases import caching_case, play

POLICIES = catalog("Caching").policies
#: Made-up requests, with the optimum of RED/LED's solver and the misses that libCacheSim counted.
SOLVED = Path(__file__).with_name("caches.jsonl").read_text().splitlines()


def played(model, policy, *services, **more):
    return play(model, lambda _, state: POLICIES[policy](model.config, state), *services, **more)


def brute_force(model, states):
    """The least cost of an episode, over all decisions of all slots."""
    config = model.config
    n, m, options = config.n_devices, config.n_servers, range(config.n_services + 1)
    actions = np.array(list(itertools.product(*[range(3)] * n, *[options] * 2 * m)))
    least = {states.held[0].tobytes(): 0.0}
    for slot in range(len(states.held)):
        state = type(states)(*(values[[slot] * len(actions)] for values in states))
        earlier, least = least, {}
        for before, cost in earlier.items():
            state.held[:] = np.frombuffer(before, bool).reshape(m, -1)
            outcome = model.play(state, actions)
            for held, total in zip(
                outcome["held"], cost + outcome["cost"].sum(axis=1), strict=True
            ):
                least[held.tobytes()] = min(total, least.get(held.tobytes(), np.inf))
    return min(least.values())


def test_the_worked_case(tmp_path):
    model, services = caching_case(tmp_path)
    for policy, cost in (("slot-search", 2.269451), ("no-cache", 2.419451), ("lru", 2.494451)):
        states, outcome = played(model, policy, services)
        assert outcome["cost"].sum() == pytest.approx(cost, abs=1e-6), policy
    assert optimum.optimum(model.config, states, outcome) == pytest.approx(1.819451, abs=1e-6)


@pytest.mark.parametrize("line", SOLVED, ids=range(len(SOLVED)))
def test_the_optimum_and_lru_agree_with_other_programs(line):
    """A hit is free, a miss costs the cloud's delay, and a local task is late."""
    solved = json.loads(line)
    services = [[int(digit)] for digit in solved["requests"]]
    free = {"task_bits": 1e-30, "task_cycles": 1e-30, "server_wait_s": 0}

    def costs(miss_cost):
        sizes = {"n_devices": 1, "n_servers": 1, "n_services": 10, "session_slots": 1e9}
        bits = 1e8 * solved["load_cost"]
        sizes |= {"service_bits": bits, "storage_bits": solved["places"] * bits}
        prices = {"cloud_delay_s": miss_cost - 1e-6, "deadline_s": 2000, "failure_penalty": 2000}
        slow = {"task_probability": 1, "local_frequency_hz": 1e3, "cloud_frequency_hz": 1e13}
        model = mec_gym.make_model("Caching", **sizes, **prices, **slow)
        fixed = free | {"task_cycles": 1e7, "server_frequency_hz": np.inf}
        states, outcome = played(model, "lru", services, **fixed)
        return optimum.optimum(model.config, states, outcome), outcome["load"].sum()

    assert costs(solved["miss_cost"]) == pytest.approx((solved["optimum"], solved["lru_misses"]))
    assert costs(1000)[0] == pytest.approx(solved["belady_misses"] * solved["load_cost"])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("servers", "services"), [(1, 4), (2, 2)])
def test_the_optimum_is_that_of_brute_force(seed, servers, services):
    sizes = {"n_devices": 3, "n_servers": servers, "n_services": services, "episode_steps": 7}
    cheap_loads = {"service_bits": (4e6, 2e7), "storage_bits": 2.2e7, "session_slots": 2}
    model = mec_gym.make_model("Caching", speed_m_per_s=100, **sizes, **cheap_loads)
    states, outcome = played(model, "no-cache", seed=seed)
    found = optimum.optimum(model.config, states, outcome)
    assert found == pytest.approx(brute_force(model, states))
    assert found < outcome["cost"].sum()


@pytest.mark.parametrize("seed", range(3))
def test_the_linear_programme_agrees_with_the_search_over_sets(seed, monkeypatch):
    model = mec_gym.make_model("Caching", episode_steps=40, service_bits=3e7, storage_bits=9e7)
    states, outcome = played(model, "no-cache", seed=seed)
    states.held[0, :, seed] = True
    over_sets = optimum.optimum(model.config, states, outcome)
    monkeypatch.setattr(optimum, "_MOST_SETS", 0)
    assert optimum.optimum(model.config, states, outcome) == pytest.approx(over_sets)


@given(
    seed=st.integers(0, 2**32),
    services=st.integers(1, 7),
    most_bits=st.floats(1e6, 1e8),
    storage_bits=st.integers(0, 2 * 10**8),
    deadline_s=st.floats(0.1, 2),
)
def test_no_policy_is_below_the_optimum(seed, services, most_bits, storage_bits, deadline_s):
    sizes = {"n_services": services, "service_bits": (1e6, most_bits), "storage_bits": storage_bits}
    small = {"n_devices": 6, "n_servers": 2, "episode_steps": 12, "session_slots": 4}
    model, costs = mec_gym.make_model("Caching", deadline_s=deadline_s, **sizes, **small), []
    for policy in POLICIES:
        states, outcome = played(model, policy, seed=seed)
        assert (outcome["held"] @ states.service_bits[0] <= storage_bits * (1 + 1e-5)).all()
        costs.append(outcome["cost"].sum())
    assert min(costs) >= optimum.optimum(model.config, states, outcome) - 1e-9


@pytest.mark.slow
def test_the_baselines_reach_their_costs():
    costs = {"lookahead": 0.141, "recent": 0.154, "most-popular": 0.162, "lru": 0.233}
    costs |= {"lfu": 0.296, "slot-search": 0.244, "no-cache": 0.247}
    rows = agents.evaluate("Caching", list(costs), episodes=200)
    assert {r["policy"]: r["cost_per_task"] for r in rows} == pytest.approx(costs, rel=0.04)
    assert all(row["cost_per_task"] <= 1.02 * costs[row["policy"]] for row in rows)
    assert rows[0]["cost_per_task"] / (1 + rows[0]["gap"]) == pytest.approx(0.1298, rel=0.02)
