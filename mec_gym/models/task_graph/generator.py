"""Each slot's graph and servers, with the tasks sorted by rank."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mec_gym.extend import Array, PartRunner, Random, World, between, kernel
from mec_gym.models.task_graph.config import TaskGraphConfig
from mec_gym.models.task_graph.dynamics import application
from mec_gym.models.task_graph.types import State


@kernel
def _empty(copies: int, n: int, m: int) -> Any:
    own = np.zeros((copies, n, 1 + m)), np.zeros((copies, n)), np.zeros((copies, n))
    edges = np.zeros((copies, n, n), np.bool_), np.zeros((copies, n, n))
    links = np.zeros((copies, m)), np.zeros((copies, 1 + m))
    return State(*own, *edges, np.zeros((copies, n)), *links, np.zeros((copies, n), np.bool_))


@kernel
def _draw_servers(params: Array, streams: Array, state: Any) -> Array:
    """Fill in the rates, and give each place's frequency ``[copies, 1 + M]``."""
    frequency_hz = np.full(state.link_s_per_bit.shape, params[0].local_frequency_hz)
    for b in range(len(streams)):
        for m in range(params[0].n_servers):
            server = params[m % len(params)]
            frequency_hz[b, 1 + m] = between(streams, b, server.server_frequency_hz)
            state.rate_bps[b, m] = between(streams, b, server.rate_bps)
    return frequency_hz


@kernel
def _draw(params: Array, streams: Array) -> Any:
    """Graphs of levels, in which each task past the first level has parents in the one before."""
    p, state = params[0], _empty(len(streams), params[0].n_tasks, params[0].n_servers)
    frequency_hz, chances = _draw_servers(params, streams, state), np.empty(p.n_tasks)
    for b in range(len(streams)):
        previous = level = 0  # the first tasks of two levels
        for j in range(p.n_tasks):
            if between(streams, b, (0.0, p.graph_width)) < 1:
                previous, level = level, j
            cycles, least = between(streams, b, p.task_cycles), 1.0
            for place in range(1 + p.n_servers):
                state.run_s[b, j, place] = cycles / frequency_hz[b, place]
            state.has_task[b, j], bits = True, between(streams, b, p.task_bits)
            state.task_bits[b, j] = bits * (p.inner_data or level == 0)
            state.result_bits[b, j] = bits * p.result_ratio
            for i in range(previous, level):
                chances[i] = between(streams, b, (0.0, 1.0))
                least = min(least, chances[i])
            for i in range(previous, level):
                if chances[i] < p.edge_density or chances[i] == least:
                    state.edge[b, i, j] = True
                    state.edge_bits[b, i, j] = between(streams, b, p.edge_bits)
                    state.result_bits[b, i] *= p.inner_data
    return state


@kernel
def _ranks_s(app: Any) -> Array:
    """HEFT's upward ranks ``[n]``, with a task's own input and result counted in its time."""
    rank_s, places = np.zeros(len(app.run_s)), len(app.link_s)
    own_s, edge_s = app.link_s[0].mean(), app.link_s.sum() / (places * (places - 1))
    for j in range(len(rank_s) - 1, -1, -1):
        rank_s[j] += app.run_s[j].mean() + (app.task_bits[j] + app.result_bits[j]) * own_s
        for e in range(app.first_edge[j], app.first_edge[j + 1]):
            i = app.parent[e]
            rank_s[i] = max(rank_s[i], app.edge_bits[e] * edge_s + rank_s[j])
    return rank_s


@kernel
def _sorted(params: Array, drawn: Any) -> tuple[Any, Array]:
    """The state with its tasks by falling rank, and where each task went to ``[copies, n]``."""
    copies, n = drawn.task_bits.shape
    state, moved = _empty(copies, n, params[0].n_servers), np.zeros((copies, n), np.int64)
    for b in range(copies):
        app = application(params[0], drawn, b)
        rank_s, to = _ranks_s(app), moved[b]
        # Rounding and a stable sort keep equal ranks in order, and so a parent before its child.
        order = np.argsort(-np.rint(rank_s / max(rank_s.max(), 1e-300) * 1e12), kind="mergesort")
        for k, j in enumerate(order):
            to[j], state.rank_s[b, k], state.has_task[b, k] = k, rank_s[j], True
            state.task_bits[b, k], state.result_bits[b, k] = app.task_bits[j], app.result_bits[j]
            for place in range(len(app.link_s)):
                state.run_s[b, k, place] = app.run_s[j, place]
            for e in range(app.first_edge[j], app.first_edge[j + 1]):
                state.edge[b, to[app.parent[e]], k] = True
                state.edge_bits[b, to[app.parent[e]], k] = app.edge_bits[e]
        for m in range(params[0].n_servers):
            state.rate_bps[b, m] = drawn.rate_bps[b, m]
            state.link_s_per_bit[b, 1 + m] = app.link_s[0, 1 + m]
    return state, moved


@kernel
def _draw_sorted(params: Array, streams: Array) -> Any:
    """One call is quicker than two."""
    return _sorted(params, _draw(params, streams))[0]


class TaskGraphWorld(World[State]):
    runs_arrival_model = True
    #: The `task_names` of the slot before, for its picture.
    earlier_names: Sequence[str] = ()

    def __init__(self, config: TaskGraphConfig, random: Random, fields: Any) -> None:
        self._config, self._random, self._fields = config, random, fields
        self._arrivals = config.arrival_model and PartRunner(
            "arrival_model", config, random, fields["task_bits"].shape
        )

    def _pick(self) -> tuple[State, list[str]]:
        """One of the user's graphs for each copy, and the names of the first copy's tasks."""
        config, random, graphs = self._config, self._random, self._config.own_graphs
        state = _empty(len(random), self._fields["has_task"].size, config.n_servers)
        frequency_hz = _draw_servers(config.params, random.streams, state)
        picked = [graphs[int(at)] for at in random.uniform(0, len(graphs))]
        for b, graph in enumerate(picked):
            own, edges = (b, slice(len(graph.names))), (b, *graph.edges)
            state.run_s[own], state.has_task[own] = graph.run_s(frequency_hz[b]), True
            state.task_bits[own], state.result_bits[own] = graph.task_bits, graph.result_bits
            state.edge[edges], state.edge_bits[edges] = True, graph.edge_bits
        return state, picked[0].names

    def first(self) -> State:
        params, streams = self._config.params, self._random.streams
        if not (self._arrivals or self._config.graphs):
            return _draw_sorted(params, streams)
        drawn, names = self._pick() if self._config.graphs else (_draw(params, streams), [])
        if self._arrivals:
            drawn = drawn._replace(**self._arrivals.draw_tasks(self._fields))
        state, moved = _sorted(params, drawn)
        if names:
            self.earlier_names = self.task_names
            self.task_names = [names[j] for j in moved[0, : len(names)].argsort()]
        return state
