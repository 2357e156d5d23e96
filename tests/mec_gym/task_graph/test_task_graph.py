"""The schedule and the random graphs."""

import itertools

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from hypothesis import given

from mec_gym import InputError
from mec_gym.models.task_graph import dynamics
from tests.task_graph_cases import slot, systems, worked_case

ID = "mec_gym/TaskGraph-v0"
PLANS = [[1, 0, 2, 1, 0], [0, 0, 1, 1, 0], [0] * 5, [1] * 5, [2] * 5]


def step(place, **settings):
    env = gym.make(ID, actions="hybrid", **settings)
    env.reset(seed=0)
    return env.step({"place": np.array(place)})[4]


def link_s(model, state):
    link = np.full((1 + model.config.n_servers,) * 2, 1 / model.config.backhaul_rate_bps)
    link[0, 1:] = link[1:, 0] = 1 / state.rate_bps[0]
    return link * (1 - np.eye(len(link)))


def test_the_worked_case_has_each_tasks_time_and_energy():
    info = step(PLANS[0], **worked_case())
    np.testing.assert_allclose(1e3 * info["latency_s"], [53, 113, 82, 91, 161])
    np.testing.assert_allclose(1e3 * info["energy_j"], [31.5, 30, 21, 10.5, 35])
    np.testing.assert_allclose(1e3 * info["cost"], [68.75, 75, 10.5, 5.25, 65.5])
    assert (info["place"].tolist(), info["mode"].tolist()) == (PLANS[0], [2, 1, 2, 2, 1])


@pytest.mark.parametrize(
    ("queues", "costs"),
    [
        ("both", [0.225, 0.2565, 0.325, 0.25225, 0.4145]),
        ("uplink", [0.214, 0.2455, 0.325, 0.25225, 0.4145]),
        ("none", [0.214, 0.2355, 0.325, 0.23225, 0.2795]),
    ],
)
def test_the_worked_case_has_each_plans_cost(queues, costs):
    found = [step(plan, **worked_case(queues=queues))["cost"].sum() for plan in PLANS]
    np.testing.assert_allclose(found, costs)


def assert_one_at_a_time(start_s, end_s):
    order = np.argsort(start_s, stable=True)
    assert (start_s[order][1:] >= end_s[order][:-1] - 1e-12).all()


@given(systems(12))
def test_inputs_arrive_first_and_nothing_is_used_twice_at_once(system):
    model, state = slot(**system)
    config, p, link = model.config, model.params[0], link_s(model, state)
    place = np.random.default_rng(system["seed"]).integers(len(link), size=model.n_tasks)
    outcome = {name: each[0] for name, each in model.execute(state, (place[None],)).items()}
    start_s, end_s, done_s = outcome["start_s"], outcome["end_s"], outcome["latency_s"]
    sent = dynamics.messages(p, dynamics.application(p, state, 0), place)

    # Each message that the plan needs: its ends, its bits, and from when and by when it is sent.
    needed = []
    for j, here in enumerate(place):
        for i in np.flatnonzero(state.edge[0, :, j]):
            needed.append((place[i], here, state.edge_bits[0, i, j], end_s[i], start_s[j]))
            assert start_s[j] >= (end_s[i] if here else done_s[i])
        issue_s = end_s[state.edge[0, :, j] & (place == 0)].max(initial=0)
        needed.append((0, here, state.task_bits[0, j], issue_s, start_s[j]))
        needed.append((here, 0, state.result_bits[0, j], end_s[j], done_s[j]))
    needed = [each for each in needed if each[0] != each[1] and each[2]]
    for (source, target, bits, from_s, by_s), message in zip(needed, sent, strict=True):
        assert (source, target) == tuple(message[:2])
        assert message[3] - message[2] == pytest.approx(bits * link[source, target])
        assert from_s <= message[2] <= message[3] <= by_s

    np.testing.assert_allclose(end_s - start_s, state.run_s[0, range(len(place)), place])
    for here in range(len(link)):
        assert_one_at_a_time(start_s[place == here], end_s[place == here])
    up, down = (sent[sent[:, end] == 0, 2:].T for end in (0, 1))
    for direction in {"both": [up, down], "uplink": [up], "none": []}[config.queues]:
        assert_one_at_a_time(*direction)
    busy_s = [(b - a).sum() for a, b in ((start_s[place == 0], end_s[place == 0]), up, down)]
    energy_j = np.dot([0.5, 1.258, 1.181], busy_s)
    assert outcome["cost"].sum() == pytest.approx(done_s.max() + config.energy_weight * energy_j)


