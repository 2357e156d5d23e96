"""Fixes in the layouts of three well-known taxi traces, none of which has a header."""

import math
import re
import sys
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mec_gym.errors import InputError
from mec_gym.files.fixes import DEGREES, lines_of, seconds, table_of
from mec_gym.files.positions import LATITUDE, LONGITUDE
from mec_gym.files.rows import Row
from mec_gym.files.table import Table
from mec_gym.files.text import FilePath

#: A trace within so many degrees of a city is taken to be of that city.
_NEAR_DEG = 5
_ID, _TIME = r"(?P<id>[\w-]+)", r"(?P<time>\d{4}-\d\d-\d\d[ T][\d:.+Z-]+)"
_LAT, _LON = (rf"(?P<{name}>-?\d+(?:\.\d*)?)" for name in ("lat", "lon"))


class _Taxis(NamedTuple):
    name: str
    #: A line, in words and as a pattern. Without an id, the file is of one cab.
    layout: str
    pattern: re.Pattern[str]
    #: The city's latitude and longitude.
    city: tuple[float, float]


_TRACES = (
    _Taxis(
        "Rome",
        "id;date time;POINT(latitude longitude)",
        re.compile(rf"{_ID}; ?{_TIME}; ?POINT ?\({_LAT} {_LON}\)"),
        (41.9, 12.5),
    ),
    _Taxis(
        "San Francisco",
        "latitude longitude occupied unix_time",
        re.compile(rf"{_LAT}\s+{_LON}\s+[01]\s+(?P<time>\d{{10}})"),
        (37.8, -122.4),
    ),
    _Taxis(
        "T-Drive",
        "id,date time,longitude,latitude",
        re.compile(rf"{_ID}, ?{_TIME}, ?{_LON}, ?{_LAT}"),
        (39.9, 116.4),
    ),
)


def _rows(path: FilePath, data: bytes, taxis: _Taxis) -> Iterator[Row]:
    for number, text in lines_of(data):
        try:
            fix = found.groupdict() if (found := taxis.pattern.fullmatch(text)) else {}
            device = sys.intern(fix.get("id") or str(path))
            yield number, (device, seconds(fix["time"]), float(fix["lat"]), float(fix["lon"]))
        except (KeyError, ValueError):
            raise InputError(
                f"{path}, line {number}: {text!r:.80} is damaged or cut off. Write it as "
                f"{taxis.layout}, or remove it."
            ) from None


def _check_order(table: Table, taxis: _Taxis) -> None:
    """Nothing but the city shows that the latitude and the longitude are in the layout's order."""
    middle = [float(np.median(table.converted(each, "", "deg"))) for each in (LATITUDE, LONGITUDE)]
    doubt = (
        f"{table.source} has the layout of {taxis.name}'s taxis, {taxis.layout}, which puts it at "
        f"latitude {middle[0]:g} and longitude {middle[1]:g}. If those are swapped, give a table "
        "with a header that names device, timestamp, latitude and longitude."
    )
    if math.dist(middle[::-1], taxis.city) < _NEAR_DEG:
        raise InputError(doubt)
    if any(middle) and math.dist(middle, taxis.city) > _NEAR_DEG:
        warnings.warn(doubt, stacklevel=2)


def read_taxis(path: FilePath, data: bytes, first_line: str) -> Table | None:
    """None if the first line has none of the layouts."""
    for taxis in _TRACES:
        if taxis.pattern.fullmatch(first_line):
            table = table_of(path, DEGREES, _rows(path, data, taxis))
            _check_order(table, taxis)
            return table
    return None
