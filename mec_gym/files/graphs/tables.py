"""A graph as a table of tasks and a table of edges: two files, or two sheets of a workbook."""

import dataclasses
import itertools
import re
from pathlib import Path

from mec_gym.errors import InputError
from mec_gym.files.columns import Column
from mec_gym.files.graphs.formats import Listed
from mec_gym.files.graphs.graph import MAX_BYTES, OF_EDGE, OF_TASK, Graph
from mec_gym.files.grids import is_workbook
from mec_gym.files.table import Table
from mec_gym.files.tasks import KNOWN, NAME
from mec_gym.files.text import read_bytes

_CYCLES, _INPUT = (dataclasses.replace(c, limits=OF_TASK[c.name].limits) for c in KNOWN[:2])
_RESULT = Column(
    "result_bits",
    "bit",
    stems=("result", "result size", "output", "output size"),
    like="result|out",
)
_RUN = Column("run_s", "s", stems=("run", "run time", "time"), like="runtime|duration")
#: Measured times, from the device's on. The model has at most 100 servers.
_RUNS = [Column(f"run_s_{place}", "s", stems=(f"run {place}",)) for place in range(101)]
_ENDS = (
    Column("source", aliases=("parent", "from", "src", "predecessor"), is_text=True),
    Column("target", aliases=("child", "to", "dst", "successor"), is_text=True),
)
_DATA = Column(
    "edge_bits",
    "bit",
    ("bits",),
    ("edge", "data", "size", "data size", "weight"),
    OF_EDGE["edge_bits"].limits,
    scaled=(("bytes", "B"),),
    like=".",
)


def other_table(path: Path, word: str, other: str) -> Path | None:
    """The file beside it whose name has `other` for the last `word`, in any letter case."""
    name = re.sub(f"(.*){word}", rf"\g<1>{other}", path.name.lower())
    beside = path.parent.iterdir() if word in path.name.lower() else ()
    return next((file for file in sorted(beside) if file.name.lower() == name), None)


def _rows(table: Table, texts: tuple[Column, ...], numbers: list[Column]) -> list[Graph]:
    columns = {column.name: table.texts(column) for column in texts}
    columns |= {c.name: table.numbers(c).tolist() for c in numbers if c in table}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def from_tables(path: Path, data: bytes) -> Listed:
    """The edges of ``app_tasks.csv`` are in ``app_edges.csv``."""
    beside = other_table(path, "tasks", "edges")
    if not (beside or is_workbook(data)):
        raise InputError(
            f"{path} is no DOT, JSON or DAX, and no table of edges lies beside it. Name a graph's "
            "two tables alike, as app_tasks.csv and app_edges.csv, or make them two sheets."
        )
    table = Table.read(path, [NAME, _CYCLES, _RUN, _INPUT, _RESULT, *_RUNS], data)
    measured = list(itertools.takewhile(table.__contains__, _RUNS))
    tasks = _rows(table, (NAME,), [_CYCLES, _RUN, _INPUT, _RESULT, *measured])
    for task in tasks if measured else ():
        task["run_s"] = [task.pop(column.name) for column in measured]
    table = Table.read(beside or path, [*_ENDS, _DATA], read_bytes(beside or path, MAX_BYTES))
    has_no_edges = not len(table) and all(end in table for end in _ENDS)
    return tasks, [] if has_no_edges else _rows(table, _ENDS, [_DATA])
