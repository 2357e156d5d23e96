"""The one reader of users' tables: CSV as people save it, xlsx, or columns from Python."""

import functools
import math
import numbers
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from mec_gym.core.configuration import units
from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError
from mec_gym.files.columns import Column
from mec_gym.files.grids import Grid, Row, find_grid, tidy
from mec_gym.files.numerals import read_numeral
from mec_gym.files.text import FilePath, read_bytes

_SUMMARY = re.compile(r"(grand |sub-?)?(totals?|sum|average|mean):?", re.IGNORECASE)
_USUAL_UNITS = {"s": ["ms", "s", "h", "days"], "bit": ["bit", "KB"], "W": ["mW", "W"]}


class Table:
    """The rows under a header. Every complaint names the file, the row and the column."""

    def __init__(self, grid: Grid, columns: Sequence[Column]) -> None:
        self.source = grid.source
        self._grid = grid
        if not grid.rows:
            raise InputError(f"{self.source} is empty. Give a header and a row for each entry.")
        (self._header_row, header), *rows = grid.rows
        self._headings = [str(cell) for cell in header]
        self._index: dict[Column, int] = {}
        self._symbols: dict[Column, str | None] = {}
        for column in columns:
            self._locate(column)
        self._rows = [row for row in rows if row[1] != header and not _is_comment(row)]
        if self._rows and self._take_units(self._rows[0]):
            del self._rows[0]

    @classmethod
    def read(cls, path: FilePath, columns: Sequence[Column], data: bytes | None = None) -> Self:
        """The table of a file, whose bytes are `data` if they have been read."""

        def score(row: Row) -> int:
            cells = [cell for cell in row[1] if isinstance(cell, str) and 0 < len(cell) < 80]
            words = [cell for cell in cells if cell[0] not in "-0123456789"]
            return sum(any(map(column.match, words)) for column in columns)

        return cls(find_grid(path, read_bytes(path) if data is None else data, score), columns)

    @classmethod
    def of(cls, source: str, values: Mapping[str, Any], columns: Sequence[Column]) -> Self:
        """A table from a list of values for each heading. Its rows count from 1."""
        try:
            rows = [list(values), *zip(*values.values(), strict=True)]
        except (TypeError, ValueError):
            raise InputError(f"{source} needs lists of one length for {list(values)}.") from None
        return cls(Grid(source, [tidy(*row) for row in enumerate(rows)]), columns)

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, column: Column) -> bool:
        return column in self._index

    @property
    def row_numbers(self) -> list[int]:
        return [number for number, _ in self._rows]

    @property
    def first_empty_row(self) -> int | None:
        """Among the rows that the table spans."""
        filled = (number for number, _ in self._grid.rows)
        return next((at for at, number in enumerate(filled, self._header_row) if at < number), None)

    def error(self, index: int, column: Column, problem: str) -> InputError:
        """The error for the cell of the entry `index`."""
        heading = self._headings[self._index[column]]
        return InputError(
            f"{self.source}, row {self._rows[index][0]}, column {heading!r}: {problem}."
        )

    def lacks(self, wanted: str) -> InputError:
        """The error for a header without the columns that `wanted` names."""
        found = ", ".join(repr(heading) for heading in self._headings if heading)
        return InputError(
            f"{self.source} needs {wanted}, but its header (row {self._header_row}) has "
            f"{found:.200}. Add or rename the column."
        )

    def cells(self, column: Column) -> list[Any]:
        if column not in self:
            raise self.lacks(f"the column {column.name}")
        at = self._index[column]
        return [cells[at] if at < len(cells) else "" for _, cells in self._checked_rows]

    def texts(self, column: Column) -> list[str]:
        texts = [str(cell) for cell in self.cells(column)]
        joined, encoding = "".join(texts), self._grid.encoding
        if "\ufffd" in joined or (encoding == "cp1252" and not joined.isascii()):
            warnings.warn(
                f"{self.source} is not valid Unicode, and its names are read as {encoding}. If "
                "they look wrong, save it as UTF-8.",
                stacklevel=2,
            )
        return texts

    def numbers(self, column: Column) -> Array:
        """The column in its SI unit."""
        values = np.empty(len(self))
        known_symbol = functools.cache(column.known_symbol)
        low, high = column.limits
        for index, cell in enumerate(self.cells(column)):
            try:
                number, symbol = self._numeral(cell)
                stated = symbol or self._symbols[column]
                if stated is None:
                    usual = ") or (".join(_USUAL_UNITS.get(column.unit, [column.unit]))
                    raise InputError(f"{cell} has no unit; add one to the header, as ({usual})")
                values[index] = value = units.to_si(number, known_symbol(stated), column.unit)
                if not (low <= value <= high and math.isfinite(value)):
                    span = f"from {low:g} to {high:g}" if high < math.inf else f"of {low:g} or more"
                    raise InputError(f"{cell} is out of range; give a number {span} {column.unit}")
            except InputError as error:
                raise self.error(index, column, str(error).rstrip()) from None
        return values

    def _locate(self, column: Column) -> None:
        matches = {at: m for at, text in enumerate(self._headings) if (m := column.match(text))}
        if not matches:
            return
        best = min(rank for rank, _ in matches.values())
        at, *others = (at for at, (rank, _) in matches.items() if rank == best)
        if others:
            raise InputError(
                f"{self.source}, row {self._header_row}: the columns {at + 1} and {others[0] + 1} "
                f"({self._headings[others[0]]!r}) both give {column.name}. Remove or rename one."
            )
        self._index[column], self._symbols[column] = at, matches[at][1]

    def _take_units(self, row: Row) -> bool:
        """Whether this row holds the columns' units, as some loggers write under the header."""
        cells = dict(enumerate(row[1]))
        stated = {c: str(cells.get(at, "")) for c, at in self._index.items() if c.unit}
        bare = {c: text.strip("()[]-–") for c, text in stated.items()}
        symbols = {c: text for c, text in bare.items() if text}
        if not any(stated.values()) or not all(c.spellings(text) for c, text in symbols.items()):
            return False
        if not symbols and any(read_numeral(str(cell))[0] for cell in row[1]):
            return False
        self._symbols.update(symbols)
        return True

    @functools.cached_property
    def _checked_rows(self) -> list[Row]:
        if not self._rows:
            raise InputError(f"{self.source} has no rows under its header. Add at least one.")
        width = len(self._headings)
        for number, cells in self._rows:
            if self._grid.delimiter and any(cells[width:]):
                raise InputError(
                    f"{self.source}, row {number}: it has {len(cells)} cells and the header has "
                    f"{width}. Put quotation marks around a value that holds "
                    f"{self._grid.delimiter!r}, or name every column."
                )
        number, cells = self._rows[-1]
        if label := next(filter(_SUMMARY.fullmatch, map(str, cells)), None):
            raise InputError(
                f"{self.source}, row {number}: {label!r} looks like a summary of the rows above. "
                "Remove the row, or rename it if it is an entry."
            )
        return self._rows

    def _numeral(self, cell: Any) -> tuple[str | float, str]:
        if isinstance(cell, float | numbers.Real) and not isinstance(cell, bool):
            return float(cell), ""
        if cell == "":
            raise InputError("the value is missing; fill it in or remove the row")
        readings, symbol = read_numeral(str(cell))
        if not readings or not isinstance(cell, str):
            raise InputError(f"{str(cell)!r:.60} is not a number; give one")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values())), symbol
        # Commas between cells go with decimal points, and semicolons with decimal commas.
        usual = "," if self._grid.delimiter == ";" else "."
        mark = self._decimal_mark or (usual if usual in cell else None)
        if mark is None:
            either, other = (f"{float(reading):g}" for reading in readings.values())
            raise InputError(
                f"{cell!r} could be {either} or {other}; write it without a mark between "
                "thousands, or with one more decimal"
            )
        return readings[mark], symbol

    @functools.cached_property
    def _decimal_mark(self) -> str | None:
        """The one mark that fits every number of the columns that have a unit."""
        marks = {".", ","}
        for column in self._index:
            for cell in self.cells(column) if column.unit else ():
                readings, symbol = read_numeral(cell) if isinstance(cell, str) else ({}, "")
                if readings and (not symbol or column.spellings(symbol)):
                    marks &= readings.keys()
        return marks.pop() if len(marks) == 1 else None


def _is_comment(row: Row) -> bool:
    first, *others = row[1]
    is_marked = isinstance(first, str) and first.startswith("# ")
    return is_marked and not any(read_numeral(str(cell))[0] for cell in others)
