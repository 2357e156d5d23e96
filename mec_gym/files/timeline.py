"""Whether the rows' times make one trace: each its own, without gaps, perhaps a typical year."""

import contextlib
from collections.abc import Sequence

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError
from mec_gym.files.columns import Column
from mec_gym.files.stamps import DAY_S
from mec_gym.files.table import Table

#: Rows that lie further apart than this many usual steps have a gap between them.
_GAP_STEPS = 10


def usual_step_s(steps_s: Array) -> float:
    return float(np.quantile(steps_s, 0.5, method="lower")) if len(steps_s) else 0


def check_readable(table: Table, column: Column, times_s: Array) -> None:
    for index in np.flatnonzero(np.isnan(times_s)).tolist():
        cell = str(table.cells(column)[index])
        raise table.error(index, column, f"{cell!r} is not a time; write it as 2024-06-30 14:00")


def from_earliest(table: Table, column: Column, times_s: Array) -> Array:
    """Seconds from the earliest row, where every row has its own time and none is far apart."""
    check_readable(table, column, times_s)
    order = np.argsort(times_s, kind="stable")
    steps_s = np.diff(times_s[order])
    for index in order[1:][steps_s == 0]:
        problem = "an earlier row has this time too; give each row its own, with a date or in UTC"
        raise table.error(index, column, problem)
    usual_s = usual_step_s(steps_s)
    for at in np.flatnonzero(steps_s > _GAP_STEPS * usual_s).tolist():
        problem = f"a gap of {steps_s[at]:g} s comes before it, where rows are {usual_s:g} s apart"
        raise table.error(order[at + 1], column, f"{problem}; fill the gap or cut the trace there")
    return times_s - times_s.min()


def _day_of_year(times_s: Array) -> Array:
    """As month and day, 229 for 29 February."""
    days = (times_s // DAY_S).astype(int).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    return 100 * (months.astype(int) % 12 + 1) + (days - months).astype(int) + 1


def _year_jumps_removed(times_s: Array) -> Array:
    """The times of a *typical meteorological year*, without the jumps between its years.

    Such a year takes each month from another year, and has no 29 February. After a jump, a row has
    the day and time that are due, in whatever year.
    """
    steps_s = np.diff(times_s)
    due_s = times_s[:-1] + usual_step_s(steps_s)
    jumps_s = times_s[1:] - due_s
    due, found = _day_of_year(due_s), _day_of_year(times_s[1:])
    late_february = np.isin(due, (228, 229, 301)) & np.isin(found, (228, 229, 301))
    leaps = late_february & ((due == 229) | (found == 229))
    is_year_jump = (jumps_s % DAY_S == 0) & ((due == found) | leaps)
    return times_s - np.append(0, np.cumsum(jumps_s * is_year_jump))


def _whole(readings: Sequence[Array]) -> tuple[list[Array], Array]:
    """The readings of the dates that give every row a time, and the one with the fewest gaps."""
    likeliest = min(readings, key=lambda times_s: np.isnan(times_s).sum())
    return [times_s for times_s in readings if not np.isnan(times_s).any()], likeliest


def _agreed(table: Table, column: Column, readings: Sequence[Array]) -> Array:
    """The times, if reading the day first and the month first gives the same. Else an error."""
    for index in np.flatnonzero(readings[0] != readings[-1]).tolist():
        cell = str(table.cells(column)[index])
        problem = f"{cell!r} may give the day or the month first; write it as 2024-06-30"
        raise table.error(index, column, problem)
    return readings[0]


def one_reading(table: Table, column: Column, readings: Sequence[Array]) -> Array:
    """The times of events, unless the order of day and month changes how far apart they are."""
    whole, likeliest = _whole(readings)
    check_readable(table, column, likeliest)
    _agreed(table, column, [times_s - times_s.min() for times_s in whole])
    return likeliest


def from_calendar(table: Table, column: Column, readings: Sequence[Array]) -> Array:
    """`from_earliest`, for the one reading of dates such as 01/02/2024 that gives a valid trace."""
    whole, likeliest = _whole(readings)
    for repair in (np.asarray, _year_jumps_removed):
        valid = []
        for times_s in whole:
            with contextlib.suppress(InputError):
                valid.append(from_earliest(table, column, repair(times_s)))
        if valid:
            return _agreed(table, column, valid)
    # No reading is valid, and this names the fault of the likeliest.
    return from_earliest(table, column, _year_jumps_removed(whole[0]) if whole else likeliest)
