"""Parameters."""

import functools
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pydantic

from mec_gym.extend import Config, Each, Range, count, flag, number, weight
from mec_gym.files.graphs import OwnGraphs
from mec_gym.files.graphs.arrays import GraphArrays, arrays
from mec_gym.files.graphs.graph import MAX_TASKS


class TaskGraphConfig(Config):
    has_paper: ClassVar[bool] = False
    derived: ClassVar[tuple[str, ...]] = ("uplink_queues", "downlink_queues")
    solve_parameter: ClassVar[str | None] = "graphs"
    overridden: ClassVar[dict[str, str]] = {
        "graphs": "n_tasks graph_width edge_density task_cycles task_bits result_ratio inner_data "
        "edge_bits",
        "graphs=none": "work_unit_cycles data_unit_bits cycles_per_bit",
    }
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "standard": {},
        "chain": {
            "n_servers": 1,
            "graph_width": 1,
            "inner_data": False,
            "task_bits": (1e6, 6e6),
            "result_ratio": 0.01,
            "edge_bits": (1e5, 4e6),
        },
        "classic": {"task_bits": 0, "queues": "none", "energy_weight": 0},
    }

    episode_steps: int = count(20, "Slots in an episode, one application each", limits=(1, 1e9))
    n_tasks: int = count(15, "Tasks of an application", limits=(1, MAX_TASKS))
    n_servers: int = count(2, "Edge servers", limits=(1, 100))
    graph_width: float = number(3, "", "Mean tasks of a level; 1 gives a chain", limits=(1, 1e6))
    edge_density: float = number(0.3, "", "Chance of an edge to the next level", limits=(0, 1))
    task_cycles: Range = number((1e7, 1e8), "cycles", "Work of a task")
    task_bits: Range = number((4e4, 4e5), "bit", "A task's own input, on the device", zero=True)
    result_ratio: float = number(0.1, "", "A task's result over its input", limits=(0, 1e3))
    inner_data: bool = flag(True, "If false, only first tasks have inputs, and last ones results")
    edge_bits: Range = number((4e4, 4e5), "bit", "Data from a task to its child", zero=True)
    local_frequency_hz: float = number(1e9, "Hz", "The device's CPU frequency")
    server_frequency_hz: Range | Each = number(
        (2e9, 4e9), "Hz", "A server's frequency, drawn for each slot", each="n_servers"
    )
    rate_bps: Range | Each = number(
        (4e6, 1e7), "bit/s", "Rate to and from a server, drawn for each slot", each="n_servers"
    )
    backhaul_rate_bps: float = number(1e7, "bit/s", "Rate between two servers")
    queues: Literal["both", "uplink", "none"] = pydantic.Field(
        "both", description="Radio directions with one message at a time: both, uplink or none"
    )
    cpu_power_w: float = number(0.5, "W", "Power of the device while it computes", zero=True)
    transmit_power_w: float = number(1.258, "W", "Power of the device while it sends", zero=True)
    receive_power_w: float = number(1.181, "W", "Power of the device while it receives", zero=True)
    latency_weight: float = weight(1, "Cost of a second of the application's latency")
    energy_weight: float = weight(0.5, "Cost of a joule")
    graphs: OwnGraphs = pydantic.Field(None, description="Your own: a file, a folder or NetworkX")
    work_unit_cycles: float | None = number(None, "cycles", "A task's cost of 1 in your graphs")
    data_unit_bits: float | None = number(None, "bit", "An edge's size of 1 in your graphs")
    cycles_per_bit: float | None = number(
        None, "cycles/bit", "Work per bit, where your tasks have only an input"
    )

    @functools.cached_property
    def own_graphs(self) -> list[GraphArrays]:
        return [arrays(graph, self) for graph in self.graphs.each] if self.graphs else []

    @pydantic.model_validator(mode="after")
    def _check_units(self) -> Self:
        _ = self.own_graphs
        return self

    def task_file_parameter(self) -> str | None:
        return "graphs" if self.graphs else None

    @property
    def most_tasks(self) -> int:
        return max((len(graph.names) for graph in self.own_graphs), default=self.n_tasks)

    @property
    def uplink_queues(self) -> bool:
        return self.queues != "none"

    @property
    def downlink_queues(self) -> bool:
        return self.queues == "both"

    @property
    def cost_scale(self) -> float:
        """The cost of running a mean application on the device."""
        drawn_s = self.n_tasks * np.mean(self.task_cycles) / self.local_frequency_hz
        own_s = [graph.run_s(self.local_frequency_hz)[:, 0].sum() for graph in self.own_graphs]
        local_s = float(np.mean(own_s or drawn_s))
        return local_s * (self.latency_weight + self.energy_weight * self.cpu_power_w) or 1
