"""Units for people, and the quantity that a table or a chart shows for the cost."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

Row = Mapping[str, Any]
_PREFIXES = {-9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}


def unit_for(values: Sequence[float | None], unit: str, most: int = 0) -> tuple[float, str]:
    """A factor and the prefixed unit, up to 10^most, in which typical values are 0.1 to 100."""
    sizes = [abs(value) for value in values if value]
    typical = np.log10(np.median(sizes)) if sizes else 0
    power = int(np.clip(3 * np.floor((typical + 1) / 3), -9, most))
    if unit:
        return 10.0**-power, _PREFIXES[power] + unit
    return 10.0**-power, f"×1e{power}" if power else ""


def counts_slots(row: Row) -> bool:
    """Whether its model has no whole tasks, so that each "task" is a device's slot.

    A model that reports on the slot and has a measure too has tasks, as parts of one job.
    """
    return "reported" in row and "measure" not in row


def tasks_of(row: Row) -> str:
    """How many tasks a row stands for, in words."""
    return f"{row['tasks']:,} {'slots of single devices' if counts_slots(row) else 'tasks'}"


def against_latency(rows: Sequence[Row]) -> tuple[str, str, str, str]:
    """The latency's name in a chart, and the key, name and unit of what is traded against it."""
    if rows and "power_w" in rows[0].get("reported", ()):
        return "latency", "power_w", "power", "W"
    if rows and "energy_j" in rows[0].get("reported", ()):
        return "latency", "energy_j", "energy", "J"
    return "latency per served task", "energy_j", "energy per served task", "J"


def has_energy_and_latency(rows: Sequence[Row]) -> bool:
    """Whether the rows' model gives both, so that they can be drawn against each other."""
    return all(row["latency_s"] is not None and row["energy_j"] is not None for row in rows)


def metric_names(rows: Sequence[Row]) -> Mapping[str, Sequence[str]]:
    """The name and the unit of each of the model's metrics, by its entry."""
    return rows[0].get("metric_names", {}) if rows else {}


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


class Shown(NamedTuple):
    """The measure that the rows' model declared, or else the cost per task."""

    name: str
    #: With its prefix.
    unit: str
    #: On a cost per task. Below 0, more of the quantity is better.
    factor: float
    is_measure: bool

    @property
    def label(self) -> str:
        return with_unit(self.name, self.unit)


def per_cost(rows: Sequence[Row]) -> float:
    """What turns the cost per task into the measure, in the rows of one configuration."""
    return float(next((row["measure_per_cost"] for row in rows if "measure" in row), 1))


def shown(rows: Sequence[Row], plain: str = "cost per task") -> Shown:
    measured = [row for row in rows if "measure" in row]
    if not measured:
        units = {row["cost_unit"] for row in rows if "cost_unit" in row}
        costs = [row["cost_per_task"] for row in rows]
        factor, unit = unit_for(costs, units.pop() if len(units) == 1 else "")
        if any(map(counts_slots, rows)):
            plain = plain.replace("task", "device")
        return Shown(plain, unit, factor, False)
    values = [row["measure_value"] for row in measured]
    factor, unit = unit_for(values, measured[0]["measure_unit"], most=9)
    return Shown(measured[0]["measure"], unit, factor * per_cost(rows), True)
