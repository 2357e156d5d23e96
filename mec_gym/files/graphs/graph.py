"""One task graph as plain data, whichever format it came from. It is SAGA's JSON, with more keys.

``{"name": ..., "tasks": [{"name": ..., ...}], "dependencies": [{"source": ..., "target": ...}]}``
"""

import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mec_gym.core.configuration.parameters import Parameter
from mec_gym.errors import InputError

Graph = dict[str, Any]

#: The state has an entry for each pair of tasks.
MAX_TASKS, MAX_EDGES = 2000, 100_000
#: Of one file.
MAX_BYTES = 20_000_000
_BITS, _NO_UNIT = Parameter("number", "bit", (0, 1e15)), Parameter("number", limits=(0, 1e18))
#: The numbers that a task and an edge may have. ``cost`` and ``size`` have no unit.
OF_TASK = {
    "task_cycles": Parameter("number", "cycles", (0, 1e18)),
    "run_s": Parameter("number", "s", (0, 1e9)),
    "cost": _NO_UNIT,
    "task_bits": _BITS,
    "result_bits": _BITS,
}
OF_EDGE = {"edge_bits": _BITS, "size": _NO_UNIT}
_WORK = ("task_cycles", "run_s", "cost")
#: Any other key that sounds like one of those is warned of.
_LIKE_DATA = re.compile(r"bit|byte|(?<!font)size|data|weight|cost|input|output|result", re.I)


def check_count(count: int, what: str, limit: int) -> None:
    if count > limit:
        raise InputError(
            f"it has {count:,} {what}, which is past the limit of {limit:,}. Give a part of it, or "
            "merge small tasks."
        )


def _numbers(owner: str, given: Mapping[str, Any], known: Mapping[str, Parameter]) -> Graph:
    """The known entries in SI units. Only ``run_s`` may be a list, with a time for each place."""
    found: Graph = {}
    for key in (key for key in known if key in given):
        label, value = f"the {key} of {owner}", given[key]
        if key == "run_s" and isinstance(value, list | tuple | np.ndarray):
            found[key] = [known[key].validate(label, each) for each in np.ravel(value).tolist()]
        else:
            found[key] = known[key].validate(label, value)
    for key in given.keys() - known.keys():
        if _LIKE_DATA.search(str(key)):
            remedy = f"If it is to count, name it as one of {', '.join(known)}."
            warnings.warn(f"A graph's {key!r:.60} is not used. {remedy}", stacklevel=1)
    return found


def _tasks(listed: Iterable[Mapping[str, Any]]) -> dict[str, Graph]:
    tasks: dict[str, Graph] = {}
    for given in listed:
        if (name := str(given["name"])) in tasks or not name:
            raise InputError(
                f"the name {name!r:.60} is empty or used twice. Give each task its own."
            )
        tasks[name] = own = _numbers(f"task {name!r:.60}", given, OF_TASK)
        work = [key for key in _WORK if key in own]
        if len(work) > 1 or not (work or "task_bits" in own):
            raise InputError(
                f"task {name!r:.60} has {' and '.join(work) or 'no work'}. Give it one of "
                f"{', '.join(_WORK)}."
            )
    if not tasks:
        raise InputError("it has no tasks. Give at least one.")
    return tasks


def _edges(listed: Iterable[Mapping[str, Any]], tasks: Graph) -> dict[tuple[str, str], Graph]:
    """An edge that is listed twice alike, as daggen may write it, counts once."""
    edges: dict[tuple[str, str], Graph] = {}
    for given in listed:
        ends = str(given["source"]), str(given["target"])
        label = f"the edge {ends[0]!r:.60} → {ends[1]!r:.60}"
        for end in (end for end in ends if end not in tasks):
            raise InputError(
                f"{label} names the unknown task {end!r:.60}. Add it, or mend the name."
            )
        own = _numbers(label, given, OF_EDGE)
        if len(own) > 1 or edges.setdefault(ends, own) != own:
            raise InputError(f"{label} has two sizes. Give it once, with their sum.")
    return edges


def checked(name: str, tasks: list[Graph], dependencies: list[Graph]) -> Graph:
    """The graph with its numbers checked, and its tasks in their order but for parents first."""
    import networkx as nx

    check_count(len(tasks), "tasks", MAX_TASKS)
    check_count(len(dependencies), "edges", MAX_EDGES)
    named = _tasks(tasks)
    edges, place = _edges(dependencies, named), {task: i for i, task in enumerate(named)}
    graph = nx.DiGraph(list(edges))
    graph.add_nodes_from(named)
    if not nx.is_directed_acyclic_graph(graph):
        cycle = [source for source, _ in nx.find_cycle(graph)]
        raise InputError(
            f"it has the cycle {' → '.join([*cycle, cycle[0]]):.300}. Remove one of those edges."
        )
    order = nx.lexicographical_topological_sort(graph, place.get)
    return {
        "name": name,
        "tasks": [{"name": task, **named[task]} for task in order],
        "dependencies": [{"source": s, "target": t, **own} for (s, t), own in edges.items()],
    }
