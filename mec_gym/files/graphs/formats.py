"""The tasks and edges of each format, as `graph.checked` takes them."""

import contextlib
import functools
import io
import itertools
import json
import re
from collections.abc import Callable
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from mec_gym.errors import InputError
from mec_gym.files.graphs.graph import MAX_EDGES, MAX_TASKS, OF_EDGE, OF_TASK, Graph, check_count
from mec_gym.files.text import check_size, xml_parser

Listed = tuple[list[Graph], list[Graph]]

#: pydot takes about half a minute for so many.
_MAX_DOT_BYTES = 1_000_000
_QUOTED_OR_COMMENT = re.compile(r'"(?:\\.|[^"\\])*"|//.*|^#.*|/\*[\s\S]*?\*/', re.MULTILINE)


def _bits(size_bytes: Any, owner: str) -> float:
    return 8 * float(OF_EDGE["size"].validate(f"the size in bytes of {owner}", size_bytes))


def _unquoted(text: Any) -> str:
    return re.sub(r'^"(.*)"$', r"\1", str(text)).replace('\\"', '"')


def _dot_statements(text: str) -> Any:
    import pydot

    check_size("it", len(text), _MAX_DOT_BYTES)
    if _QUOTED_OR_COMMENT.sub("", text).count("{") > 1:
        raise InputError("it has subgraphs or several graphs. List one graph's tasks and edges.")
    with contextlib.redirect_stdout(io.StringIO()) as complaint:  # pydot prints its errors
        graphs = pydot.graph_from_dot_data(text)
    if not graphs:
        problem = complaint.getvalue().strip().rpartition("\n")[2]
        raise InputError(f"its DOT is damaged or cut off: {problem:.200}. Mend that line.")
    if str(graphs[0].get_type()).lower() != "digraph":
        raise InputError("its edges have no direction. Write a digraph, with parent -> child.")
    return graphs[0]


@functools.lru_cache(maxsize=1000)  # a command makes its model several times
def from_dot(text: str) -> Listed:
    """daggen's: a node's ``size`` is in flop, which count as cycles, and an edge's in bytes.

    In Wang et al.'s, ``size`` and ``expect_size`` are a task's input and result in bytes. Their
    edges repeat the parent's result, which returns to the device anyway, so those carry nothing.
    """

    def entries(item: Any) -> Graph:
        return {key: _unquoted(value) for key, value in item.get_attributes().items()}

    dot, tasks, edges = _dot_statements(text), dict[str, Graph](), []
    for node in dot.get_nodes():
        if node.get_name().lower() not in ("node", "edge", "graph"):
            name = _unquoted(node.get_name())
            tasks.setdefault(name, {}).update(entries(node), name=name)
        elif node.get_name().lower() != "graph" and entries(node).keys() & (OF_TASK | OF_EDGE):
            raise InputError(f"it sets sizes in {node.get_name()} [...]. Give each its own.")
    is_wangs = any("expect_size" in task for task in tasks.values())
    for name, task in tasks.items():
        if is_wangs:
            for ours, theirs in (("task_bits", "size"), ("result_bits", "expect_size")):
                task[ours] = _bits(task.pop(theirs, None), f"task {name!r:.60} ({theirs})")
        elif "size" in task:
            task["task_cycles"] = task.pop("size")
    for edge in dot.get_edges():
        source, target, own = *map(_unquoted, edge.obj_dict["points"]), entries(edge)
        if "size" in own:
            size, owner = own.pop("size"), f"the edge {source!r:.60} → {target!r:.60}"
            own["edge_bits"] = 0 if is_wangs else _bits(size, owner)
        edges.append(own | {"source": source, "target": target})
    return list(tasks.values()), edges


def from_mapping(graph: Any) -> Listed:
    """SAGA's: each task has a ``cost`` and each edge a ``size``, without units."""
    try:
        graph = graph.get("task_graph", graph)
        tasks, edges = graph["tasks"], graph["dependencies"]
        return (
            [{**task, "name": task["name"]} for task in tasks],
            [{**edge, "source": edge["source"], "target": edge["target"]} for edge in edges],
        )
    except (AttributeError, KeyError, TypeError) as error:
        problem = f"lacks {error}" if isinstance(error, KeyError) else "is no task graph"
        raise InputError(
            f'it {problem}. Give "tasks" with a "name" and a "cost" each, and "dependencies" with '
            'a "source", a "target" and a "size".'
        ) from None


