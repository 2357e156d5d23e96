"""Fixes in XML: SUMO's floating-car data, and GPX."""

import itertools
import re
import sys
from collections.abc import Iterator
from xml.parsers import expat

from mec_gym.errors import InputError
from mec_gym.files.fixes import DEGREES, PLANE, seconds, table_of
from mec_gym.files.rows import Row
from mec_gym.files.table import Table
from mec_gym.files.text import FilePath, xml_parser

_CHUNK_BYTES = 100_000
#: SUMO lists its options in a comment at the top. With this one, x is the longitude.
_GEO = re.compile(rb'fcd-output\.geo value="(true|1|yes|on)"', re.IGNORECASE)


class _Reader:
    """Turns tags into rows as they come, so that no tree of them fills the memory."""

    def __init__(self, path: FilePath, data: bytes) -> None:
        self.root = ""
        self._path, self._data = path, data
        self._rows: list[Row] = []
        self._time_s, self._tracks = 0.0, 0
        self._point: dict[str, str] = {}
        self._text: list[str] = []
        self._parser = xml_parser(path)
        self._parser.StartElementHandler = self._start_root

    def rows(self) -> Iterator[Row]:
        for at in range(0, len(self._data), _CHUNK_BYTES):
            end = at + _CHUNK_BYTES
            try:
                self._parser.Parse(self._data[at:end], end >= len(self._data))
            except InputError:
                raise
            except (expat.ExpatError, LookupError, ValueError) as error:
                problem = f"{error} is missing" if isinstance(error, KeyError) else error
                raise InputError(
                    f"{self._path}, line {self._parser.CurrentLineNumber} is damaged or cut off: "
                    f"{problem!s:.100}. Give a whole file, with a time and a position for each fix."
                ) from None
            yield from self._rows
            self._rows.clear()

    def _start_root(self, tag: str, _: dict[str, str]) -> None:
        self.root = tag.rpartition(":")[2]
        if self.root == "fcd-export":
            self._parser.StartElementHandler = self._start_sumo
        elif self.root == "gpx":
            self._parser.StartElementHandler = self._start_gpx
            self._parser.EndElementHandler = self._end_gpx
            self._parser.CharacterDataHandler = self._text.append
        else:
            raise InputError(
                f"{self._path} is XML of the kind <{tag:.60}>. Give GPX, or what SUMO writes with "
                "--fcd-output."
            )
        if f"</{tag}".encode() not in self._data[-_CHUNK_BYTES:].replace(b"\0", b""):
            raise InputError(
                f"{self._path} is cut off: it does not end with </{tag}>. Let the program that "
                "writes it finish, or copy it again."
            )

    def _add(self, device: str, time_s: float, first: str, second: str) -> None:
        cells = sys.intern(device), time_s, float(first), float(second)
        self._rows.append((self._parser.CurrentLineNumber, cells))

    def _start_sumo(self, tag: str, values: dict[str, str]) -> None:
        if tag == "timestep":
            parts = zip(values["time"].split(":")[::-1], (1, 60, 3600, 86_400), strict=False)
            self._time_s = sum(float(part) * size_s for part, size_s in parts)
        elif tag in ("vehicle", "person"):
            self._add(f"{tag} {values['id']}", self._time_s, values["x"], values["y"])

    def _start_gpx(self, tag: str, values: dict[str, str]) -> None:
        self._text.clear()
        if (name := tag.rpartition(":")[2]) == "trk":
            self._tracks += 1
        elif name == "trkpt":
            self._point = values

    def _end_gpx(self, tag: str) -> None:
        point = self._point
        if (name := tag.rpartition(":")[2]) == "time":
            point.setdefault("time", "".join(self._text).strip())
        elif name == "trkpt":
            device = f"{self._path}, track {self._tracks}"
            self._add(device, seconds(point["time"]), point["lat"], point["lon"])


def read_xml(path: FilePath, data: bytes) -> Table:
    """A device is one of SUMO's vehicles or persons, or a track of GPX."""
    reader = _Reader(path, data)
    rows = reader.rows()
    first = list(itertools.islice(rows, 1))  # the root's tag has then been read
    if reader.root == "gpx":
        coordinates = DEGREES
    else:
        is_geo = _GEO.search(data[:_CHUNK_BYTES].replace(b"\0", b""))
        coordinates = DEGREES[::-1] if is_geo else PLANE
    return table_of(path, coordinates, itertools.chain(first, rows))