@given(systems(12))
def test_tasks_are_sorted_by_their_upward_rank(system):
    model, state = slot(**system)
    link, rank_s = link_s(model, state), state.rank_s[0]
    own_s = (state.run_s[0] + np.outer(state.task_bits + state.result_bits, link[0])).mean(axis=1)
    onward_s = state.edge[0] * (state.edge_bits[0] * link[link > 0].mean() + rank_s)
    np.testing.assert_allclose(rank_s, own_s + onward_s.max(axis=1))
    assert (np.diff(rank_s) <= 1e-9).all()
    assert not np.tril(state.edge[0]).any()
    np.testing.assert_allclose(state.link_s_per_bit[0], link[0])


def test_random_graphs_have_levels_of_the_given_width_and_density():
    _, state = slot(copies=300, n_tasks=31, graph_width=5, edge_density=0.4)
    depths, expected = [], 0
    for edge in state.edge:
        levels = list(nx.topological_generations(nx.DiGraph(edge)))
        depths.append(len(levels))
        for above, level in itertools.pairwise(levels):
            assert edge[:, level].sum() == edge[np.ix_(above, level)].sum()
            expected += len(level) * (0.4 * len(above) + 0.6 ** len(above))
    assert np.mean(depths) == pytest.approx(1 + 30 / 5, rel=0.05)
    assert state.edge.sum() == pytest.approx(expected, rel=0.02)


def test_a_chain_takes_its_input_at_the_start_and_gives_its_result_at_the_end():
    _, state = slot(preset="chain")
    np.testing.assert_array_equal(state.edge[0], np.eye(15, k=1))
    assert np.flatnonzero(state.task_bits).tolist() == [0]
    assert np.flatnonzero(state.result_bits).tolist() == [14]


def test_an_arrival_models_tasks_are_ranked_too():
    def equal_but_the_last(slot):
        return {"run_s": np.array([[0.01], [0.01], [0.09]]), "edge": 0, "task_bits": 0}

    _, state = slot(n_tasks=3, result_ratio=0, arrival_model=equal_but_the_last)
    np.testing.assert_allclose(state.rank_s[0], [0.09, 0.01, 0.01])


def test_a_smaller_graph_leaves_tasks_absent():
    small = nx.DiGraph()
    small.add_node("only", task_cycles=1e8)
    case = worked_case()
    model, state = slot(copies=20, **case | {"graphs": [small, case["graphs"]]})
    outcome = model.play(state, np.zeros((20, 5)))
    assert set(outcome["cost"].sum(axis=1).round(9)) == {0.125, 0.325}
    assert set(state.has_task.sum(axis=1)) == {1, 5}
    np.testing.assert_array_equal(outcome["mode"], state.has_task)
    np.testing.assert_array_equal(outcome["place"] == -1, ~state.has_task)


@pytest.mark.parametrize(
    "state", [{"edge": np.eye(15, k=-1)}, {"edge": np.eye(15)}, {"has_task": np.arange(15) > 0}]
)
def test_a_state_out_of_order_is_refused(state):
    with pytest.raises(InputError, match="to a later one"):
        gym.make(ID).reset(seed=0, options={"state": state})


@pytest.mark.parametrize("place", [np.full((1, 15), 3), np.full((1, 15), -1), np.ones((1, 3), int)])
def test_a_decision_without_a_place_for_each_task_is_refused(place):
    model, state = slot()
    with pytest.raises(InputError, match="each task's place"):
        model.execute(state, (place,))