def from_json(text: str) -> Listed:
    try:
        graph = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"its JSON is damaged or cut off: {error}. Mend that place.") from None
    return from_mapping(graph)


def from_networkx(graph: Any) -> Listed:
    """A ``weight`` stands for a task's ``cost`` or an edge's ``size``, unless it has our keys."""

    def entries(own: Graph, known: Graph, plain: str) -> Graph:
        is_plain = not own.keys() & (known.keys() - {"task_bits", "result_bits"})
        return {plain if key == "weight" and is_plain else key: value for key, value in own.items()}

    if not graph.is_directed():
        raise InputError("its edges have no direction. Give a networkx.DiGraph.")
    check_count(len(graph), "tasks", MAX_TASKS)
    check_count(graph.number_of_edges(), "edges", MAX_EDGES)
    tasks = [entries(own, OF_TASK, "cost") | {"name": name} for name, own in graph.nodes(data=True)]
    edges = graph.edges(data=True)
    return tasks, [
        entries(own, OF_EDGE, "size") | {"source": s, "target": t} for s, t, own in edges
    ]


def _xml(text: str) -> ElementTree.Element:
    builder, parser = ElementTree.TreeBuilder(), xml_parser("it")
    parser.StartElementHandler = lambda tag, values: builder.start(tag.split(":")[-1], values)
    parser.EndElementHandler = lambda tag: builder.end(tag.split(":")[-1])
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(f"its XML is damaged or cut off: {error}. Give a whole file.") from None
    return builder.close()


def _files(job: ElementTree.Element, link: str) -> dict[str | None, float]:
    """The bits of each file that a job reads (``input``) or writes (``output``)."""
    uses = (use for use in job.findall("uses") if use.get("link") in (link, "inout"))
    sizes = {use.get("file", use.get("name")): use.get("size") for use in uses}
    return {f: _bits(size, f"{f!r:.60} in job {job.get('id')}") for f, size in sizes.items()}


def from_dax(text: str) -> Listed:
    """Pegasus's: ``runtime`` is the time on the device, and an edge has the files that it shares.

    Their sizes are the parent's. A job's other files are its own input and its result.
    """
    if (root := _xml(text)).tag != "adag":
        raise InputError(f"it is XML of the kind <{root.tag:.60}>. Give Pegasus's DAX, an <adag>.")
    jobs = root.findall("job")
    reads, writes = ({j.get("id"): _files(j, link) for j in jobs} for link in ("input", "output"))
    received, sent, edges = set[Any](), set[Any](), []
    for child in root.findall("child"):
        for source, target in ((p.get("ref"), child.get("ref")) for p in child.findall("parent")):
            shared = sorted(writes.get(source, {}).keys() & reads.get(target, {}).keys(), key=str)
            sent.update(itertools.product([source], shared))
            received.update(itertools.product([target], shared))
            bits = sum(writes[source][file] for file in shared)
            edges.append({"source": source, "target": target, "edge_bits": bits})
    tasks = [
        {
            "name": name or "",
            "run_s": job.get("runtime", job.findtext("profile[@key='runtime']")),
            "task_bits": sum(b for f, b in reads[name].items() if (name, f) not in received),
            "result_bits": sum(b for f, b in writes[name].items() if (name, f) not in sent),
        }
        for name, job in ((job.get("id"), job) for job in jobs)
    ]
    return tasks, edges


BY_SUFFIX: dict[str, Callable[[str], Listed]] = {".dot": from_dot, ".gv": from_dot}
BY_SUFFIX |= {".json": from_json, ".dax": from_dax, ".xml": from_dax}


def reader(suffix: str, text: str) -> Callable[[str], Listed] | None:
    """The format of a file by its suffix, or else by its text. None stands for a table."""
    is_dot = re.search(r"^(strict +)?(di)?graph\b[^{,;]{0,200}{", text, re.I | re.M)
    by_text = {"{": from_json, "[": from_json, "<": from_dax}.get(text[:1])
    return BY_SUFFIX.get(suffix) or by_text or (from_dot if is_dot else None)
