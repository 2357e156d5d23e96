"""A table of tasks, whose columns are named as the fields of a model's state."""

import dataclasses

from mec_gym.core.system.observation import Field
from mec_gym.files.columns import Column

NAME = Column("name", aliases=("task name", "task", "task id", "id", "label"))
#: The columns that go by other headings too. The limits keep every formula finite.
KNOWN = (
    Column("task_cycles", "cycles", ("cycles", "cpu cycles"), ("work", "workload"), (1, 1e16)),
    Column("task_bits", "bit", ("bits",), ("size", "task size", "data size", "input"), (1, 1e13)),
    Column("deadline_s", "s", (), ("deadline", "task deadline"), (1e-9, 1e7)),
    Column("cycles_per_bit", "cycles/bit", limits=(1e-3, 1e7)),
    Column("gain", "W/W", ("channel gain",), limits=(1e-30, 1)),
)


def column_of(field: Field) -> Column:
    """The column that gives a field, within the field's own limits."""
    stem = field.name.removesuffix(f"_{field.unit.lower()}")
    plain = Column(field.name, field.unit, (), (stem,), (1e-30, 1e30))
    column = next((known for known in KNOWN if known.name == field.name), plain)
    low, high = column.limits
    may_be_zero = field.kind not in ("size", "gain")
    return dataclasses.replace(column, limits=(0 if may_be_zero else low, min(high, field.maximum)))
