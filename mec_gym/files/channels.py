"""A channel trace: power gains, with a row for each slot and a column for each device."""

import itertools
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError
from mec_gym.files.columns import Column
from mec_gym.files.data import Data, FromFile
from mec_gym.files.grids import Grid, find_grid
from mec_gym.files.matrices import read_matrix
from mec_gym.files.rows import is_value
from mec_gym.files.table import Table
from mec_gym.files.text import FilePath, read_bytes

#: What Huang, Bi and Zhang call the gains in their files.
_VARIABLE = "input_h"
_NUMBER = re.compile(r"[(\[](\d{1,6})[)\]]|(\d{1,6})")


def _device(heading: Any) -> int | None:
    found = _NUMBER.search(str(heading))
    return int(found[1] or found[2]) if found else None


@dataclass(frozen=True)
class _Gain(Column):
    """The column of one device, such as ``gain_3`` or ``h3 (dB)``. Without a number, of any."""

    name: str = "gain"
    unit: str = "W/W"
    aliases: tuple[str, ...] = ("channel gain", "channel", "h", _VARIABLE, "device", "user")
    limits: tuple[float, float] = (0, 1)
    device: int | None = None

    def match(self, heading: str) -> tuple[int, str | None] | None:
        number = _device(heading)
        if number is None or self.device not in (None, number):
            return None
        return super().match(_NUMBER.sub("", heading, count=1).replace("_ ", " ").rstrip("_"))


def _headed(grid: Grid) -> Grid:
    """A bare matrix gets headings, and so does one under the devices' numbers alone."""
    (number, cells), rows, delimiter = grid.header.row, grid.rows, grid.delimiter
    if any(grid.header.score) or not cells:
        return grid
    if len(cells) == 1 and " " in str(cells[0]):  # as NumPy and MATLAB write text
        cells, delimiter = cells[0].split(), " "
        rows = ((at, " ".join(map(str, row)).split()) for at, row in rows)
    texts = "\n".join(map(str, cells)).rstrip("\n").split("\n")
    if all(text.isdigit() for text in filter(None, texts)) and len(set(texts)) == len(texts):
        headings = [text and f"gain_{text}" for text in texts]
    elif all(text == "" or is_value(text) for text in texts):
        headings = [f"gain_{device}" for device in range(len(texts))]
        rows = itertools.chain([(number, cells)], rows)
    else:
        return grid
    header = grid.header._replace(row=(number, headings))
    return grid._replace(header=header, rows=rows, delimiter=delimiter)


def _columns(source: str, headings: Sequence[Any]) -> list[Column]:
    """The devices may count from 0 or from 1, in any order."""
    devices = sorted({_device(each) or 0 for each in headings if _Gain().match(str(each))})
    first = min(devices[0], 1) if devices else 0
    for device, wanted in zip(devices, itertools.count(first)):
        if device != wanted:
            raise InputError(
                f"{source} has a column for device {device} and none for device {wanted}. Number "
                "the gains from 0 or from 1, without a gap."
            )
    return [_Gain(device=device) for device in devices]


def _of_table(table: Table, columns: Sequence[Column]) -> Array:
    if not columns:
        raise table.lacks("a column for each device, gain_0, gain_1 and so on")
    return np.array([table.numbers(column) for column in columns])


def _of_matrix(source: str, matrix: Array) -> Array:
    if matrix.ndim != 2 or not matrix.size:
        raise InputError(
            f"{source} has the shape {matrix.shape}. Give two dimensions, with a row for each "
            "slot and a column for each device."
        )
    for row, column in np.argwhere(~((matrix >= 0) & (matrix <= 1)))[:1]:
        raise InputError(
            f"{source}, row {row + 1}, column {column + 1}: {matrix[row, column]:g} is no power "
            "gain; give a number from 0 to 1, neither scaled nor in dB."
        )
    return matrix.T


def _of_file(path: FilePath) -> Array:
    data = read_bytes(path)
    if found := read_matrix(path, data, _VARIABLE):
        return _of_matrix(*found)
    grid = _headed(find_grid(path, data, [_Gain()]))
    columns = _columns(grid.source, grid.header.row[1])
    return _of_table(Table(grid, columns), columns)


class _FromGains(FromFile):
    """It finds its columns in the file, since their number is that of the devices."""

    def __init__(self) -> None:
        super().__init__((), lambda table: {})

    def load(self, value: Any, name: str) -> Data | None:
        if isinstance(value, Data) and value.names[0] == "gain_0":
            return value
        if isinstance(value, str | os.PathLike) and str(value).lower() != "none":
            file, gains = Path(value).name, _of_file(value)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
            file, gains = name, _of_matrix(name, value)
        elif isinstance(value, Mapping):
            cells = {str(heading): each for heading, each in value.items()}
            file = str(cells.pop("file", name))
            columns = _columns(file, list(cells))
            gains = _of_table(Table.of(file, cells, columns), columns)
        else:
            return super().load(value, name)
        return Data.of(file, {f"gain_{device}": each for device, each in enumerate(gains)})


#: Its ``values`` are ``(devices, slots)``.
ChannelTrace = Annotated[Data | None, _FromGains()]
