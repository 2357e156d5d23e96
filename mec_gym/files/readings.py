"""A trace's column as power, whether it holds power or the energy of each row."""

import re

import numpy as np

from mec_gym.core.configuration import units
from mec_gym.core.numerics.types import Array
from mec_gym.files.columns import Column
from mec_gym.files.rows import marks_missing
from mec_gym.files.table import Table
from mec_gym.files.timeline import usual_step_s

#: A sensor reads a little below 0 at night: up to 50 W/m2, or this share of its highest power.
NIGHT_OFFSET, _NIGHT_SHARE = -50, 0.02
#: A unit with a slash. One that follows a number belongs to that number, as in a yearly total.
_UNIT = re.compile(r"(?<![\w/-])(?<!\d )[A-Za-z-]+(?:/\w+)+")


def _units_in(notes: list[str], column: Column) -> set[str]:
    symbols = (symbol for note in notes for symbol in _UNIT.findall(units.ascii_form(note)))
    return {column.known_symbol(symbol) for symbol in symbols if column.spellings(symbol)}


def _legend(table: Table, column: Column) -> str | None:
    """The unit in a note such as ``# 7. GHI. Irradiation at ground level (Wh/m2)``."""
    words = r"[\W_]*".join(re.findall(r"[^\W_]+", table.heading(column)))
    opening = re.compile(rf"[\W\d]*{words}(?!\w)", re.IGNORECASE)
    found = _units_in(list(filter(opening.match, table.notes)), column)
    return found.pop() if len(found) == 1 else None


def _row_s(times_s: Array | None) -> Array | None:
    """The time that each row sums over. The last, and one before missing rows, has the usual."""
    if times_s is None or len(times_s) < 2:
        return None
    order = np.argsort(times_s)
    steps_s = np.diff(times_s[order])
    usual_s, row_s = usual_step_s(steps_s), np.empty(len(times_s))
    row_s[order] = np.append(np.where(steps_s < 1.5 * usual_s, steps_s, usual_s), usual_s)
    return row_s


def _symbol(table: Table, column: Column, times_s: Array | None) -> str | None:
    """The column's unit. A name such as ``ghi`` implies power only if no note says otherwise."""
    symbol, heading = table.symbol(column), table.heading(column)
    if symbol or column.match(heading) == (0, ""):
        return symbol
    if legend := _legend(table, column):
        return legend
    for other in sorted(_units_in(table.notes, column)):
        if column.unit_of(other) == column.summed and symbol is not None:
            row_s = _row_s(times_s)
            if row_s is None or (row_s != units.to_si(1, other, column.summed)).any():
                remedy = f"write '{heading} ({other})' or '{heading} ({column.unit})'"
                raise table.error(0, column, f"the file's notes mention {other}, so {remedy}")
    return symbol


def mean_power(table: Table, column: Column, times_s: Array | None) -> Array:
    """Over each row, in the column's SI unit. A sensor's offset at night counts as 0."""
    symbol = _symbol(table, column, times_s)
    unit = column.unit_of(symbol or "")
    values = table.converted(column, symbol, unit)
    if unit != column.unit:
        if (row_s := _row_s(times_s)) is None:
            problem = f"{symbol} is energy, so give two rows or more and a time_s or timestamp"
            raise table.error(0, column, problem)
        values = values / row_s
    table.checked(column, values)
    cells, below = table.cells(column), np.flatnonzero(values < 0).tolist()
    # In some units -999 comes to as little as an offset.
    marks = set(filter(marks_missing, {cells[index] for index in below}))
    floor = -_NIGHT_SHARE * values.max() if column.unit == "W" else NIGHT_OFFSET
    for index in below:
        if cells[index] in marks:
            raise table.error(index, column, f"{cells[index]} marks a missing value; fill it in")
        if values[index] < floor:
            problem = f"{cells[index]} is too far below 0 for noise; give 0 or more"
            raise table.error(index, column, problem)
    return np.where(values < 0, 0.0, values)
