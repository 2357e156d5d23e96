"""Migration's baselines and its bound."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import agents
import baselines
import mec_gym
from agents.evaluation.episodes import rollout
from baselines.catalog import catalog
from baselines.migration.sharing import best_modes
from mec_gym.core.system.simulation import Simulation
from tests.mobile_cases import migration_case, play

POLICIES = catalog("Migration").policies


def slot_cost(config, state, before, hosts, modes):
    """The model in plain Python, for one slot of one episode."""

    def hops(a, b):
        steps = max(
            1, int(abs(state.site_m[a] - state.site_m[b]).sum() / config.site_spacing_m + 0.5)
        )
        return sum(config.hop_factor**step for step in range(steps)) * (a != b)

    total, rate = 0.0, config.backhaul_rate_bps
    sent = [
        m for m, mode, bits in zip(hosts, modes, state.task_bits, strict=True) if mode == 1 and bits
    ]
    for n, (m, mode) in enumerate(zip(hosts, modes, strict=True)):
        if m != before[n]:
            total += state.service_bits[n] / rate + hops(before[n], m) * config.migration_hop_s
        bits, cycles, away = state.task_bits[n], state.task_cycles[n], hops(state.site[n], m)
        latency_s, energy_j = cycles / 1.5e9, 1e-28 * 1.5e9**2 * cycles
        if mode == 1:
            latency_s, energy_j = bits / state.rate_bps[n], 0.2 * bits / state.rate_bps[n]
            latency_s += (
                (away > 0) * bits / rate + away * config.hop_delay_s + state.server_wait_s[m]
            )
            latency_s += sent.count(m) * cycles / state.server_frequency_hz[m]
        fails = mode == 2 or latency_s > config.deadline_s
        total += (config.failure_penalty if fails else latency_s + energy_j) * (bits > 0)
    return total


def brute_force(config, states):
    """The least cost of an episode, over all hosts and modes of all slots."""
    least = {tuple(states.host[0]): 0.0}
    all_modes = list(itertools.product(range(3), repeat=config.n_devices))
    for state in itertools.starmap(type(states), zip(*states, strict=True)):
        least = {
            hosts: min(
                cost + slot_cost(config, state, before, hosts, modes)
                for before, cost in least.items()
                for modes in all_modes
            )
            for hosts in itertools.product(range(config.n_servers), repeat=config.n_devices)
        }
    return min(least.values())


def test_the_worked_case(tmp_path):
    model = migration_case(tmp_path)
    for policy, cost in (("never-migrate", 1.057717), ("always-migrate", 1.127717)):
        states, outcome = play(model, lambda _, state, p=policy: POLICIES[p](model.config, state))
        assert outcome["cost"].sum() == pytest.approx(cost, abs=1e-6)
    bound = baselines.reference(model).cost(model.config, states, outcome)
    assert bound == pytest.approx(1.027717, abs=1e-6)
    assert brute_force(model.config, states) == pytest.approx(1.027717, abs=1e-6)


@pytest.mark.parametrize(
    ("devices", "servers", "slack"), [(1, 5, 1e-9), (2, 3, 5e-3), (3, 2, 5e-3)]
)
def test_the_bound_is_just_below_brute_force(devices, servers, slack):
    sizes = {"n_devices": devices, "n_servers": servers, "episode_steps": 6, "hop_factor": 0.7}
    cheap_moves = {
        "speed_m_per_s": 100,
        "service_bits": (1e6, 2e7),
        "server_frequency_hz": (3e9, 9e9),
    }
    model = mec_gym.make_model("Migration", **sizes, **cheap_moves)
    played, pairs = rollout(baselines.make("random", model), model, range(5)), []
    for states, outcome in map(played.episode, range(5)):
        bound = baselines.reference(model).cost(model.config, states, outcome)
        pairs.append((bound, brute_force(model.config, states)))
        assert bound <= pairs[-1][1] + 1e-9
        slots = zip(
            map(type(states)._make, zip(*states, strict=True)),
            outcome["host"],
            outcome["mode"],
            strict=True,
        )
        plain = [
            slot_cost(model.config, s, s.host, list(hosts), modes - 1) for s, hosts, modes in slots
        ]
        np.testing.assert_allclose(outcome["cost"].sum(axis=1), plain)
    bounds, optima = np.sum(pairs, axis=0)
    assert bounds >= (1 - slack) * optima


@given(seed=st.integers(0, 2**32), hz=st.floats(1e9, 1e10), penalty=st.floats(0.1, 3))
def test_the_modes_are_the_best_at_their_hosts(seed, hz, penalty):
    settings = {"server_frequency_hz": hz, "failure_penalty": penalty}
    model = mec_gym.make_model("Migration", n_devices=5, n_servers=2, **settings)
    all_modes = np.array(list(itertools.product(range(3), repeat=5)))
    state = Simulation(model, [seed] * len(all_modes)).state
    least = model.execute(state, (all_modes, state.host))["cost"].sum(axis=1).min()
    modes = best_modes(model.params, state, state.host)
    assert model.execute(state, (modes, state.host))["cost"][0].sum() == pytest.approx(least)


@given(
    seed=st.integers(0, 2**32),
    devices=st.integers(1, 6),
    servers=st.integers(1, 6),
    service_bits=st.floats(1e5, 1e8),
    hz=st.floats(5e8, 2e10),
    deadline_s=st.floats(0.1, 2),
)
def test_no_policy_is_below_the_bound(seed, devices, servers, service_bits, hz, deadline_s):
    settings = {"service_bits": service_bits, "server_frequency_hz": hz, "deadline_s": deadline_s}
    sizes = {"n_devices": devices, "n_servers": servers, "episode_steps": 12}
    config = mec_gym.make_model("Migration", speed_m_per_s=(20, 80), **sizes, **settings).config
    model, costs = mec_gym.make_model("Migration", config=config), []
    for policy in POLICIES.values():
        states, outcome = play(model, lambda _, state, p=policy: p(config, state), seed=seed)
        costs.append(outcome["cost"].sum())
    assert min(costs) >= baselines.reference(model).cost(config, states, outcome) - 1e-9


@pytest.mark.slow
def test_the_baselines_reach_their_costs():
    costs = {"lookahead": 0.131, "amortised": 0.139, "threshold": 0.145}
    costs |= {"always-migrate": 0.158, "never-migrate": 0.174, "all-local": 0.365}
    rows = agents.evaluate("Migration", list(costs), episodes=40)
    assert {r["policy"]: r["cost_per_task"] for r in rows} == pytest.approx(costs, rel=0.02)
    assert rows[0]["cost_per_task"] / (1 + rows[0]["gap"]) == pytest.approx(0.1174, rel=0.02)
