"""Which of a file's first rows is its header."""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mec_gym.files.columns import Column
from mec_gym.files.rows import Row, cell_at, filled, is_comment, is_value

#: The header must stand within this many rows that are not empty.
HEADER_ROWS = 100


class Header(NamedTuple):
    row: Row = (0, [])
    #: The rows above it.
    preamble: Sequence[Row] = ()
    #: Of the columns that it names: the quantities with a value beneath, all with one, and all.
    #: A preamble may name columns too, but it has no values beneath them.
    score: tuple[int, int, int] = (0, 0, 0)


def _places(row: Row, columns: Sequence[Column]) -> dict[Column, int]:
    """Where the row names each of the columns that it names."""
    return {
        column: at
        for at, cell in reversed(list(enumerate(row[1])))
        if isinstance(cell, str) and 0 < len(cell) < 80 and cell[0] not in "-0123456789"
        for column in columns
        if column.match(cell)
    }


def _with_values(places: dict[Column, int], below: list[Row]) -> list[Column]:
    """The columns with a value in the next row, or in the one after a row of units."""
    for row in itertools.islice(itertools.filterfalse(is_comment, below), 2):
        cells = {column: cell_at(row, at) for column, at in places.items()}
        if not any(c.unit and c.spellings(str(cell).strip("()[]")) for c, cell in cells.items()):
            return [column for column, cell in cells.items() if is_value(cell)]
    return []


def find_header(rows: Iterable[Row], columns: Sequence[Column]) -> Header:
    """The first of the rows that score highest. One that begins with # comes second."""
    top = list(itertools.islice(filled(rows), HEADER_ROWS + 2))
    headers = []
    for index, row in enumerate(top[:HEADER_ROWS]):
        places = _places(row, columns)
        valued = _with_values(places, top[index + 1 :])
        score = sum(column.unit != "" for column in valued), len(valued), len(places)
        headers.append(Header(row, top[:index], score))
    return max(headers, key=lambda h: (h.score, str(h.row[1][0])[:1] != "#"), default=Header())
