"""A table's times: elapsed time, stamps, Excel's serial dates, or columns from year to second."""

import contextlib
import math
import re
from typing import NamedTuple

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError
from mec_gym.files import timeline
from mec_gym.files.columns import Column
from mec_gym.files.numerals import read_numeral
from mec_gym.files.stamps import DAY_S, Stamps, read_stamps
from mec_gym.files.table import Table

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
CALENDAR = (YEAR, MONTH, DAY, DAY_OF_YEAR, HOUR, MINUTE, SECOND)
#: Every column that `elapsed_s` looks at.
TIMES = (TIME, DATE, *CALENDAR)
_STAMP = re.compile(r":|\d[-/.]\w+[-/.]\d| \d{4}$")
#: Excel counts days. These are its counts for 1 January 1970, and for about 1955 and 2120.
_SERIAL_1970, _SERIALS = 25_569, (20_000, 80_000)


def is_stamped(table: Table, column: Column) -> bool:
    return bool(_STAMP.search(str(table.cells(column)[0])))


def _is_bare(table: Table, column: Column) -> bool:
    readings, symbol = read_numeral(str(table.cells(column)[0]))
    return bool(readings) and not symbol


def _bare(table: Table, column: Column) -> Array:
    """The numbers, whatever stands in the heading's brackets, as in ``Hour (UTC)``."""
    return table.checked(column, table.converted(column, "", ""))


def _excel_s(days: Array) -> Array:
    """A CSV file keeps few decimals of a day, so long steps are rounded to seconds."""
    seconds = DAY_S * days
    return np.round(seconds, 0 if timeline.usual_step_s(abs(np.diff(seconds))) > 5 else 3)


def _excel(table: Table, column: Column, date: Column) -> Stamps | None:
    """Serial dates, or beside a date the share of a day, where they cannot be elapsed time."""
    symbol, heading = table.symbol(column), table.heading(column).lower()
    has_unit = column is not date and symbol is not None and (not symbol or TIME.spellings(symbol))
    if has_unit or not _is_bare(table, column):
        return None
    days = _bare(table, column)
    if days.max() <= 1:
        return Stamps([], _excel_s(days)) if column is not date and date in table else None
    if "date" in heading or (re.search("stamp|utc|local", heading) and (days % 1).any()):
        midnights, clock_s = np.divmod(_excel_s(days - _SERIAL_1970), DAY_S)
        if _SERIALS[0] <= days.min() and days.max() <= _SERIALS[1]:
            return Stamps([DAY_S * midnights], clock_s)
    return None


def _calendar(table: Table) -> tuple[Column, Array] | None:
    """Each row's midnight from separate columns, and the column that tells the day."""
    has = {c for c in (YEAR, MONTH, DAY, DAY_OF_YEAR) if c in table and _is_bare(table, c)}
    forms = ((MONTH, DAY), (YEAR, DAY_OF_YEAR), (YEAR, MONTH))
    if (column := next((form[1] for form in forms if has.issuperset(form)), None)) is None:
        return None
    months = np.ones(len(table)) if column is DAY_OF_YEAR else _bare(table, MONTH)
    days = np.ones(len(table)) if column is MONTH else _bare(table, column)
    # Rows without a year are of a leap year only if they have its day.
    years = _bare(table, YEAR) if YEAR in has else 2001 - ((months == 2) & (days == 29)).any()
    first = (12 * (years - 1970) + months - 1).astype(int).astype("datetime64[M]")
    start, end = (
        month.astype("datetime64[D]").astype(int)
        for month in (first, first + (12 if column is DAY_OF_YEAR else 1))
    )
    for index in np.flatnonzero(start + days - 1 >= end).tolist():
        raise table.error(index, column, f"that month or year has no day {days[index]:g}; mend it")
    return column, DAY_S * (start + days - 1)


def _hours_s(table: Table) -> Array:
    if is_stamped(table, HOUR):
        clock_s = read_stamps(table.cells(HOUR)).clock_s
        timeline.check_readable(table, HOUR, clock_s)
        return clock_s
    parts = {HOUR: 3600, MINUTE: 60, SECOND: 1}
    return np.sum([size * _bare(table, part) for part, size in parts.items() if part in table], 0)


def _repeats(times_s: Array) -> bool:
    return bool((np.diff(times_s) == 0).any())


class _Readings(NamedTuple):
    """Each row's time in seconds: once, or for each order of day and month that dates allow."""

    column: Column
    times_s: list[Array]
    is_dated: bool = True


def _dated(table: Table, column: Column, dates: Stamps, time: Stamps | None = None) -> _Readings:
    """Dates plus a time of day: that of `time`, else their own, else that of the hour column."""
    clock_s = (time or dates).clock_s
    if not time and HOUR in table and not clock_s.any() and any(map(_repeats, dates.midnights_s)):
        clock_s = _hours_s(table)
    return _Readings(column, [s + clock_s for s in dates.midnights_s] or [clock_s])


def _readings(table: Table, main: Column, date: Column) -> _Readings | None:
    time = None
    if main in table:
        is_text = is_stamped(table, main)
        time = read_stamps(table.cells(main)) if is_text else _excel(table, main, date)
        if time is None:
            return _Readings(main, [table.numbers(main)], is_dated=False)
        timeline.check_readable(table, main, time.clock_s)
        if time.midnights_s:
            return _dated(table, main, time)
    if date in table:
        dates = _excel(table, date, date) or read_stamps(table.cells(date))
        return _dated(table, date, dates, time)
    if calendar := _calendar(table):
        column, midnights_s = calendar
        if time or HOUR in table:
            return _Readings(column, [midnights_s + (time.clock_s if time else _hours_s(table))])
        # Several rows a day without an hour tell no time, and need their step given.
        return None if _repeats(midnights_s) else _Readings(column, [midnights_s])
    return _Readings(main, [time.clock_s], is_dated=False) if time else None


def elapsed_s(table: Table) -> Array | None:
    """A trace's times since its earliest row, or None if the table tells no time."""
    if (found := _readings(table, TIME, DATE)) is None:
        return None
    if found.is_dated:
        return timeline.from_calendar(table, found.column, found.times_s)
    return timeline.from_earliest(table, found.column, found.times_s[0])


class Moments(NamedTuple):
    """The times of events, which may coincide or lie far apart."""

    column: Column
    #: ``(rows,)``, since 1970 if they are dated.
    times_s: Array
    is_dated: bool


def moments(table: Table, column: Column, date: Column) -> Moments | None:
    """None if the table tells no time. `column` stands for `TIME`, and `date` for `DATE`."""
    if (found := _readings(table, column, date)) is None:
        return None
    times_s = timeline.one_reading(table, found.column, found.times_s)
    if found.is_dated and HOUR in table and not (times_s % DAY_S).any():
        times_s = times_s + _hours_s(table)
    return Moments(found.column, times_s, found.is_dated)


def day_starts_s(table: Table, date: Column) -> tuple[Column, Array] | None:
    """The column that tells each row's day, by date or by number, and that day's midnight."""
    with contextlib.suppress(InputError):
        for column in (date, DAY):
            if column in table and is_stamped(table, column):
                dates = read_stamps(table.cells(column)).midnights_s
                return (column, timeline.one_reading(table, column, dates)) if dates else None
        if calendar := _calendar(table):
            return calendar
        if DAY in table:
            return DAY, DAY_S * table.converted(DAY, "", "")
    return None
