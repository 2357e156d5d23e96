"""The quantities that tables and charts show, in units for people."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mec_gym.core.system.model import Model, metrics_of
from mec_gym.errors import unknown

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


def is_policy(row: Row) -> bool:
    """The row of a reference has only a cost."""
    return "local_rate" in row


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def tasks_of(row: Row) -> str:
    """How many tasks a row stands for, in words."""
    return f"{row['tasks']:,} {'slots of single devices' if counts_slots(row) else 'tasks'}"


def metric_names(rows: Sequence[Row]) -> Mapping[str, Sequence[str]]:
    """The name and the unit of each of the model's metrics, by its entry."""
    return rows[0].get("metric_names", {}) if rows else {}


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def capitalised(label: str) -> str:
    """A symbol, such as κ or w, keeps its case."""
    is_word = label[:1].isascii() and len(label.split(" ")[0]) > 1
    return label[0].upper() + label[1:] if is_word else label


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


class Quantity(NamedTuple):
    """What ``--metric`` names."""

    #: With its unit.
    label: str
    #: A row's value in that unit, or None if it has none.
    of: Callable[[Row], float | None]
    #: The best of several values, where it is known which way is better.
    best: Callable[..., float] | None = min
    #: Half of a row's 95% interval.
    ci95: Callable[[Row], float | None] = lambda row: None

    @property
    def name(self) -> str:
        """Without its unit."""
        return self.label.rsplit(" (", 1)[0]


#: The names of the quantities that any model may have.
USUAL = ("cost", "gap", "latency", "energy", "failure-rate", "offload-rate", "decision-time")
#: These are shown only on request.
_EXTRA = ("offload-rate", "decision-time")


def metric_name(text: str) -> str:
    """As ``--metric`` and file names have it: ``Failure rate`` is ``failure-rate``."""
    return re.sub(r"[\W_]+", "-", text.lower()).strip("-")


def _own_name(entry: str) -> str:
    return "metric-" * (metric_name(entry) in USUAL) + metric_name(entry)


def _in_unit(rows: Sequence[Row], name: str, unit: str, read: Callable[[Row], Any]) -> Quantity:
    factor, unit = unit_for([*map(read, rows)], unit, 9) if unit not in ("", "%") else (1, unit)
    factor *= 100 if unit == "%" else 1
    return Quantity(with_unit(name, unit), lambda r: None if read(r) is None else factor * read(r))


def _cost(rows: Sequence[Row]) -> Quantity:
    """A measure's factor may change with a swept parameter, so each row has its own."""
    cost = shown(rows)
    prefix = cost.factor / per_cost(rows)
    return Quantity(
        cost.label,
        lambda row: prefix * per_cost([row]) * row["cost_per_task"],
        min if cost.factor > 0 else max,
        lambda row: row.get("ci95") and abs(prefix * per_cost([row])) * row["ci95"],
    )


def quantities(rows: Sequence[Row]) -> dict[str, Quantity]:
    """By name, all that some row has a value for."""

    def of_key(key: str, name: str, unit: str) -> Quantity:
        return _in_unit(rows, name, unit, lambda row: row.get(key))

    def of_served(key: str, name: str, unit: str) -> Quantity:
        return _in_unit(
            rows, name, unit, lambda r: r.get(key) if r.get("failure_rate") != 1 else None
        )

    def of_metric(entry: str, name: str, unit: str) -> Quantity:
        return _in_unit(rows, name, unit, lambda row: row.get("metrics", {}).get(entry))

    found = {"cost": _cost(rows), "gap": of_key("gap", "gap", "%")}
    for key, (name, unit) in (reported := rows[0].get("reported", {})).items():
        best = min if name in ("latency", "energy", "power") else None
        found[metric_name(name)] = of_key(key, name, unit)._replace(best=best)
    if not reported:
        found["latency"] = of_served("latency_s", "latency", "s")
        found["energy"] = of_served("energy_j", "energy", "J")
        found["failure-rate"] = of_key("failure_rate", "failure rate", "%")
    found["offload-rate"] = of_key("offload_rate", "offload rate", "%")._replace(best=None)
    found["decision-time"] = of_key("decision_time_s", "decision time", "s")
    for entry, (name, unit) in metric_names(rows).items():
        found[_own_name(entry)] = of_metric(entry, name, unit)._replace(best=None)
    return {n: each for n, each in found.items() if any(each.of(row) is not None for row in rows)}


def worth_showing(rows: Sequence[Row], asked: Collection[str]) -> dict[str, Quantity]:
    """Those that were `asked` for, or else those that are not 0 everywhere."""
    found = quantities(rows)
    if asked:
        return {name: found[name] for name in asked if name in found}
    return {
        name: each
        for name, each in found.items()
        if name == "cost" or (name not in _EXTRA and any(map(each.of, rows)))
    }


def check_metrics(model: Model[Any, Any, Any], asked: Collection[str]) -> None:
    """Refuse a misspelt ``--metric`` before any work is done."""
    own = [*(each.name for each in model.reported.values()), *map(_own_name, metrics_of(model))]
    for name in {*map(metric_name, asked)} - {*(valid := [*USUAL, *map(metric_name, own)])}:
        raise unknown("metric", name, dict.fromkeys(valid))
