"""The figure of a sweep."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from agents.report.figures import Panel, save_panels
from agents.report.quantities import (
    against_latency,
    has_energy_and_latency,
    metric_names,
    per_cost,
    shown,
    with_unit,
)
from agents.report.table import reference_row


def draw_sweep(
    folder: Path, env: str, parameter: str, unit: str, rows: Sequence[dict[str, Any]]
) -> None:
    """A range is drawn at its middle, and a parameter that is switched off not at all."""
    rows = sorted((row for row in rows if row["value"] is not None), key=lambda row: row["value"])
    lines: dict[str, list[Mapping[str, Any]]] = {}
    for row in rows:
        lines.setdefault(row["policy"], []).append(row)
    x_label, others = with_unit(parameter, unit), []
    if has_energy_and_latency(rows):
        latency, key, spent, spent_unit = against_latency(rows)
        serving = {
            name: [r for r in line if r["failure_rate"] != 1] for name, line in lines.items()
        }
        front = {
            name: ([row["latency_s"] for row in line], [row[key] for row in line])
            for name, line in serving.items()
        }
        labels = f"{latency} (s)", f"{spent} ({spent_unit})"
        others.append(Panel(*labels, front, "Energy against latency"))
    values = list(dict.fromkeys(row["value"] for row in rows))
    wide = bool(values) and values[0] > 0 and values[-1] > 50 * values[0]
    for entry, (metric, metric_unit) in metric_names(rows).items():
        series = {
            name: ([row["value"] for row in line], [row["metrics"][entry] for row in line])
            for name, line in lines.items()
        }
        label, title = with_unit(metric, metric_unit), metric[:1].upper() + metric[1:]
        others.append(Panel(x_label, label, series, title, log="x" * wide))
    quantity, factors = shown(rows), dict.fromkeys(values, 1.0)
    for value in values:
        here = [row for row in rows if row["value"] == value]
        if quantity.is_measure:  # its factor may change with the parameter
            factors[value] = quantity.factor / per_cost(rows) * per_cost(here)
        if reference := reference_row(here):
            lines.setdefault(reference["policy"], []).append({**reference, "value": value})
    costs = {
        name: (
            [row["value"] for row in line],
            [factors[row["value"]] * row["cost_per_task"] for row in line],
        )
        for name, line in lines.items()
    }
    errors = {
        name: [abs(factors[row["value"]]) * (row.get("ci95") or 0) for row in line]
        for name, line in lines.items()
    }
    units = {row.get("cost_unit", "") for row in rows}
    cost_label = with_unit(quantity.name, units.pop() if len(units) == 1 else "")
    panels = [
        Panel(
            x_label,
            quantity.label if quantity.is_measure else cost_label,
            costs,
            f"{quantity.name.capitalize() if quantity.is_measure else 'Cost'}, with 95% intervals",
            log="x" * wide,
            errors=errors,
        ),
        *others,
    ]
    save_panels(folder / "sweep", f"{env} against {parameter}", panels)
