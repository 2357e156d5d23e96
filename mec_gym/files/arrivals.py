"""Which column of a workload holds the arrivals, and their times or slots."""

import contextlib
import dataclasses
import re

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError
from mec_gym.files import times
from mec_gym.files.columns import Column
from mec_gym.files.stamps import DAY_S, read_stamps
from mec_gym.files.table import Table

#: A heading with one of these words goes before one that only says time, start or slot.
_EVENTS = ("arrival", "generation", "release", "submit", "submission")
_NAMED = (*_EVENTS, "start", "creation")
NAMED_TIMES = (
    *(f"{event} {word}" for word in ("time", "timestamp") for event in _NAMED),
    "arrival",
)
TIME = dataclasses.replace(
    times.TIME,
    stems=(
        # An elapsed time may be how long the task took.
        *(stem for stem in times.TIME.stems if "elapsed" not in stem),
        *NAMED_TIMES,
        *("start", "task arrival time", "time of day", "created at"),
    ),
    like="arriv|submi|generat|releas|creat|stamp|elapsed",
    has_rivals=True,
)
SLOT = Column("slot", aliases=("time slot", "arrival slot"), limits=(0, 1e15), has_rivals=True)
DATE = Column("date", aliases=tuple(f"{event} date" for event in _NAMED), like="^date|[ _]date")
#: Every column that `arrivals` looks at.
ARRIVALS = (TIME, SLOT, DATE, *times.CALENDAR)
#: Slots of a nanosecond still count to this in 64 bits.
_LONGEST_S = 9e9
#: A log that is in order may still have a row this much too late.
_JITTER_S = 60


def _past_midnight(table: Table, column: Column, clock_s: Array, devices: Array) -> Array:
    """Times of day without dates, with a day added for each midnight that they pass."""
    if np.ptp(clock_s) <= DAY_S / 2 or (np.diff(clock_s) >= 0).all():
        return clock_s
    times_s = np.unwrap(clock_s, period=DAY_S)
    steps_s = np.diff(times_s)
    if steps_s.min() >= -_JITTER_S or steps_s.max() <= _JITTER_S:
        # One day that is listed device by device looks like several, but no device is in two.
        days = np.unique([devices, times_s // DAY_S], axis=1)
        if np.ptp(times_s) < DAY_S or days.shape[1] > len(np.unique(devices)):
            return times_s
    night_s = clock_s + DAY_S * (clock_s < DAY_S / 2)
    if np.ptp(night_s) <= DAY_S / 4:
        return night_s
    table.warn(column, "is out of order and has no dates, so it is read as one day. Add a date")
    return clock_s


def _with_days(table: Table, values: Array, is_seconds: bool) -> Array:
    """Seconds or slots beside dates. Seconds that begin anew each day count from its midnight."""
    if (found := times.day_starts_s(table, DATE)) is None or not np.ptp(found[1]):
        return values
    column, midnights_s = found
    begins_anew = (np.diff(values[np.lexsort((values, midnights_s))]) < 0).any()
    if is_seconds and begins_anew and 0 <= values.min() <= values.max() <= DAY_S:
        return values + midnights_s
    table.warn(column, "is not used. If the arrivals count from midnight, write them as 14:00:05")
    return values


def _slots(table: Table, column: Column) -> Array:
    slots = table.numbers(column)
    for index in np.flatnonzero(slots % 1).tolist():
        raise table.error(index, column, f"{slots[index]:g} is no whole slot; give a column time_s")
    return _with_days(table, slots, is_seconds=False)


def _read(table: Table, column: Column, devices: Array) -> Array:
    if column in table.rivals(SLOT):
        return _slots(table, column)
    moments = times.moments(table, column, DATE)
    assert moments is not None
    if moments.is_dated:
        return moments.times_s
    if not times.is_stamped(table, column):
        return _with_days(table, moments.times_s, is_seconds=True)
    if days := times.day_starts_s(table, DATE):
        return moments.times_s + days[1]
    if times.DAY in table:
        table.warn(times.DAY, "is not used. Give dates such as 2024-06-30, or the days' numbers")
    return _past_midnight(table, column, moments.times_s, devices)


def _agree(first: Array, second: Array, is_slots: bool) -> bool:
    """Whether the second column tells the same arrivals, in seconds or in slots of some length."""
    if not is_slots:
        is_rounded = not (first % 1).any() or not (second % 1).any()
        return bool(np.ptp(first - second) < (1 if is_rounded else 2e-3))
    in_order = (np.diff(second[np.lexsort((second, first))]) >= 0).all()
    if not in_order or (np.ptp(first) and not np.ptp(second)):
        return False
    if len(first) > 2:  # any two rows would fit some start and some length
        first, second = first - first.min(), second - second.min()
    later = second > 1  # the slots may be rounded either way
    longest = (first[later] / (second[later] - 1)).min(initial=np.inf)
    return bool((first / (second + 1)).max() <= longest)


def _candidates(table: Table) -> list[Column]:
    """The columns that could be the arrival. Any that a plainer heading rules out is named."""
    found = [*table.rivals(TIME), *table.rivals(SLOT)]
    if DATE in table and np.nan_to_num(read_stamps(table.cells(DATE)).clock_s).any():
        found.insert(len(table.rivals(TIME)), DATE)  # it has times of day of its own
    headings = {column: table.heading(column).lower() for column in found}
    kept = [column for column in found if re.search("|".join(_EVENTS), headings[column])]
    if not kept and TIME.name in headings.values():
        kept = [column for column in found if not re.search("start|creat", headings[column])]
    for column in found if kept else ():
        if column not in kept and column is not DATE:
            table.warn(column, f"is not used, since {table.heading(kept[0])!r} gives the arrivals")
    return kept or found


def _chosen(table: Table, columns: list[Column], devices: Array) -> Array:
    """The first column's values, if every other tells the same arrivals."""
    first, *others = columns
    for other in others:
        with contextlib.suppress(InputError):
            one, two = (_read(table, column, devices) for column in (first, other))
            if _agree(one, two, is_slots=other in table.rivals(SLOT)):
                continue
        raise InputError(
            f"{table.source}: the columns {table.heading(first)!r} and {table.heading(other)!r} "
            "could both be the arrival. Remove or rename the one that is not."
        )
    return _read(table, first, devices)


def arrivals(table: Table, devices: Array) -> dict[str, Array]:
    """Each row's ``time_s`` or ``slot``, of the shape ``(rows,)`` like `devices`."""
    columns = _candidates(table)
    has_times = any(column not in table.rivals(SLOT) for column in columns)
    calendar = None if has_times else times.moments(table, TIME, DATE)
    if calendar and ((calendar.times_s % DAY_S).any() or not columns):
        for column in columns:
            table.warn(column, "is not used, since the dates and hours give the arrivals")
        if not (calendar.times_s % DAY_S).any():
            table.warn(calendar.column, "has no times of day, so tasks arrive at 0:00. Add a time")
        times_s = calendar.times_s
    elif not columns:
        raise table.lacks(f"the column {TIME.name} (or timestamp, or slot)")
    elif not has_times:
        return {SLOT.name: _chosen(table, columns, devices)}
    else:
        times_s = _chosen(table, columns, devices)
    if np.ptp(times_s) > _LONGEST_S / 2:
        raise table.lacks(f"times within {_LONGEST_S / 2:g} s of each other")
    return {TIME.name: times_s}
