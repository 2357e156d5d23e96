"""``mec_gym/TaskGraph-v0``."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mec_gym.extend import Field, Head, Measure, Model, Outcome, Random, columns
from mec_gym.models.task_graph import dynamics, picture
from mec_gym.models.task_graph.config import TaskGraphConfig
from mec_gym.models.task_graph.generator import TaskGraphWorld
from mec_gym.models.task_graph.types import State


class TaskGraph(Model[TaskGraphConfig, State, Any]):
    """One device runs a graph of n dependent tasks, each by itself or on one of M servers.

    - Observation: ``run_s[n, 1 + M]`` (s) at each place, ``task_bits[n]`` and ``result_bits[n]``,
      ``edge[n, n]`` and ``edge_bits[n, n]`` from parent to child, ``rank_s[n]``, the radio's
      ``rate_bps[M]`` and ``link_s_per_bit[1 + M]``, and ``has_task[n]``.
    - Action: each task's ``place[n]``: 0 for the device, or a server from 1. Each place runs its
      tasks in the stored order, which is by falling rank.
    - Reward: minus the slot's cost over ``config.cost_scale``. That is the weighted sum of the
      application's latency (s) and the device's energy (J).
    - Episode end: truncation after ``episode_steps`` slots. Slots are independent.

    Examples:
        >>> env = gym.make("mec_gym/TaskGraph-v0", n_tasks=20, rate_bps="5..20 Mbps")
    """

    name = "TaskGraph"
    config_type = TaskGraphConfig
    state_type = State
    measure = Measure("application cost", "", 1)
    reported: Mapping[str, Measure] = {
        "added_latency_s": Measure("latency", "s", 1),
        "energy_j": Measure("energy", "J", 1),
    }

    def fields(self) -> list[Field]:
        """An observation shows up to ten times a field's scale."""
        config, n, m = self.config, self.config.most_tasks, self.config.n_servers
        slowest_hz = min(config.local_frequency_hz, np.min(config.server_frequency_hz))
        bits, link_s = config.task_bits[1], 1 / np.min(config.rate_bps)
        drawn = (
            config.task_cycles[1] / slowest_hz,
            bits,
            bits * config.result_ratio,
            config.edge_bits[1],
        )
        own = (
            (g.run_s(slowest_hz), g.task_bits, g.result_bits, g.edge_bits)
            for g in config.own_graphs
        )
        largest = [[values.max(initial=0) for values in graph] for graph in own]
        run_s, bits, result_bits, edge_bits = np.max(largest, axis=0) if largest else drawn
        run_s = run_s or 1
        send_s = (bits + result_bits + edge_bits) * max(link_s, 1 / config.backhaul_rate_bps)
        task: dict[str, Any] = {"axes": ("task",), "arrives": True}
        pair = task | {"axes": ("task", "task")}
        return [
            Field("run_s", (n, 1 + m), "amount", run_s, "s", arrives=True, axes=("task", "place")),
            Field("task_bits", (n,), "amount", bits or 1e6, "bit", **task),
            Field("result_bits", (n,), "amount", result_bits or 1e6, "bit", **task),
            Field("edge", (n, n), "flag", **pair),
            Field("edge_bits", (n, n), "amount", edge_bits or 1e6, "bit", **pair),
            Field("rank_s", (n,), "amount", max(n / 10, 1) * (run_s + send_s), "s", axes=("task",)),
            Field("rate_bps", (m,), "size", np.max(config.rate_bps), "bit/s", axes=("server",)),
            Field("link_s_per_bit", (1 + m,), "amount", link_s, "s/bit", axes=("place",)),
            Field("has_task", (n,), "flag", axes=("task",)),
        ]

    def heads(self) -> list[Head]:
        n, places = self.observation.fields["run_s"].shape
        return [Head("place", n, places, axis="task", picks="place")]

    def world(self, random: Random) -> TaskGraphWorld:
        return TaskGraphWorld(self.config, random, self.observation.fields)

    def execute(self, state: State, decision: Any) -> Outcome:
        return columns(dynamics.execute(self.params, state, *decision))

    def draw(self, figure: Any, world: Any, state: State, outcome: Outcome | None) -> None:
        p, names = self.params[0], world.earlier_names if outcome else world.task_names
        app = dynamics.application(p, State._make(each[None] for each in state), 0)
        sent = dynamics.messages(p, app, outcome["place"].copy()) if outcome else np.empty((0, 4))
        numbers = map(str, range(len(names), self.n_tasks))
        picture.draw(figure, app, [*names, *numbers], outcome, sent)
