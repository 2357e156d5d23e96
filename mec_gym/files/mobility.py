"""A mobility trace: the fixes of moving devices, from a file or a folder of files."""

import functools
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError
from mec_gym.files.data import Data, FromFile
from mec_gym.files.fixes import COLUMNS, DEVICE, GAP_S, TIME, lines_of
from mec_gym.files.fixes_ns2 import read_ns2
from mec_gym.files.fixes_taxis import read_taxis
from mec_gym.files.fixes_xml import read_xml
from mec_gym.files.grids import find_grid
from mec_gym.files.positions import LATITUDE, X, coordinates
from mec_gym.files.table import Table
from mec_gym.files.text import check_size, decode, read_bytes
from mec_gym.files.times import DATE, moments

#: As a value of ``mobility``, it names the trace that ships with the package, and no file.
SAMPLE = "sample"
_SAMPLE_FILE = Path(__file__).with_name("sumo_grid.csv")
#: A speed in coordinates a second. In metres it is a crawl, and in degrees three times sound's.
_UNIT_SPEED = 0.01
#: A larger trace is not read again while its files stay the same.
_REMEMBERED_BYTES = 1_000_000
_NOT_FIXES = re.compile(r"[._]|readme|licen[sc]e", re.IGNORECASE)


def _check_end(path: Path, data: bytes) -> None:
    """A last line without a line break is cut off if all lines that begin like it go on.

    Among a few lines, that must be by a whole cell, since their numbers may differ in length.
    """
    tail = data[-100_000:].translate(None, b"\0\r")
    *lines, last = re.sub(rb"\d", b"0", tail).split(b"\n")
    rests = [line.removeprefix(last) for line in lines if last and line.startswith(last)]
    if rests and all(re.search(rb"\S" if len(lines) > 20 else rb"[;,]", rest) for rest in rests):
        raise InputError(
            f"{path} is cut off in its last line, {tail[-len(last) :].decode('latin-1')!r:.80}. "
            "Copy the file again, or remove that line. If it is whole, end it with a line break."
        )


def _table(path: Path) -> Table:
    """The format is told by the content, whatever the file's name."""
    data = read_bytes(path)
    if data.startswith((b"\x1f\x8b", b"BZh")):
        raise InputError(f"{path} is compressed. Unpack it, and give what it holds.")
    _, first_line = next(lines_of(data), (0, ""))
    if first_line.startswith("<"):
        return read_xml(path, data)
    _check_end(path, data)
    if first_line.startswith("$"):
        return read_ns2(path, data)
    if first_line.startswith("timestep_time"):  # SUMO writes a row for a step without vehicles
        data = re.sub(r"\n[\d.:]+[;,]{3,}(?=\n|\Z)", "\n", decode(path, data)).encode()
    if (taxis := read_taxis(path, data, first_line)) is not None:
        return taxis
    grid = find_grid(path, data, COLUMNS)
    del data  # the cells need its memory
    return Table(grid, COLUMNS)


def _columns(table: Table, numbers: dict[str, int]) -> dict[str, Array]:
    """`numbers` has the number of each device's name, and gains those that are new."""
    if not len(table):
        raise InputError(f"{table.source} has no fixes. Give devices, times and positions.")
    if DEVICE not in table:
        raise table.lacks("a column that names the device, such as device, vehicle_id or id")
    names = table.texts(DEVICE)
    if "" in names:
        raise table.error(names.index(""), DEVICE, "the device is missing; fill it in")
    devices = np.array([numbers.setdefault(name, len(numbers)) for name in names], float)
    if (found := moments(table, TIME, DATE)) is None:
        raise table.lacks("the column time_s or timestamp")
    return {DEVICE.name: devices, TIME.name: found.times_s, **coordinates(table)}


def _in_order(source: str, columns: Mapping[str, Array]) -> dict[str, Array]:
    """By device and then by time, which starts at 0. A device keeps one fix for each time."""
    values = np.array(list(columns.values()))
    if LATITUDE.name in columns:  # a receiver without a signal writes 0, 0
        values = values[:, values[2:].any(axis=0)]
    values[0] = np.unique(values[0], return_inverse=True)[1]
    values[1] = (values[1] - values[1].min(initial=np.inf)).round(6)
    values = values[:, np.lexsort(values[1::-1])]
    changes = np.diff(values, prepend=np.nan) != 0
    is_new = changes[:2].any(axis=0)
    if (clashes := (~is_new & changes[2:].any(axis=0)).sum()) > len(is_new) / 100:
        warnings.warn(
            f"{source}: {clashes:,} fixes put a device in a second place at one time, and are left "
            "out. Give finer times, or head the column that tells the devices apart as device.",
            stacklevel=2,
        )
    return dict(zip(columns, values[:, is_new], strict=True))


