"""The one reader of users' tables: CSV as people save it, xlsx, or columns from Python."""

import contextlib
import dataclasses
import functools
import itertools
import math
import numbers
import re
import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from mec_gym.core.configuration import units
from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError
from mec_gym.files.columns import Column
from mec_gym.files.entries import Entries
from mec_gym.files.grids import Grid, find_grid
from mec_gym.files.headers import HEADER_ROWS, Header
from mec_gym.files.numerals import bare_numerals, read_numeral, shapes
from mec_gym.files.rows import Row, filled, is_comment, marks_missing, text_of, tidy
from mec_gym.files.text import FilePath, read_bytes

_SUMMARY = re.compile(r"(grand |sub-?)?(totals?|sum|average|mean):?", re.IGNORECASE)
_USUAL_UNITS = {"s": ["ms", "s", "h", "days"], "bit": ["bit", "KB"], "W": ["mW", "W"]}
_USUAL_UNITS |= {"W/m2": ["W/m2", "Wh/m2", "kWh/m2/day"]}
#: What pandas heads its index with, if that has no name.
_NO_HEADING = ("", "Unnamed: 0", "index")
#: A column without a heading comes after all that have one.
_LAST_RANK = 1000


class Table:
    """The rows under a header. Every complaint names the file, the row and the column."""

    #: It is a stored configuration's, so what its columns mean has been settled.
    is_stored = False

    def __init__(self, grid: Grid, columns: Sequence[Column]) -> None:
        self.source = grid.source
        self._grid = grid
        self._header_row, header = grid.header.row
        rows = iter(grid.rows)
        top = list(itertools.islice(rows, 2 * HEADER_ROWS))
        if not header:
            raise InputError(f"{self.source} is empty. Give a header and a row for each entry.")
        self.headings = [str(cell) for cell in header]
        self._index: dict[Column, int] = {}
        self._symbols: dict[Column, str | None] = {}
        self._rivals: dict[Column, list[Column]] = {}
        first = next((row for row in filled(top) if row[1] != header and not is_comment(row)), None)
        for column in columns:
            self._locate(column, str(first[1][0]) if first else "")
        self._name_unread(columns)
        if first and self._take_units(first):
            top = [row for row in top if row[0] != first[0]]
        numeric = [at for column, at in self._index.items() if not column.is_text]
        places = set(self._index.values())
        self._entries = Entries(itertools.chain(top, rows), header, places, numeric)

    @classmethod
    def read(cls, path: FilePath, columns: Sequence[Column], data: bytes | None = None) -> Self:
        """The table of a file, whose bytes are `data` if they have been read."""
        return cls(find_grid(path, read_bytes(path) if data is None else data, columns), columns)

    @classmethod
    def of(
        cls,
        source: str,
        values: Mapping[str, Any],
        columns: Sequence[Column],
        row_numbers: Sequence[int] = (),
    ) -> Self:
        """A table from a list of values for each heading. By default its rows count from 1."""
        try:
            (length,) = {len(cells) for cells in values.values()} or {0}
        except (TypeError, ValueError):
            raise InputError(f"{source} needs lists of one length for {list(values)}.") from None
        cells = zip(*values.values(), strict=True)
        rows = zip(row_numbers or range(1, length + 1), cells, strict=True)
        return cls(Grid(source, Header(tidy(0, list(values))), rows), columns)

    def __len__(self) -> int:
        return len(self._entries.numbers)

    def __contains__(self, column: Column) -> bool:
        return column in self._index

    @property
    def row_numbers(self) -> list[int]:
        return self._entries.numbers.tolist()

    @property
    def first_empty_row(self) -> int | None:
        """Among the rows that the table spans."""
        return self._entries.first_empty

    @property
    def notes(self) -> list[str]:
        """The text above, among and below the entries."""
        return [text_of(row) for row in (*self._grid.header.preamble, *self._entries.notes)]

    def heading(self, column: Column) -> str:
        return self.headings[self._index[column]]

    def rivals(self, column: Column) -> list[Column]:
        """For a column that `has_rivals`: one for each heading that fits, the best fit first."""
        return self._rivals.get(column, [])

    def symbol(self, column: Column) -> str | None:
        """The unit in or under the heading: "" if the name implies it, None if it is open."""
        return self._symbols[column]

    def error(self, index: int, column: Column, problem: str) -> InputError:
        """The error for the cell of the entry `index`."""
        row = self._entries.numbers[index]
        return InputError(f"{self.source}, row {row}, column {self.heading(column)!r}: {problem}.")

    def warn(self, column: Column, doubt: str) -> None:
        """Warn of a whole column, with `doubt` as the rest of the sentence."""
        warnings.warn(f"{self.source}: the column {self.heading(column)!r} {doubt}.", stacklevel=3)

    def lacks(self, wanted: str) -> InputError:
        """The error for a header without the columns that `wanted` names."""
        found = ", ".join(repr(heading) for heading in self.headings if heading)
        return InputError(
            f"{self.source} needs {wanted}, but its header (row {self._header_row}) has "
            f"{found:.200}. Add or rename the column."
        )

    def cells(self, column: Column) -> Sequence[Any]:
        if column not in self:
            raise self.lacks(f"the column {column.name}")
        self._check_rows()
        return self._entries.column(self._index[column])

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
        """The column in its SI unit, within its limits."""
        if column.read:
            return column.read(self, column)
        return self.checked(column, self.converted(column, self._symbols.get(column), column.unit))

    def converted(self, column: Column, stated: str | None, unit: str) -> Array:
        """The column in the SI unit `unit`. A cell without a unit of its own has `stated`."""
        cells, known_symbol = self.cells(column), functools.cache(column.known_symbol)
        bare = bare_numerals(cells, lambda: self._decimal_mark or self._usual_mark)
        if bare is not None and stated is not None:
            # After an error, the slower loop below finds the cell and names it.
            with contextlib.suppress(ValueError, ArithmeticError):
                if (symbol := known_symbol(stated)) in ("", unit):
                    return np.array(bare, float)
                known = {number: units.to_si(number, symbol, unit) for number in set(bare)}
                return np.array([known[number] for number in bare])

        @functools.lru_cache(maxsize=100_000, typed=True)
        def convert(cell: Any) -> float:
            number, symbol = self._numeral(cell)
            if not symbol and stated is None:
                usual = ") or (".join(_USUAL_UNITS.get(unit, [unit]))
                raise InputError(f"{cell} has no unit; add one to the header, as ({usual})")
            return units.to_si(number, known_symbol(symbol or stated or ""), unit)

        values = np.empty(len(self))
        for index, cell in enumerate(cells):
            try:
                values[index] = convert(cell if isinstance(cell, Hashable) else str(cell))
            except InputError as error:
                raise self.error(index, column, str(error).rstrip()) from None
        return values

    def checked(self, column: Column, values: Array) -> Array:
        """The values of a column, if they are within its limits."""
        low, high = column.limits
        for index in np.flatnonzero(
            ~((low <= values) & (values <= high) & np.isfinite(values))
        ).tolist():
            cell = self.cells(column)[index]
            span = f"from {low:g} to {high:g}" if high < math.inf else f"of {low:g} or more"
            fault = "marks a missing value" if marks_missing(cell) else "is out of range"
            raise self.error(
                index, column, f"{cell} {fault}; give a number {span} {column.unit}".rstrip()
            )
        return values

    def _locate(self, column: Column, first_cell: str) -> None:
        matches = {at: m for at, text in enumerate(self.headings) if (m := column.match(text))}
        is_index = self.headings[0] in _NO_HEADING
        if is_index and column.unnamed and re.match(column.unnamed, first_cell):
            matches[0] = _LAST_RANK, None
        if column.has_rivals:
            for at in sorted(matches, key=lambda at: matches[at][0]):
                rival = dataclasses.replace(column, name=f"column {at + 1}")
                self._rivals.setdefault(column, []).append(rival)
                self._index[rival], self._symbols[rival] = at, matches[at][1]
        if column.has_rivals or not matches:
            return
        best = min(rank for rank, _ in matches.values())
        at, *others = (at for at, (rank, _) in matches.items() if rank == best)
        if others:
            raise InputError(
                f"{self.source}, row {self._header_row}: the columns {at + 1} and {others[0] + 1} "
                f"({self.headings[others[0]]!r}) both give {column.name}. Remove or rename one."
            )
        self._index[column], self._symbols[column] = at, matches[at][1]

    def _name_unread(self, columns: Sequence[Column]) -> None:
        for at in sorted(set(range(len(self.headings))) - set(self._index.values())):
            if like := next((c for c in columns if c.resembles(self.headings[at])), None):
                warnings.warn(
                    f"{self.source}: the column {self.headings[at]!r} is not used. If it gives "
                    f"{like.name}, name it so, with its unit, and keep no other such column.",
                    stacklevel=2,
                )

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

    def _check_rows(self) -> None:
        if not len(self):
            raise InputError(f"{self.source} has no rows under its header. Add at least one.")
        if self._grid.delimiter and (wide := self._entries.first_wide):
            raise InputError(
                f"{self.source}, row {wide[0]}: it has {len(wide[1])} cells and the header has "
                f"{len(self.headings)}. Put quotation marks around a value that holds "
                f"{self._grid.delimiter!r}, or name every column."
            )
        number, cells = self._entries.last
        if label := next(filter(_SUMMARY.fullmatch, map(str, cells)), None):
            raise InputError(
                f"{self.source}, row {number}: {label!r} looks like a summary of the rows above. "
                "Remove the row, or rename it if it is an entry."
            )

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
        is_usual = self._usual_mark in units.ascii_form(cell)
        mark = self._decimal_mark or (self._usual_mark if is_usual else None)
        if mark is None:
            either, other = (f"{float(reading):g}" for reading in readings.values())
            raise InputError(
                f"{cell!r} could be {either} or {other}; write it without a mark between "
                "thousands, or with one more decimal"
            )
        return readings[mark], symbol

    @property
    def _usual_mark(self) -> str:
        """Commas between cells go with decimal points, and semicolons with decimal commas."""
        return "," if self._grid.delimiter == ";" else "."

    @functools.cached_property
    def _decimal_mark(self) -> str | None:
        """The one mark that fits every number of the columns that have a unit.

        Where both do, it is the one that keeps them within their limits, as for a latitude.
        """
        marks, too_large = {".", ","}, set()
        for column in self._index:
            is_si = self._symbols[column] in ("", column.unit) and not column.summed
            for shape in shapes(self.cells(column)) if column.unit else ():
                readings, symbol = read_numeral(shape)
                if readings and (not symbol or column.spellings(symbol)):
                    marks &= readings.keys()
                if is_si and not symbol:
                    limit = max(map(abs, column.limits))
                    too_large |= {m for m, text in readings.items() if abs(float(text)) > limit}
        marks = marks - too_large if len(marks) == 2 else marks
        return marks.pop() if len(marks) == 1 else None
