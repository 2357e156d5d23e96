"""A workload: a table with a row for each task's arrival."""

import dataclasses
import re
from typing import Annotated

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.files.arrivals import ARRIVALS, SLOT, TIME, arrivals
from mec_gym.files.columns import Column
from mec_gym.files.data import Data, FromFile
from mec_gym.files.deadlines import durations_s
from mec_gym.files.table import Table
from mec_gym.files.tasks import KNOWN, WORK, work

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
    like="(device|user|client).?(id|no|num|name)",
)
_WORK = {column.name: column for column in KNOWN if column.name in WORK}
_CYCLES, _CYCLES_PER_BIT, _BITS = (_WORK[name] for name in WORK)
_DEADLINE = next(column for column in KNOWN if column.name == "deadline_s")
_DEADLINE = dataclasses.replace(_DEADLINE, stems=(*_DEADLINE.stems, "ddl"))
#: Where all tasks share one deadline, such a column is found only to be warned of.
_UNUSED = dataclasses.replace(_DEADLINE, is_text=True, like="deadline")
_COLUMNS = (*ARRIVALS, DEVICE, *_WORK.values())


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


def _tasks(table: Table) -> dict[str, Array]:
    devices = _devices(table)
    columns = arrivals(table, devices) | {DEVICE.name: devices}
    if _UNUSED in table:
        table.warn(_UNUSED, "is not used. All tasks have the deadline that deadline_s sets")
    derived = work(table, _WORK, {})
    for column in (_BITS, _CYCLES_PER_BIT):
        if column.name in derived:
            columns[column.name] = derived[column.name]
        elif column in table or column is _BITS:
            columns[column.name] = table.numbers(column)
    if _CYCLES in table and not derived:
        cycles = columns[_BITS.name] * columns[_CYCLES_PER_BIT.name]
        if not np.allclose(table.numbers(_CYCLES), cycles, rtol=0.01):
            table.warn(_CYCLES, "is not used, and differs from size × cycles a bit. Keep two")
    if _DEADLINE in table:
        when = columns.get(TIME.name), columns.get(SLOT.name)
        columns[_DEADLINE.name] = durations_s(table, _DEADLINE, *when)
    # A clock that has run for long has lost the decimals that tell one slot from the next.
    if TIME.name in columns and not 0 <= (first_s := columns[TIME.name].min()) < 1e6:
        columns[TIME.name] = (columns[TIME.name] - first_s).round(6)
    order = np.argsort(next(iter(columns.values())), kind="stable")
    return {name: values[order] for name, values in columns.items()}


#: The times or slots in order, the devices, the sizes and, where the table has them, the cycles a
#: bit and the deadlines.
Workload = Annotated[Data | None, FromFile((*_COLUMNS, _DEADLINE), _tasks)]
WorkloadWithoutDeadlines = Annotated[Data | None, FromFile((*_COLUMNS, _UNUSED), _tasks)]