def _check_movement(source: str, columns: Mapping[str, Array], says_metres: bool) -> None:
    """Some device must have a path, and the usual speed must fit the coordinates' unit."""
    devices, times_s, first, second = columns.values()
    joined = (np.diff(devices) == 0) & (np.diff(times_s) <= GAP_S)
    if not joined.any():
        raise InputError(
            f"{source} has no device with two fixes within {GAP_S} s, so nobody has a path. Check "
            "the unit of its times, and head the column that tells the devices apart as device."
        )
    speeds = np.hypot(np.diff(first), np.diff(second))[joined] / np.diff(times_s)[joined]
    usual = float(np.median(speeds[speeds > 0])) if speeds.any() else 0
    example = f"such as {first[0]:.9g}, {second[0]:.9g}"
    if LATITUDE.name in columns:
        if usual > _UNIT_SPEED:
            raise InputError(
                f"{source}: its positions, {example}, change by {usual:.2g} degrees a second. If "
                "they are metres, head them x_m and y_m, or run SUMO without --fcd-output.geo."
            )
    elif not says_metres and max(abs(first).max(), abs(second).max()) <= 180:
        spread = np.hypot(first.std(), second.std())
        if 0 < usual < _UNIT_SPEED / 3 or 0 < spread < 0.1:
            raise InputError(
                f"{source}: its x and y, {example}, look like degrees. If they are, head the "
                "columns longitude and latitude (SUMO's x is the longitude), or give SUMO's XML "
                "with the comment at its top. If they are metres, head them x_m and y_m."
            )


def _trace(source: str, tables: Iterable[Table]) -> dict[str, Array]:
    """Devices are numbered from 0, in the order in which they first appear."""
    numbers: dict[str, int] = {}
    parts, says_metres = [], True
    for table in tables:
        parts.append(_columns(table, numbers))
        if parts[-1].keys() != parts[0].keys():
            raise InputError(f"{source} mixes degrees and metres. Move {table.source} out of it.")
        if X in table:
            says_metres &= bool(table.symbol(X)) or table.heading(X).lower() == X.name
        del table  # its cells take far more memory than the columns
    del numbers  # the names lie among those cells, and keep their memory from being returned
    columns = _in_order(source, {name: np.hstack([p[name] for p in parts]) for name in parts[0]})
    _check_movement(source, columns, says_metres)
    return columns


def _read(path: Path, files: Iterable[Path]) -> Data:
    return Data.of(path.resolve().name, _trace(str(path), map(_table, files)))


@functools.lru_cache(maxsize=2)
def _remembered(path: Path, files: tuple[Path, ...], _versions: tuple[Any, ...]) -> Data:
    return _read(path, files)


def _of_path(path: Path) -> Data:
    """A folder stands for its files, but for empty and hidden ones and notes such as README."""
    try:
        files = [path]
        if path.is_dir():
            files = [f for f in sorted(path.iterdir()) if not _NOT_FIXES.match(f.name)]
            files = [f for f in files if f.is_file() and f.stat().st_size]
        versions = [(s.st_size, s.st_mtime_ns, s.st_ino) for s in map(Path.stat, files)]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if not files:
        raise InputError(f"The folder {path} has no file of fixes. Give one that has, or a file.")
    check_size(path, size := sum(version[0] for version in versions))
    if size > _REMEMBERED_BYTES:
        return _remembered(path, tuple(files), tuple(versions))
    return _read(path, files)


class _FromFixes(FromFile):
    def load(self, value: Any, name: str) -> Data | None:
        if isinstance(value, str | os.PathLike) and str(value).lower() not in ("none", ""):
            path = Path(os.path.expanduser(value))  # noqa: PTH111 (it leaves an unknown ~name)
            return _of_path(_SAMPLE_FILE if value == SAMPLE else path)
        if isinstance(value, Data) and DEVICE.name not in value.names:
            raise InputError(f"{name} cannot be {value}: give devices, times and positions.")
        return super().load(value, name)


#: Its columns are the device, the time, and x and y or the latitude and the longitude.
Mobility = Annotated[Data | None, _FromFixes(COLUMNS, lambda table: _trace(table.source, [table]))]
