"""Line and bar charts, with their data beside them."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from agents.storage.files import atomic, write_csv

#: Told apart by readers with any common colour blindness.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#777777"]


def looks() -> Iterator[tuple[str, str]]:
    """A colour and a marker for each series."""
    return zip(itertools.cycle(COLOURS), itertools.cycle("osD^vP*Xh"))


def literal(text: str) -> str:
    """A label that matplotlib neither reads as mathematics nor hides from the legend."""
    return text.replace("$", r"\$").replace("_", "\u200b_", text.startswith("_"))


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=130, layout="constrained")


def style(axes: Axes, x_label: str, y_label: str) -> None:
    axes.set(xlabel=literal(x_label), ylabel=literal(y_label), axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)


def save(figure: Figure, path: Path) -> None:
    with atomic(path) as file:
        figure.savefig(file, format=path.suffix[1:])


@dataclass
class Panel:
    """One chart. Both labels give their unit."""

    x_label: str
    y_label: str
    #: For each label, its x and y values.
    series: Mapping[str, tuple[ArrayLike, ArrayLike]]
    title: str = ""
    kind: Literal["line", "bar"] = "line"
    #: Which axes are logarithmic: "", "x", "y" or "xy".
    log: str = ""
    #: Half-widths of the intervals of some series.
    errors: Mapping[str, ArrayLike] = field(default_factory=dict)

    def draw(self, axes: Axes) -> None:
        for index, (label, (colour, marker)) in enumerate(zip(self.series, looks(), strict=False)):
            x, y = map(np.asarray, self.series[label])
            if self.kind == "bar":
                width = 0.8 / len(self.series)
                left = np.arange(len(x)) - 0.4 + (index + 0.5) * width
                axes.bar(left, y, width, color=colour, label=literal(label))
                axes.set_xticks(np.arange(len(x)), [literal(str(name)) for name in x])
                continue
            marks = marker if len(x) <= 30 else ""
            axes.plot(x, y, color=colour, marker=marks, markersize=4, label=literal(label))
            if label in self.errors:
                error = np.asarray(self.errors[label], dtype=float)
                axes.fill_between(x, y - error, y + error, color=colour, alpha=0.15, linewidth=0)
        axes.set(**{f"{axis}scale": "log" for axis in self.log})
        axes.set_title(literal(self.title), fontsize="medium")
        style(axes, self.x_label, self.y_label)
        if len(self.series) > 1:
            axes.legend(fontsize="x-small", framealpha=0.7, ncols=1 + len(self.series) // 8)


def save_panels(stem: Path, title: str, panels: Sequence[Panel]) -> None:
    """Write the panels as ``stem.png`` and ``stem.pdf``, and their points as ``stem.csv``."""
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = new_figure(max(4.4 * columns, 6.4), 3.6 * rows + 0.3)
    figure.suptitle(literal(title))
    for index, panel in enumerate(panels, 1):
        panel.draw(figure.add_subplot(rows, columns, index))
    for suffix in ("png", "pdf"):
        save(figure, Path(f"{stem}.{suffix}"))
    write_csv(
        Path(f"{stem}.csv"),
        (
            {
                "panel": p.title,
                "series": label,
                "x_axis": p.x_label,
                "x": x,
                "y_axis": p.y_label,
                "y": y,
            }
            for p in panels
            for label, points in p.series.items()
            for x, y in zip(*(np.asarray(values).tolist() for values in points), strict=True)
        ),
    )
