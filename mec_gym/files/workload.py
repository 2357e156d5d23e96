"""A workload: a table with a row for each task's arrival."""

import re
from typing import Annotated

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.files.arrivals import ARRIVALS, arrivals
from mec_gym.files.columns import Column
from mec_gym.files.data import Data, FromFile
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
_CYCLES, CYCLES_PER_BIT, BITS = (_WORK[name] for name in WORK)
_DEADLINE = Column(
    "deadline_s", "s", stems=("deadline", "task deadline", "ddl"), is_text=True, like="deadline"
)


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
    if _DEADLINE in table:
        table.warn(_DEADLINE, "is not used. All tasks have the deadline that deadline_s sets")
    derived = work(table, _WORK, {})
    for column in (BITS, CYCLES_PER_BIT):
        if column.name in derived:
            columns[column.name] = derived[column.name]
        elif column in table or column is BITS:
            columns[column.name] = table.numbers(column)
    if _CYCLES in table and not derived:
        cycles = columns[BITS.name] * columns[CYCLES_PER_BIT.name]
        if not np.allclose(table.numbers(_CYCLES), cycles, rtol=0.01):
            table.warn(_CYCLES, "is not used, and differs from size × cycles a bit. Keep two")
    order = np.argsort(next(iter(columns.values())), kind="stable")
    return {name: values[order] for name, values in columns.items()}


#: The times or slots in order, the devices, the sizes and, if it has them, the cycles a bit.
Workload = Annotated[Data | None, FromFile((*ARRIVALS, DEVICE, _DEADLINE, *_WORK.values()), _tasks)]
