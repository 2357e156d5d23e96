"""Fixes as the rows of a table, whichever format they come from.

A *fix* is one device's position at one time.
"""

import dataclasses
import datetime
import io
from collections.abc import Iterable, Iterator, Sequence

from mec_gym.files import times
from mec_gym.files.columns import Column
from mec_gym.files.grids import Grid
from mec_gym.files.headers import Header
from mec_gym.files.positions import LATITUDE, LONGITUDE, X, Y
from mec_gym.files.rows import Row
from mec_gym.files.table import Table
from mec_gym.files.text import FilePath, encoding_of

#: A device is absent between two fixes that lie further apart.
GAP_S = 300
_KINDS = ("device", "vehicle", "taxi", "cab", "bus", "car", "user", "person", "node", "ue", "track")
#: A plain ``id`` comes late, since it may only number the rows.
DEVICE = Column(
    "device",
    aliases=(*(f"{kind} id" for kind in _KINDS), *_KINDS, "trajectory id", "id", "name"),
    is_text=True,
)
TIME = dataclasses.replace(times.TIME, aliases=(*times.TIME.aliases, "timestep time"))
COLUMNS = (DEVICE, TIME, times.DATE, *times.CALENDAR, X, Y, LATITUDE, LONGITUDE)
DEGREES, PLANE = (LATITUDE.name, LONGITUDE.name), ("x", "y")


def table_of(path: FilePath, coordinates: Sequence[str], rows: Iterable[Row]) -> Table:
    """Each row's cells are a device, a time in seconds, and the two `coordinates`."""
    header = Header((0, [DEVICE.name, TIME.name, *coordinates]))
    return Table(Grid(str(path), header, rows), COLUMNS)


def lines_of(data: bytes) -> Iterator[tuple[int, str]]:
    """The lines that are not empty or comments, each with its number."""
    lines = io.TextIOWrapper(io.BytesIO(data), encoding_of(data[:4096]), errors="replace")
    for number, line in enumerate(lines, 1):
        if (text := line.strip("\ufeff\x1a \t\n")) and text[0] != "#":
            yield number, text


def seconds(text: str) -> float:
    """A number of seconds, or an ISO time as seconds since 1970. Raises `ValueError` otherwise."""
    if ":" not in text:
        return float(text)
    moment = datetime.datetime.fromisoformat(text)
    return (moment if moment.tzinfo else moment.replace(tzinfo=datetime.UTC)).timestamp()
