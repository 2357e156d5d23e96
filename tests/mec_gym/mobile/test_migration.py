"""Migration's costs."""

import json
from pathlib import Path

import numpy as np
import pytest

import mec_gym
from mec_gym.core.system.simulation import Simulation
from tests.mobile_cases import migration_case, play

#: The values and actions that the solver of Wang et al. gave, at nine settings.
SOLVED = Path(__file__).with_name("migration_mdp.jsonl").read_text().splitlines()


def test_the_worked_case(tmp_path):
    modes, hosts = [(1, 1), (1, 1), (1, 0), (2, 1)], [(0, 2), (0, 0), (2, 0), (2, 1)]
    model = migration_case(tmp_path)
    states, outcome = play(model, lambda t, _: (np.array([modes[t]]), np.array([hosts[t]])))
    costs = [(0.077431, 0.071565), (0.187431, 0.417431), (0.257431, 0.445833), (1.5, 0.267431)]
    np.testing.assert_allclose(outcome["cost"], costs, atol=1e-6)
    np.testing.assert_array_equal(states.host, [(0, 2), *hosts[:-1]])
    np.testing.assert_array_equal(outcome["migrated"], [(0, 0), (0, 1), (1, 0), (0, 1)])
    np.testing.assert_array_equal(outcome["hops"], [(0, 0), (1, 2), (0, 0), (0, 1)])


def test_a_move_costs_without_a_task_and_late_tasks_still_share_the_host():
    model = mec_gym.make_model("Migration", n_devices=3, n_servers=1, energy_weight=0)
    fields = {"task_bits": [0, 1e6, 1e6], "task_cycles": [0, 1e9, 1e10], "rate_bps": 1e7}
    fields |= {"server_frequency_hz": 1e10, "server_wait_s": 0}
    state = Simulation(model, [0], fields).state
    cost = model.execute(state, (np.ones((1, 3), int), np.zeros((1, 3), int)))["cost"]
    np.testing.assert_allclose(cost, [[0, 0.1 + 2 * 0.1, 1.5]])

    model = mec_gym.make_model("Migration", task_probability=0, service_bits=5e7, latency_weight=2)
    state = Simulation(model, [0]).state
    steps = 3 - state.host % 4 + 3 - state.host // 4
    cost = model.execute(state, (0 * state.host, 0 * state.host + 15))["cost"]
    np.testing.assert_allclose(cost, 2 * (0.5 + 0.05 * steps) * (steps > 0))


@pytest.mark.parametrize("line", SOLVED, ids=range(len(SOLVED)))
def test_our_costs_give_the_values_of_wang_et_al(line):
    """One device on a line. A state is its distance from its host, and an action the new one."""
    solved = json.loads(line)
    hops = {"hop_factor": 0.8, "hop_delay_s": 0.2, "migration_hop_s": 0.2 * solved["beta"]}
    free = {"energy_weight": 0, "deadline_s": 100, "service_bits": 1e8}
    model = mec_gym.make_model("Migration", n_devices=1, n_servers=11, **hops, **free)
    before, after = np.indices((11, 11)).reshape(2, -1, 1)
    line_m = np.tile([(200.0 * m, 0) for m in range(11)], (121, 1, 1))
    state = Simulation(model, range(121)).state._replace(
        site=0 * before, site_m=line_m, host=before
    )
    ones = np.ones((121, 1))
    state = state._replace(task_bits=1e-30 * ones, task_cycles=0 * ones)
    state = state._replace(server_wait_s=0 * state.server_wait_s)
    costs = model.execute(state, (1 + 0 * after, after))["cost"].reshape(11, 11)
    costs[np.triu_indices(11, 1)] = costs[10, 10] = np.inf
    walk = 0.3 * np.eye(11, k=1) + 0.2 * np.eye(11, k=-1) + 0.5 * np.eye(11)
    walk[0, 1] = 0.5

    def values_of(actions):
        ahead = np.eye(11) - solved["discount"] * walk[actions]
        return np.linalg.solve(ahead, costs[np.arange(11), actions])

    actions = np.zeros(11, int)
    np.testing.assert_allclose(values_of(actions), solved["always"], rtol=1e-12)
    for _ in range(20):
        actions = (costs + solved["discount"] * walk @ values_of(actions)).argmin(axis=1)
    np.testing.assert_allclose(values_of(actions), solved["optimal"], rtol=1e-12)
    assert actions.tolist() == solved["actions"]
