"""A user's task graphs: from a file, a folder of files, or NetworkX."""

import contextlib
import functools
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from mec_gym.errors import InputError
from mec_gym.files.data import FromFile
from mec_gym.files.graphs import formats
from mec_gym.files.graphs.graph import MAX_BYTES, Graph, check_count, checked
from mec_gym.files.graphs.tables import from_tables, other_table
from mec_gym.files.grids import is_workbook
from mec_gym.files.text import decode, read_bytes

#: The tasks and edges of all graphs, since each run folder stores them.
_MAX_ENTRIES = 500_000
_TABLES = (".csv", ".tsv", ".xlsx")
_SUFFIXES = (*formats.BY_SUFFIX, *_TABLES)


@dataclass(frozen=True, repr=False)
class Graphs:
    """Checked graphs as a value, so that a configuration outlives their files."""

    #: The name of the file or folder, as a label only.
    file: str
    #: A list of `Graph` in JSON.
    content: str

    @functools.cached_property
    def each(self) -> list[Graph]:
        return list(json.loads(self.content))

    def __len__(self) -> int:
        return len(self.each)

    def __repr__(self) -> str:
        return f"{self.file} ({len(self):,} graph{'s' * (len(self) > 1)})"

    def as_dict(self) -> dict[str, Any]:
        return {"file": self.file, "graphs": self.each}


@contextlib.contextmanager
def _naming(source: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _of_file(path: Path) -> Graph:
    data = read_bytes(path, MAX_BYTES)
    text = "" if is_workbook(data) else decode(path, data).strip()
    if read := formats.reader(path.suffix.lower(), text):
        with _naming(path):
            return checked(path.name, *read(text))
    if tasks_file := other_table(path, "edges", "tasks"):
        path, data = tasks_file, read_bytes(tasks_file, MAX_BYTES)
    listed = from_tables(path, data)  # a table names itself in its errors
    with _naming(path):
        return checked(path.name, *listed)


def _files(path: Path) -> list[Path]:
    """A folder stands for its files with a known suffix, and a pair of tables for one graph."""
    try:
        if not path.is_dir():
            return [path]
        files = [
            f for f in path.iterdir() if f.suffix.lower() in _SUFFIXES and f.name[0] not in ".~"
        ]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if not files:
        raise InputError(
            f"The folder {path} has no graph. Add files that end in {', '.join(_SUFFIXES)}."
        )
    edges = {f for f in files if f.suffix.lower() in _TABLES and other_table(f, "edges", "tasks")}
    return sorted(set(files) - edges)


def _of_object(given: Any, number: int) -> Graph:
    """A NetworkX graph, or a dict as in JSON."""
    is_networkx = hasattr(given, "is_directed")
    if not (is_networkx or isinstance(given, Mapping)):
        raise InputError(
            f"graphs cannot hold {given!r:.60}: give a file, a folder, or NetworkX graphs."
        )
    name = str((given.name if is_networkx else given.get("name")) or f"graph {number}")
    with _naming(name):
        return checked(
            name, *(formats.from_networkx if is_networkx else formats.from_mapping)(given)
        )


def _gathered(label: str, graphs: Iterable[Graph]) -> Graphs:
    kept, entries = [], 0
    for graph in graphs:
        kept.append(graph)
        entries += len(graph["tasks"]) + len(graph["dependencies"])
        with _naming(f"{label}, up to {graph['name']}"):
            check_count(entries, "tasks and edges", _MAX_ENTRIES)
    if not kept:
        raise InputError("graphs is empty. Give at least one graph, or None for random ones.")
    return Graphs(label, json.dumps(kept))


class _FromGraphs(FromFile):
    def load(self, value: Any, name: str) -> Any:
        if value is None or isinstance(value, Graphs):
            return value
        if isinstance(value, str | os.PathLike) and value != "":
            if isinstance(value, str) and value.lower() == "none":
                return None
            path = Path(os.path.expanduser(value))  # noqa: PTH111 (it leaves an unknown ~name)
            return _gathered(path.absolute().name, map(_of_file, _files(path)))
        if isinstance(value, Mapping) and value.keys() == {"file", "graphs"}:  # as it is stored
            name, value = str(value["file"]), value["graphs"]
        listed = value if isinstance(value, list | tuple | Iterator) else [value]
        return _gathered(name, (_of_object(each, i) for i, each in enumerate(listed, 1)))


OwnGraphs = Annotated[Graphs | None, _FromGraphs((), lambda table: {})]
