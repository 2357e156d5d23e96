"""A table of tasks, whose columns are named as the fields of a model's state."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.core.system.observation import Field
from mec_gym.files.columns import Column
from mec_gym.files.deadlines import ARRIVAL, durations_s
from mec_gym.files.table import Table

NAME = Column("name", aliases=("task name", "task", "task id", "id", "label"), is_text=True)
_BARE = ("cycles", "cpu cycles", "cpu cycle", "task cpu cycles", "computation cycles")
_CYCLES = _BARE + tuple(
    form.format(name)
    for name in _BARE[:2]
    for form in ("{} required", "required {}", "{} needed", "total {}", "num {}")
)
#: The columns that go by other headings too. The limits keep every formula finite.
KNOWN = (
    Column(
        "task_cycles",
        "cycles",
        _CYCLES,
        ("work", "workload"),
        (1, 1e16),
        scaled=(
            *((name, "Mcycles") for name in ("megacycles", "mcycles")),
            *((name, "Gcycles") for name in ("gigacycles", "gcycles")),
        ),
        like=r"^(?!.*(bit|byte|[km]b\b|density|intensity)).*(cycle|instruction|flop|cpu.?(req|dem))",
    ),
    Column(
        "task_bits",
        "bit",
        ("bits",),
        ("size", "task size", "data size", "input", "input size", "input data size"),
        (1, 1e13),
        scaled=(("bytes", "B"),),
        like="^(?!.*(cycle|rate|out|result)).*(size|bits|bytes|payload)",
    ),
    Column(
        "deadline_s",
        "s",
        (),
        ("deadline", "task deadline", "relative deadline", "absolute deadline"),
        (1e-9, 1e7),
        like="deadline|ddl|(max|toler).*(delay|latency)",
        read=durations_s,
    ),
    Column(
        "cycles_per_bit",
        "cycles/bit",
        ("cycles/bit", "cpu cycles per bit", "cycle per bit", "cpu cycles/bit"),
        ("processing density", "computation density", "computation intensity"),
        (1e-3, 1e7),
        scaled=tuple(
            (f"{name} {per}", "cycles/byte") for name in _BARE[:2] for per in ("per byte", "byte")
        ),
        like="cycle|density|intensity|^cpb",
    ),
    Column("gain", "W/W", ("channel gain",), limits=(1e-30, 1), like="gain"),
    ARRIVAL,
)
#: Any two of these give the third: the first is the product of the others.
WORK = ("task_cycles", "cycles_per_bit", "task_bits")


def column_of(field: Field) -> Column:
    """The column that gives a field, within the field's own limits."""
    stem = field.name.removesuffix(f"_{field.unit.lower()}")
    plain = Column(field.name, field.unit, (), (stem,), (1e-30, 1e30), like=stem.split("_")[0])
    column = next((known for known in KNOWN if known.name == field.name), plain)
    low, high = column.limits
    high = min(high, field.maximum)
    low = {"size": low, "gain": low, "signed": -high}.get(field.kind, 0)
    return dataclasses.replace(column, limits=(low, high))


def work(
    table: Table, columns: Mapping[str, Column], fixed: Mapping[str, float]
) -> dict[str, Array]:
    """The one of `WORK` that the table lacks, from the others. It is empty if they do not give it.

    Where the table has only one of them, a parameter that is `fixed` stands in for a second.
    """
    given = [name for name in WORK if columns[name] in table]
    known: dict[str, Array] = {name: table.numbers(columns[name]) for name in given}
    for name in reversed(WORK):
        if len(known) == 1 and name in fixed:
            known.setdefault(name, np.full(len(table), fixed[name]))
    if len(known) != 2:
        return {}
    (name,) = set(WORK) - set(known)
    first, second = (known[other] for other in WORK if other in known)
    with np.errstate(divide="ignore"):
        values = first * second if name == WORK[0] else first / second
    low, high = columns[name].limits
    for index in np.flatnonzero((values < low) | (values > high)).tolist():
        problem = f"{name} comes to {values[index]:g}; keep it from {low:g} to {high:g}"
        raise table.error(index, columns[given[-1]], problem)
    return {name: values}
