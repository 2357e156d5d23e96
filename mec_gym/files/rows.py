"""Rows of cells, and what their look tells: a value, a comment or prose."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from mec_gym.files.columns import plain
from mec_gym.files.numerals import read_numeral

#: A row's number as an editor or a spreadsheet shows it, and its cells. An empty cell is "".
Row = tuple[int, Sequence[Any]]
_STAMP = re.compile(r"\d:\d\d|\d[-/. ]\w+[-/. ]\d|^[a-z]+ \d\d?,? \d{4}", re.IGNORECASE)
_UNIT = re.compile(r"(?:[^\W\d]|[%°])[\w/]*")
_MISSING = re.compile(r"nan|#?n/?a|null|none|-+|(-99+|9999+)([.,]9*0*)?", re.IGNORECASE)
_PROSE = re.compile(r"^[#*©`]|[^\W\d]\)?: |[^\W\d]{2}\S* \S+ \S")


def tidy(number: int, cells: Sequence[Any]) -> Row:
    return number, [plain(c) if isinstance(c, str) else "" if c is None else c for c in cells]


def is_filled(row: Row) -> bool:
    return row[1].count("") < len(row[1])


def filled(rows: Iterable[Row]) -> Iterator[Row]:
    """The rows that are not empty, tidied."""
    return filter(is_filled, (tidy(*row) for row in rows))


def cell_at(row: Row, place: int) -> Any:
    return row[1][place] if place < len(row[1]) else ""


def text_of(row: Row) -> str:
    return " ".join(str(cell) for cell in row[1] if cell != "")


def marks_missing(cell: Any) -> bool:
    """It is what loggers and data services write where they have no value."""
    return bool(_MISSING.fullmatch(str(cell)))


def is_value(cell: Any) -> bool:
    """A number with or without a unit, a date, a time, or the mark of a missing one."""
    if not isinstance(cell, str) or marks_missing(cell):
        return True
    readings, symbol = read_numeral(cell)
    if readings and (not symbol or _UNIT.fullmatch(symbol)):
        return True
    return bool(_STAMP.search(cell)) and len(re.findall("[a-zA-Z]{3,}", cell)) < 3


def is_comment(row: Row) -> bool:
    first, *others = row[1]
    is_marked = isinstance(first, str) and (first == "#" or first.startswith("# "))
    return is_marked and not any(read_numeral(str(cell))[0] for cell in others)


def is_prose(text: str) -> bool:
    return bool(_PROSE.search(text))
