"""Charts of rows of results. A policy has one row in a benchmark, and several in a sweep."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from agents.report.base import Figures
from agents.report.panel import Panel
from agents.report.quantities import (
    Quantity,
    Row,
    capitalised,
    counts_slots,
    is_policy,
    unit_for,
    worth_showing,
)

#: Each policy's rows, by its name.
ByName = Mapping[str, Sequence[Row]]
#: With more baselines than this, a chart shows only the main ones.
_FEW = 6


def featured(rows: Sequence[Row], baselines: Collection[str], kept: Iterable[Any]) -> list[str]:
    """The labels of the agents, the strongest baseline, the simple ones and those to be `kept`."""
    labels = list(dict.fromkeys(row["policy"] for row in rows))
    if len(baselines) <= _FEW:
        return labels
    by_cost = sorted(rows, key=lambda row: -row["cost_per_task"])
    strongest = {row.get("setting"): row["policy"] for row in by_cost if row["policy"] in baselines}
    main = {*strongest.values(), *kept, "all-local", "all-offload", "random"}
    return [label for label in labels if label in main or label not in baselines]


def is_wide(values: Any, ratio: float) -> bool:
    """Whether they call for a logarithmic axis."""
    return bool(len(values) and min(values) > 0 and max(values) > ratio * min(values))


def against(
    quantity: Quantity, x: Quantity, rows: ByName, title: str = "", as_bars: bool = False
) -> list[Panel]:
    """One quantity against another, with its intervals. No panel, if no row has both."""
    series, bands = {}, {}
    for name, own in rows.items():
        if own := [row for row in own if None not in (quantity.of(row), x.of(row))]:
            y = np.array([quantity.of(row) for row in own])
            series[name] = np.array([x.of(row) for row in own]), y
            if (widths := np.array([quantity.ci95(row) or 0 for row in own])).any():
                bands[name] = y - widths, y + widths
    if not series:
        return []
    title = title or capitalised(quantity.name)
    title += ", with 95% intervals" * bool(bands)
    if as_bars:
        return [Panel(x.label, quantity.label, series, title, "rows", bands=bands)]
    xs, ys = (np.concatenate(own) for own in zip(*series.values(), strict=True))
    log = "x" * is_wide(xs, 50) + "y" * is_wide(ys, 30)
    return [Panel(x.label, quantity.label, series, title, log=log, bands=bands)]


def bars(quantity: Quantity, rows: Mapping[str, Row]) -> list[Panel]:
    named = {name: [{**row, "policy": name}] for name, row in rows.items()}
    return against(quantity, Quantity("policy", lambda row: row["policy"]), named, as_bars=True)


def energy_against_latency(rows: ByName) -> Figures:
    found = worth_showing([row for own in rows.values() for row in own], ())
    spent = found.get("energy") or found.get("power")
    if not (spent and "latency" in found):
        return {}
    return {"energy-latency": against(spent, found["latency"], rows, "Energy against latency")}


def latency_distribution(distributions: Mapping[str, Row]) -> Figures:
    """A failed task is never served, so a policy's curve ends below 100% by its failure rate."""
    longest = [each["latency_s"][-1] for each in distributions.values()]
    if not any(longest):
        return {}
    factor, unit = unit_for(longest, "s")
    series = {
        name: (factor * np.array(each["latency_s"]), 100 * np.array(each["share"]))
        for name, each in distributions.items()
    }
    shortest = min(each["latency_s"][0] for each in distributions.values())
    log = "x" * (shortest > 0 and is_wide(longest, 10))
    what = f"latency ({unit})", "tasks served within it (%)", series, "The tasks' latency"
    return {"latency-distribution": [Panel(*what, log=log)]}


def mode_shares(rows: Mapping[str, Row]) -> Figures:
    rows = {name: row for name, row in rows.items() if is_policy(row)}
    rates = 100 * np.array([(row["local_rate"], row["offload_rate"]) for row in rows.values()]).T
    modes = {"local": rates[0], "offloaded": rates[1], "failed": (100 - rates.sum(0)).round(9)}
    series = {mode: (list(rows), shares) for mode, shares in modes.items() if shares.any()}
    if len(series) < 2:
        return {}
    of_slots = counts_slots(next(iter(rows.values())))
    title = "What was chosen" if of_slots else "What became of the tasks"
    y_label = f"share of {'slots' if of_slots else 'tasks'} (%)"
    return {"modes": [Panel("policy", y_label, series, title, "rows")]}
