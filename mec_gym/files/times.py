"""A table's times: elapsed time, stamps, Excel's serial dates, or columns from year to second."""

import math
import re

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.files.columns import Column
from mec_gym.files.stamps import DAY_S, Stamps, read_stamps
from mec_gym.files.table import Table
from mec_gym.files.timeline import check_readable, from_calendar, from_earliest, usual_step_s

_STEMS = ("timestamp", "datetime", "time", "local time", "time utc", "elapsed", "elapsed time", "t")
TIME = Column(
    "time_s",
    "s",
    ("seconds", "unix time"),
    (*_STEMS, "observation period", "observation time lst"),
    limits=(-math.inf, math.inf),
    unnamed=r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}",
)
DATE = Column("date")
YEAR = Column("year", aliases=("yr",), limits=(1, 9999))
MONTH = Column("month", aliases=("mo",), limits=(1, 12))
DAY = Column("day", aliases=("dy",), limits=(1, 31))
DAY_OF_YEAR = Column("day of year", aliases=("doy",), limits=(1, 366))
HOUR = Column("hour", aliases=("hr",), limits=(0, 24))
MINUTE = Column("minute", aliases=("min",), limits=(0, 60))
SECOND = Column("second", aliases=("sec",), limits=(0, 60))
#: Every column that `elapsed_s` looks at.
TIMES = (TIME, DATE, YEAR, MONTH, DAY, DAY_OF_YEAR, HOUR, MINUTE, SECOND)
_STAMP = re.compile(r":|\d[-/.]\w+[-/.]\d| \d{4}$")
#: Excel counts days, and this is its count for 1 January 1970.
_SERIAL_1970 = 25_569


def _is_stamped(table: Table, column: Column) -> bool:
    return bool(_STAMP.search(str(table.cells(column)[0])))


def _bare(table: Table, column: Column) -> Array:
    """The numbers, whatever stands in the heading's brackets, as in ``Hour (UTC)``."""
    return table.checked(column, table.converted(column, "", ""))


def _excel_s(days: Array) -> Array:
    """A CSV file keeps few decimals of a day, so long steps are rounded to seconds."""
    seconds = DAY_S * days
    return np.round(seconds, 0 if usual_step_s(abs(np.diff(seconds))) > 5 else 3)


def _excel(table: Table, column: Column) -> Stamps | None:
    """Serial dates, or beside a date the share of a day, where they cannot be elapsed time."""
    symbol, heading = table.symbol(column), table.heading(column).lower()
    has_unit = column is TIME and symbol is not None and (not symbol or TIME.spellings(symbol))
    if has_unit or not re.fullmatch(r"(0|[2-7]\d{4})([.,]\d+)?", str(table.cells(column)[0])):
        return None
    days = _bare(table, column)
    if days.max() <= 1:
        return Stamps([], _excel_s(days)) if column is TIME and DATE in table else None
    if "date" in heading or (re.search("stamp|utc|local", heading) and (days % 1).any()):
        midnights, clock_s = np.divmod(_excel_s(days - _SERIAL_1970), DAY_S)
        return Stamps([DAY_S * midnights], clock_s) if days.min() >= 20_000 else None
    return None


def _calendar(table: Table) -> tuple[Column, Array] | None:
    """Each row's midnight from separate columns, and the column that tells the day."""
    by_month = MONTH in table and (DAY in table or YEAR in table)
    if not by_month and not (YEAR in table and DAY_OF_YEAR in table):
        return None
    if YEAR in table and DAY_OF_YEAR in table and not (by_month and DAY in table):
        column, months = DAY_OF_YEAR, np.ones(len(table))
    else:
        column, months = DAY if DAY in table else MONTH, _bare(table, MONTH)
    days = np.ones(len(table)) if column is MONTH else _bare(table, column)
    # Rows without a year are of a leap year only if they have its day.
    years = _bare(table, YEAR) if YEAR in table else 2001 - ((months == 2) & (days == 29)).any()
    first = (12 * (years - 1970) + months - 1).astype(int).astype("datetime64[M]")
    start, end = (
        month.astype("datetime64[D]").astype(int)
        for month in (first, first + (12 if column is DAY_OF_YEAR else 1))
    )
    for index in np.flatnonzero(start + days - 1 >= end).tolist():
        raise table.error(index, column, f"that month or year has no day {days[index]:g}; mend it")
    return column, DAY_S * (start + days - 1)


def _clock_s(table: Table) -> Array:
    parts = {HOUR: 3600, MINUTE: 60, SECOND: 1}
    return np.sum([size * _bare(table, part) for part, size in parts.items() if part in table], 0)


def elapsed_s(table: Table) -> Array | None:
    """Each row's time since the earliest, or None if the table tells no time."""
    time = None
    if TIME in table:
        time = read_stamps(table.cells(TIME)) if _is_stamped(table, TIME) else _excel(table, TIME)
        if time is None:
            return from_earliest(table, TIME, table.numbers(TIME))
        check_readable(table, TIME, time.clock_s)
    if time and time.midnights_s:
        column, date = TIME, time
        time = None
    elif DATE in table:
        column, date = DATE, _excel(table, DATE) or read_stamps(table.cells(DATE))
    elif calendar := _calendar(table):
        column, date = calendar[0], Stamps([calendar[1]], np.zeros(len(table)))
    else:
        return from_earliest(table, TIME, time.clock_s) if time else None
    clock_s = time.clock_s if time else date.clock_s
    if not time and HOUR in table and not clock_s.any():
        clock_s = _clock_s(table)
    return from_calendar(
        table, column, [day_s + clock_s for day_s in date.midnights_s] or [clock_s]
    )
