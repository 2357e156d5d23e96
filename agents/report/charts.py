"""The charts of a benchmark."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, NullFormatter

from agents.report.figures import COLOURS, literal, looks, new_figure, style
from agents.report.quantities import Row, against_latency, counts_slots, shown, unit_for
from mec_gym.core.numerics.types import Array
from mec_gym.core.render import MODE_COLOURS, mode_legend
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD


def _spread(positions: Sequence[float], gap: float) -> list[float]:
    """Ascending positions from 0 to 1, moved so that labels at them keep `gap` apart."""
    gap = min(gap, 1 / len(positions))
    upwards = list(itertools.accumulate(positions, lambda last, at: max(at, last + gap)))
    return [min(at, 1 - gap * (len(upwards) - 1 - index)) for index, at in enumerate(upwards)]


def _cost_at(steps: Array, curve: Sequence[Row]) -> Array:
    """A resumed run may have validated at other steps than its fellows."""
    return np.interp(steps, [p["steps"] for p in curve], [p["cost_per_task"] for p in curve])


def learning_curves(results: Mapping[str, Any]) -> Figure:
    """Validation cost against training steps, over each baseline's line."""
    quantity = shown(results["rows"])
    factor = quantity.factor
    lines = {name: line["cost_per_task"] for name, line in results["lines"].items()}
    figure = new_figure(8, 4.2)
    axes = figure.add_subplot()
    for (algo, curves), colour in zip(results["curves"].items(), itertools.cycle(COLOURS)):
        steps = np.array([point["steps"] for point in curves[0]])
        costs = factor * np.array([_cost_at(steps, curve) for curve in curves])
        axes.plot(steps, costs.mean(axis=0), "o-", color=colour, markersize=3.5, label=algo)
        axes.fill_between(
            steps, costs.min(axis=0), costs.max(axis=0), color=colour, alpha=0.2, lw=0
        )
    for name, cost in lines.items():
        is_reference = "latency_s" not in results["lines"][name]
        look = {"color": "black"} if is_reference else {"color": "#888888", "linestyle": "--"}
        axes.axhline(factor * cost, linewidth=0.9, zorder=1, **look)  # type: ignore[arg-type]
    # A log scale spreads out the low end, which helps only where that end is the good one.
    if lines and factor > 0 and axes.dataLim.ymin > 0:
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        ticks = (1, 1.5, 2, 3, 4, 5, 7) if high < 15 * low else (1, 2, 5)
        axes.yaxis.set_major_locator(LogLocator(subs=ticks))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.autoscale_view()
    names = sorted(lines, key=lambda name: factor * lines[name])
    to_height = axes.transData + axes.transAxes.inverted()
    heights = [to_height.transform((0, factor * lines[name]))[1] for name in names]
    for name, height, at in zip(names, heights, _spread(heights or [0], 0.045), strict=False):
        arrow = {"arrowstyle": "-", "color": "#aaaaaa", "linewidth": 0.6, "relpos": (0, 0.5)}
        axes.annotate(
            literal(name),
            (1, height),
            (1.04, at),
            "axes fraction",
            arrowprops=arrow,
            va="center",
            size=8,
        )
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    style(axes, "training steps", quantity.label)
    axes.grid(False)
    seeds = results["training_seeds"]
    band = f" (mean and range of {seeds} seeds)" if seeds > 1 else ""
    what = quantity.name if quantity.is_measure else "cost"
    axes.set_title(
        literal(f"{results['env']}: {what} on the validation episodes{band}"), size="medium"
    )
    axes.legend(loc="upper right" if factor > 0 else "lower right", framealpha=1)
    return figure


def energy_against_latency(rows: Sequence[Row]) -> Figure:
    figure = new_figure(8, 4)
    axes = figure.add_subplot()
    latency, key, name, unit = against_latency(rows)
    x_factor, x_unit = unit_for([row["latency_s"] for row in rows], "s")
    y_factor, y_unit = unit_for([row[key] for row in rows], unit)
    for row, (colour, marker) in zip(rows, looks(), strict=False):
        x, y = x_factor * row["latency_s"], y_factor * row[key]
        axes.scatter(x, y, 60, color=colour, marker=marker, alpha=0.8, label=literal(row["policy"]))
    style(axes, f"{latency} ({x_unit})", f"{name} ({y_unit})")
    figure.legend(loc="outside right center", frameon=False, fontsize="small")
    return figure


def mode_shares(rows: Sequence[Row]) -> Figure:
    figure = new_figure(8, 1.2 + 0.28 * len(rows))
    axes = figure.add_subplot()
    left = np.zeros(len(rows))
    local, offloaded = 100 * np.array([(row["local_rate"], row["offload_rate"]) for row in rows]).T
    for mode, shares in {LOCAL: local, OFFLOAD: offloaded, DROP: 100 - local - offloaded}.items():
        axes.barh(range(len(rows)), shares, left=left, color=MODE_COLOURS[mode])
        left += shares
    axes.set_yticks(range(len(rows)), [literal(row["policy"]) for row in rows])
    axes.set(xlim=(0, 100), ylim=(len(rows) - 0.4, -0.6))
    style(axes, f"share of {'slots' if counts_slots(rows[0]) else 'tasks'} (%)", "")
    mode_legend(figure)
    return figure
