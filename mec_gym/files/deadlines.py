"""A table's deadlines, as the time from each task's arrival."""

import contextlib

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError
from mec_gym.files import times
from mec_gym.files.arrivals import DATE, NAMED_TIMES
from mec_gym.files.columns import Column
from mec_gym.files.table import Table

#: In a table of one slot's tasks, it serves only to tell what the deadlines count from.
ARRIVAL = Column("arrival_s", "s", stems=NAMED_TIMES, is_text=True)
_REMEDY = (
    "Head it 'absolute deadline (s)' if it is on the arrivals' clock, or 'relative deadline (s)' "
    "if it counts from each task's arrival"
)


def _clock_s(table: Table, column: Column) -> Array:
    """Times, as numbers or as stamps."""
    moments = times.is_stamped(table, column) and times.moments(table, column, DATE)
    return moments.times_s if moments else table.converted(column, table.symbol(column), "s")


def _rise_with(values_s: Array, arrivals_s: Array, spread: float) -> bool:
    """Whether nearly all come after their arrival, and counting from there shrinks their spread."""
    left_s = values_s - arrivals_s
    is_steadier = left_s.std() < spread * values_s.std()
    if not np.ptp(arrivals_s):
        is_steadier = np.median(left_s) < arrivals_s[0] / 2
    return bool(is_steadier and np.mean(left_s >= 0) >= 0.9)


def durations_s(
    table: Table, column: Column, arrivals_s: Array | None = None, slots: Array | None = None
) -> Array:
    """The seconds that each task has, ``(rows,)``. The tasks arrive at `arrivals_s` or in `slots`.

    Times on the arrivals' clock need a heading that says so, since durations can look the same.
    """
    if ARRIVAL in table:
        with contextlib.suppress(InputError):
            arrivals_s = _clock_s(table, ARRIVAL)
    is_stamped, heading = times.is_stamped(table, column), table.heading(column).lower()
    if "absolute" in heading:
        if arrivals_s is None:
            raise table.lacks("a column such as 'arrival time (s)' for its absolute deadlines")
        ends_s = _clock_s(table, column)
        # A clock that has run for long has lost its last decimals.
        left_s = (ends_s - arrivals_s).round(9 if ends_s.max() < 1e6 else 6)
        for index in np.flatnonzero(~((left_s > 0) & (left_s <= column.limits[1]))).tolist():
            problem = f"it is {left_s[index]:g} s after the arrival; give both on one clock"
            raise table.error(index, column, problem)
        return left_s
    if is_stamped:
        raise table.error(0, column, "give seconds, or head such times 'absolute deadline'")
    values_s = table.converted(column, table.symbol(column), column.unit)
    if "relative" in heading or table.is_stored:
        return table.checked(column, values_s)
    doubt = f"rises with the arrivals, but is read as durations. {_REMEDY}"
    if arrivals_s is not None and _rise_with(values_s, arrivals_s, 0.9):
        if np.median(values_s) < 2 * np.median(arrivals_s):
            problem = f"it looks like the time at which a task is due, not a duration. {_REMEDY}"
            raise table.error(0, column, problem)
        table.warn(column, doubt)
    elif slots is not None and len(np.unique(slots)) > 2:
        # A slot's length is not known here, so take the longest that fits these deadlines.
        slot_s = (values_s[slots > 0] / slots[slots > 0]).min() * (1 - 1e-9)
        if _rise_with(values_s, slots * slot_s, 0.3):
            table.warn(column, doubt)
    return table.checked(column, values_s)
