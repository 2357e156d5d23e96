"""A case that was worked by hand, and random systems, for the tests of TaskGraph."""

import networkx as nx
from hypothesis import strategies as st

import mec_gym
from mec_gym.extend import Random


def worked_case(**settings):
    """The keywords for five tasks whose ranks fall with their numbers."""
    graph = nx.DiGraph()
    for j, (mcycles, kbit) in enumerate([(40, 300), (40, 400), (80, 100), (60, 100), (40, 400)]):
        graph.add_node(j, task_cycles=1e6 * mcycles, task_bits=1e3 * kbit, result_bits=100 * kbit)
    edges = [(0, 1, 2e5), (0, 2, 1e5), (0, 3, 3e5), (1, 4, 3e5), (2, 4, 1e5), (3, 4, 1e5)]
    graph.add_weighted_edges_from(edges, "edge_bits")
    servers = {"server_frequency_hz": "each(2, 4 GHz)", "rate_bps": "each(10, 5 Mbps)"}
    return {"graphs": graph, "transmit_power_w": 1, "receive_power_w": 0.5, **servers, **settings}


def slot(seed=0, copies=1, **settings):
    """A model, and a batch of its first slots."""
    model = mec_gym.make_model("TaskGraph", **settings)
    return model, model.world(Random(range(seed, seed + copies))).first()


def systems(most_tasks):
    return st.fixed_dictionaries(
        {
            "seed": st.integers(0, 10**6),
            "n_tasks": st.integers(1, most_tasks),
            "n_servers": st.integers(1, 3),
            "graph_width": st.sampled_from([1, 2, 5]),
            "edge_density": st.sampled_from([0, 0.5, 1]),
            "queues": st.sampled_from(["both", "uplink", "none"]),
            "task_bits": st.sampled_from([(4e4, 4e5), (1e3, 1e5), 0]),
            "edge_bits": st.sampled_from([(4e4, 4e5), (1e3, 1e5), 0]),
            "result_ratio": st.sampled_from([0.1, 2, 0]),
            "inner_data": st.booleans(),
            "energy_weight": st.sampled_from([0.5, 0, 5]),
            "server_frequency_hz": st.sampled_from([(2e9, 4e9), (5e8, 2e9)]),
        }
    )
