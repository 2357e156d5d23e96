"""The policies and the bound, against enumeration, a general solver and a paper's example."""

import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from scipy import optimize

import baselines
import mec_gym
from agents.experiments.reproduce import topcuoglu
from agents.experiments.reproduce.lab import Lab
from baselines.task_graph import CATALOG
from baselines.task_graph.optimal import solved
from mec_gym.models.task_graph.dynamics import application
from tests.task_graph_cases import slot, systems, worked_case


def plan(policy, model, state, **options):
    return CATALOG.policies[policy](model.config, state, **options).place


def costs(model, state, plans):
    """Of several plans for one slot, or of one for each slot."""
    copies = state._make(each.repeat(len(plans) // len(each), axis=0) for each in state)
    return model.execute(copies, (np.array(plans),))["cost"].sum(axis=1)


def test_the_worked_case():
    model, state = slot(**worked_case())
    assert plan("optimal", model, state).tolist() == [[1, 0, 2, 1, 0]]
    assert plan("heft", model, state).tolist() == [[0, 0, 1, 1, 0]]
    assert plan("all-offload", model, state).tolist() == [[1] * 5]


def test_the_example_of_topcuoglu_et_al(tmp_path):
    model, state = slot(**topcuoglu.EXAMPLE)
    ranks = [108, 80, 80, 77, 69, 63.333, 44.333, 42.667, 35.667, 14.667]
    np.testing.assert_allclose(state.rank_s[0], ranks, atol=1e-3)
    assert [costs(model, state, plan(p, model, state)) for p in ("heft", "optimal")] == [80, 73]
    topcuoglu.run(lab := Lab("topcuoglu", tmp_path))
    assert [claim.verdict for claim in lab.claims] == ["holds"]
    assert (tmp_path / "example.png").exists()


@given(systems(6))
def test_the_search_agrees_with_enumeration_and_its_bound_holds_at_any_limit(system):
    model, state = slot(**system)
    p, places = model.params[0], range(1 + model.config.n_servers)
    least = costs(model, state, list(itertools.product(places, repeat=model.n_tasks))).min()
    assert costs(model, state, plan("optimal", model, state)) == pytest.approx(least)
    assert baselines.reference(model).cost(model.config, state, {}) == pytest.approx(least)
    for nodes in (1, 5, 20, np.inf):  # from a poor plan, so that the search must do the work
        found, bound = solved(p, application(p, state, 0), np.zeros(model.n_tasks, int), nodes)
        assert bound <= least * (1 + 1e-9)
    assert (bound, *costs(model, state, [found])) == pytest.approx((least, least))


def least_by_milp(config, state):
    """Each variable is a unit vector, so that a linear expression is a vector too."""
    run_s, task_bits, result_bits, edge, edge_bits, _, rate_bps, *_ = (each[0] for each in state)
    (n, places), size, big_s = run_s.shape, 700, 3
    variables, rows, equal = iter(np.eye(size)), [], []
    one = next(variables)
    at = np.array([[next(variables) for _ in range(places)] for _ in range(n)])
    link_s = np.full((places, places), 1 / config.backhaul_rate_bps)
    link_s[0, 1:] = link_s[1:, 0] = 1 / rate_bps
    np.fill_diagonal(link_s, 0)
    clocks = dict.fromkeys({"both": "ud", "uplink": "u", "none": ""}[config.queues], 0 * one)
    energy = [config.cpu_power_w * run_s[:, 0] @ at[:, 0]]

    def latest(*times):
        time = next(variables)
        rows.extend(time - each for each in times)
        return time

    def only_if(flag, time):
        return time - big_s * (one - flag)

    def arrival(time, bits, source, target):
        pairs = np.array([[next(variables) for _ in range(places)] for _ in range(places)])
        equal.extend([*(pairs.sum(axis=1) - source), *(pairs.sum(axis=0) - target)])
        send_s = bits * link_s[..., None] * pairs
        ends = [time + send_s.sum(axis=(0, 1))]
        for way, own, power_w in (("u", np.s_[0, 1:], 1.258), ("d", np.s_[1:, 0], 1.181)):
            used, own_s = pairs[own].sum(axis=0), send_s[own].sum(axis=0)
            energy.append(power_w * own_s)
            if way in clocks and bits:
                clocks[way] = latest(clocks[way] + own_s, only_if(used, time + own_s))
                ends.append(only_if(used, clocks[way]))
        return latest(*ends)

    end, done, device = [], [], np.outer(np.eye(places)[0], one)
    for j in range(n):
        parents = np.flatnonzero(edge[:, j])
        ready = [arrival(end[i], edge_bits[i, j], at[i], at[j]) for i in parents]
        ready += [only_if(at[j, 0], done[i]) for i in parents]
        issue = latest(*(only_if(at[i, 0], end[i]) for i in parents))
        ready.append(arrival(issue, task_bits[j], device, at[j]))
        ready += [only_if(both - one, end[i]) for i in range(j) for both in at[i] + at[j]]
        end.append(latest(*ready) + run_s[j] @ at[j])
        done.append(arrival(end[j], result_bits[j], at[j], device))
    objective = latest(*done) + config.energy_weight * sum(energy)
    return optimize.milp(
        objective,
        constraints=[([one], 1, 1), (at.sum(axis=1), 1, 1), (equal, 0, 0), (rows, 0, np.inf)],
        integrality=at.sum(axis=(0, 1)),
        options={"mip_rel_gap": 0},
    ).fun


@pytest.mark.parametrize(
    "settings", [{}, {"queues": "uplink", "result_ratio": 1}, {"preset": "classic"}]
)
def test_the_optimum_agrees_with_a_general_solver(settings):
    model, state = slot(3, n_tasks=8, **settings)
    found = costs(model, state, plan("optimal", model, state))
    assert found == pytest.approx(least_by_milp(model.config, state), rel=1e-4)


@given(systems(10))
def test_no_single_move_improves_on_local_search(system):
    model, state = slot(**system)
    (found,), places = plan("local-search", model, state), range(1 + model.config.n_servers)
    rivals = [np.where(moved, p, found) for moved in np.eye(len(found)) for p in places]
    rivals += [plan(name, model, state)[0] for name in ("heft", "all-local", "all-offload")]
    assert costs(model, state, [found]) <= costs(model, state, rivals).min() * (1 + 1e-9)


def test_greedy_plans_by_level_and_heft_by_rank():
    """The short task is in the first level and has the lowest rank. Both want the server."""
    graph = nx.DiGraph([("first", "second")])
    for name, run_s in {"first": (1, 50), "second": (10, 4), "short": (3, 2)}.items():
        graph.add_node(name, run_s=run_s)
    model, state = slot(graphs=graph, n_servers=1)
    assert plan("heft", model, state).tolist() == [[0, 1, 0]]
    assert plan("greedy", model, state).tolist() == [[0, 1, 1]]


def test_the_mean_costs_of_standard():
    model, state = slot(copies=200)
    most = {"optimal": 0.604, "local-search": 0.619, "heft": 0.692, "greedy": 0.727}
    for policy, cost in (most | {"all-offload": 0.743, "all-local": 1.037}).items():
        found = costs(model, state, plan(policy, model, state)).mean()
        assert found == pytest.approx(cost, rel=0.04)


def test_past_the_limit_of_nodes_the_reference_is_a_bound_and_says_so():
    model, state = slot(n_tasks=40)
    reference, best = baselines.reference(model), costs(model, state, plan("optimal", model, state))
    assert (reference.kind, baselines.reference(slot()[0]).kind) == ("lower bound", "optimum")
    assert 0.5 * best < reference.cost(model.config, state, {}) < best
    assert best <= costs(model, state, plan("optimal", model, state, nodes=1))


def test_the_searches_refuse_a_huge_graph():
    model = mec_gym.make_model("TaskGraph", n_tasks=2000)
    with pytest.raises(mec_gym.InputError, match="Use heft"):
        baselines.make("optimal", model)
