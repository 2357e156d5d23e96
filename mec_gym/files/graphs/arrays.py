"""A graph's numbers as arrays in SI units, with the units that the user gave where it has none."""

from typing import Any, NamedTuple

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError
from mec_gym.files.graphs.graph import Graph

#: Each parameter that gives a unit: when it is needed, and an example.
_UNITS = {
    "work_unit_cycles": ("its tasks' costs have no unit", "1 Mcycles"),
    "data_unit_bits": ("its edges' sizes have no unit", "1 KB"),
    "cycles_per_bit": ("its tasks have an input but no work", "1000 cycles/byte"),
}


class GraphArrays(NamedTuple):
    names: list[str]  # [n] with parents first
    cycles: Array  # [n] 0 where the times are measured
    measured_s: Array  # [n, 1 + M] 0 where they are not
    task_bits: Array  # [n]
    result_bits: Array  # [n]
    edges: tuple[Array, Array]  # [edges] each: the parents, and their children
    edge_bits: Array  # [edges]

    def run_s(self, frequency_hz: Array | float) -> Array:
        """Each task's time at each place ``[n, 1 + M]``, given the places' frequencies."""
        return np.asarray(self.measured_s + self.cycles[:, None] / frequency_hz)


def arrays(graph: Graph, config: Any) -> GraphArrays:
    """`config` has the parameters of `_UNITS`, ``n_servers`` and ``local_frequency_hz``."""

    def unit(name: str) -> float:
        if getattr(config, name) is None:
            why, example = _UNITS[name]
            raise InputError(f"{graph['name']}: {why}. Set {name}, as in '{name}={example}'.")
        return float(getattr(config, name))

    tasks, edges = graph["tasks"], graph["dependencies"]
    cycles, measured_s = np.zeros(len(tasks)), np.zeros((len(tasks), 1 + config.n_servers))
    for j, task in enumerate(tasks):
        if "task_cycles" in task:
            cycles[j] = task["task_cycles"]
        elif "cost" in task:
            cycles[j] = task["cost"] * unit("work_unit_cycles")
        elif "run_s" not in task:
            cycles[j] = task["task_bits"] * unit("cycles_per_bit")
        elif not isinstance(task["run_s"], list):
            cycles[j] = task["run_s"] * config.local_frequency_hz
        elif len(task["run_s"]) == 1 + config.n_servers:
            measured_s[j] = task["run_s"]
        else:
            raise InputError(
                f"{graph['name']}: task {task['name']!r:.60} has {len(task['run_s'])} times, and "
                f"n_servers is {config.n_servers}. Give the device's and each server's, or set "
                "n_servers."
            )
    number = {task["name"]: j for j, task in enumerate(tasks)}
    own = (np.array([task.get(key, 0.0) for task in tasks]) for key in ("task_bits", "result_bits"))
    parent, child = (np.array([number[e[end]] for e in edges], int) for end in ("source", "target"))
    bits = [
        e["size"] * unit("data_unit_bits") if "size" in e else e.get("edge_bits", 0) for e in edges
    ]
    return GraphArrays(
        list(number),
        cycles,
        measured_s,
        next(own),
        next(own),
        (parent, child),
        np.array(bits, float),
    )
