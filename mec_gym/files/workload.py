"""A workload: a table with a row for each task's arrival."""

import dataclasses
import re
import warnings
from typing import Annotated

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.files import times
from mec_gym.files.columns import Column
from mec_gym.files.data import Data, FromFile
from mec_gym.files.table import Table
from mec_gym.files.tasks import KNOWN, WORK, work

TIME = times.TIME
SLOT = Column("slot", aliases=("time slot", "arrival slot"), limits=(0, 1e15))
DEVICE = Column(
    "device",
    aliases=(
        "device id",
        "device name",
        "user",
        "user id",
        "ue",
        "source",
        "src",
        "src name",
        "node",
    ),
    is_text=True,
)
_WORK = {column.name: column for column in KNOWN if column.name in WORK}
BITS, CYCLES_PER_BIT = _WORK["task_bits"], _WORK["cycles_per_bit"]
_EVENTS = ("arrival", "generation", "release", "submit", "submission")
ARRIVAL = dataclasses.replace(
    TIME,
    name="arrival_s",
    aliases=(),
    stems=(*(f"{e} time" for e in _EVENTS), "arrival"),
    unnamed="",
)
_DEADLINE = Column("deadline_s", "s", stems=("deadline", "task deadline", "ddl"), is_text=True)
#: Slots of a nanosecond still count to this in 64 bits.
_LONGEST_S = 9e9


def _times(table: Table) -> dict[str, Array]:
    times_s = times.moments_s(table, ARRIVAL if ARRIVAL in table else TIME)
    if times_s is not None:
        if np.ptp(times_s) > _LONGEST_S / 2:
            raise table.lacks(f"times within {_LONGEST_S / 2:g} s of each other")
        # A clock that has run for long has lost the decimals that tell one slot from the next.
        is_plain = 0 <= times_s.min() < 1e6
        return {TIME.name: times_s if is_plain else (times_s - times_s.min()).round(6)}
    if SLOT not in table:
        raise table.lacks(f"the column {TIME.name} (or timestamp, or slot)")
    slots = table.numbers(SLOT)
    for index in np.flatnonzero(slots % 1).tolist():
        raise table.error(index, SLOT, f"{slots[index]:g} is no whole slot; give a column time_s")
    return {SLOT.name: slots}


def _natural(name: str) -> list[str | int]:
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d{1,99})", name))]


def _devices(table: Table) -> Array:
    """Whole numbers stand for themselves. Names are numbered in order, with n2 before n10."""
    texts = table.texts(DEVICE)
    if "" in texts:
        raise table.error(texts.index(""), DEVICE, "the device is missing; fill it in")
    names = sorted(set(texts), key=lambda name: (_natural(name), name))
    numbers = [re.fullmatch(r"([0-9]{1,15})([.,]0+)?", name) for name in names]
    ids = [int(number[1]) for number in numbers if number] if all(numbers) else range(len(names))
    known = dict(zip(names, ids, strict=True))
    return np.array([known[text] for text in texts], float)


def _arrivals(table: Table) -> dict[str, Array]:
    columns = _times(table) | {DEVICE.name: _devices(table)}
    if _DEADLINE in table:
        warnings.warn(
            f"{table.source}: the column {table.heading(_DEADLINE)!r} is not used. All tasks have "
            "the deadline that the parameter deadline_s sets.",
            stacklevel=2,
        )
    derived = work(table, _WORK, {})
    for column in (BITS, CYCLES_PER_BIT):
        if column.name in derived:
            columns[column.name] = derived[column.name]
        elif column in table or column is BITS:
            columns[column.name] = table.numbers(column)
    order = np.argsort(next(iter(columns.values())), kind="stable")
    return {name: values[order] for name, values in columns.items()}


#: The times or slots in order, the devices, the sizes and, if it has them, the cycles a bit.
Workload = Annotated[
    Data | None,
    FromFile((*times.TIMES, ARRIVAL, SLOT, DEVICE, _DEADLINE, *_WORK.values()), _arrivals),
]
