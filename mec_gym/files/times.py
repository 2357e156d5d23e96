"""A table's time column: elapsed time with a unit, or dates and times of day."""

import contextlib
import datetime
import math
import re

import numpy as np

from mec_gym.core.configuration.units import ascii_form
from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError
from mec_gym.files.columns import Column
from mec_gym.files.table import Table

TIME = Column(
    "time_s",
    "s",
    ("seconds", "unix time"),
    ("timestamp", "datetime", "time", "local time", "time utc", "elapsed", "elapsed time", "t"),
    limits=(-math.inf, math.inf),
)
DATE = Column("date")
DAY_S = 86_400
#: Rows that lie further apart than this many usual steps have a gap between them.
_GAP_STEPS = 10
_CLOCK = re.compile(
    r"(?<![\d:])([0-2]?\d):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?([ap]m)?"
    r" ?(?:Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?$",
    re.IGNORECASE,
)
_PLAIN_DATES = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_ORDERS = (("%d %m %Y", "%d %m %y"), ("%m %d %Y", "%m %d %y"))


def _day(text: str, forms: tuple[str, ...]) -> float:
    for form in _PLAIN_DATES + forms:
        with contextlib.suppress(ValueError):
            return datetime.datetime.strptime(re.sub(r"[-/., ]+", " ", text), form).toordinal()
    return math.nan


def _split(stamp: str) -> tuple[str, float]:
    """The date as it is written, and the seconds from that day's midnight in UTC."""
    clock = _CLOCK.search(stamp)
    if not clock:
        return stamp, 0 if stamp else math.nan
    hours, minutes, seconds, half, sign, zone_hours, zone_minutes = clock.groups()
    hour = int(hours) % 12 + 12 * (half.lower() == "pm") if half else int(hours)
    time_s = 3600 * hour + 60 * int(minutes) + float((seconds or "0").replace(",", "."))
    if sign:
        time_s -= int(sign + "60") * (60 * int(zone_hours) + int(zone_minutes or 0))
    return stamp[: clock.start()].rstrip(" ,T"), time_s


def _checked(table: Table, column: Column, times_s: Array) -> Array:
    """Seconds from the earliest row, where every row has its own time and none is far apart."""
    for index in np.flatnonzero(np.isnan(times_s)).tolist():
        cell = str(table.cells(column)[index])
        raise table.error(index, column, f"{cell!r} is not a time; write it as 2024-06-30 14:00")
    order = np.argsort(times_s, kind="stable")
    steps_s = np.diff(times_s[order])
    for index in order[1:][steps_s == 0]:
        problem = "an earlier row has this time too; give each row its own, with a date or in UTC"
        raise table.error(index, column, problem)
    usual_s = np.quantile(steps_s, 0.5, method="lower") if len(steps_s) else 0
    for at in np.flatnonzero(steps_s > _GAP_STEPS * usual_s):
        problem = f"a gap of {steps_s[at]:g} s comes before it, where rows are {usual_s:g} s apart"
        raise table.error(order[at + 1], column, f"{problem}; fill the gap or cut the trace there")
    return times_s - times_s.min()


def _from_stamps(table: Table, column: Column, stamps: list[str]) -> Array:
    """Dates such as 01/02/2024 are read in the order of day and month that gives a sound trace."""
    dates, clock_s = zip(*(_split(ascii_form(stamp)) for stamp in stamps), strict=True)
    readings = []
    for forms in _ORDERS:
        days = {date: _day(date, forms) for date in set(dates)} if dates[0] else {"": 0}
        readings.append(DAY_S * np.array([days.get(date, math.nan) for date in dates]) + clock_s)
    sound, errors = [], []
    for times_s in sorted(readings, key=lambda times_s: np.isnan(times_s).sum()):
        try:
            sound.append(_checked(table, column, times_s))
        except InputError as error:
            errors.append(error)
    if not sound:
        raise errors[0]
    for index in np.flatnonzero(sound[0] != sound[-1]).tolist():
        problem = f"{stamps[index]!r} may give the day or the month first; write it as 2024-06-30"
        raise table.error(index, column, problem)
    return sound[0]


def elapsed_s(table: Table) -> Array | None:
    """Each row's time since the earliest, or None if the table tells no time."""
    present = [column for column in (DATE, TIME) if column in table]
    if not present:
        return None
    if TIME in table and not re.search(r":|\d[-/.]\w+[-/.]\d| \d{4}$", str(table.cells(TIME)[0])):
        return _checked(table, TIME, table.numbers(TIME))
    stamps = [str(cell) for cell in table.cells(present[-1])]
    if len(present) == 2 and re.match(r"\d\d?:", stamps[0]):
        dates = (str(cell).removesuffix(" 00:00:00") for cell in table.cells(DATE))
        stamps = [f"{date} {time}" for date, time in zip(dates, stamps, strict=True)]
    return _from_stamps(table, present[-1], stamps)
