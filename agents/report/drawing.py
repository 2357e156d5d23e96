"""Drawing `Panel` objects, for the screen or for print. Every chart goes through here."""

import contextlib
import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.textpath import TextPath

from agents.report.looks import Look, looks_of
from agents.report.panel import Panel
from agents.report.quantities import capitalised
from agents.storage.files import atomic, write_csv

#: A line with more points than this has only a few markers.
_MOST_MARKERS = 15


class Style(NamedTuple):
    #: Of one panel without its legend, in inches.
    width: float
    height: float
    #: Of all text, in points.
    font_size: float
    font: str
    #: Print has a caption in place of a title, and its labels begin with a capital.
    is_print: bool

    @contextlib.contextmanager
    def applied(self) -> Iterator[None]:
        """Whatever the user's own ``matplotlibrc`` says."""
        settings = {
            "font.size": self.font_size,
            "font.family": [self.font, "DejaVu Sans"],
            "text.parse_math": False,  # a label's $ stays text
            "pdf.fonttype": 42,  # TrueType, since publishers refuse Type 3
            "axes.titlesize": "medium",
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.axisbelow": True,
            "axes.linewidth": 0.6,
            "grid.color": "#e4e4e4",
            "grid.linewidth": 0.5,
            "hatch.linewidth": 0.4,
            "lines.linewidth": self.font_size / 8,
            "lines.markersize": self.font_size / 1.8,
            "lines.markeredgewidth": self.font_size / 10,
            "figure.dpi": 130,
            "figure.constrained_layout.use": True,
            "legend.frameon": False,
            "legend.handlelength": 3,
            "legend.handletextpad": 0.4,
            "legend.columnspacing": 1,
            "legend.labelspacing": 0.25,
            "legend.borderpad": 0,
        }
        with matplotlib.style.context(["default", settings]):
            yield

    def label(self, text: str, inches: float) -> str:
        """An axis's label, on as many lines as it takes."""
        return self.wrapped(capitalised(text) if self.is_print else text, inches)

    def inches(self, text: str) -> float:
        """The width of its longest line."""
        lines = [line.replace("$", "S") for line in text.split("\n") if line.strip()]
        paths = [TextPath((0, 0), line, self.font_size) for line in lines]
        return max((float(path.vertices[:, 0].max(initial=0)) for path in paths), default=0) / 72

    def wrapped(self, text: str, inches: float) -> str:
        share = inches / max(self.inches(text), 0.01)
        return text if share >= 1 else textwrap.fill(text, max(int(0.95 * share * len(text)), 1))


#: STIX comes with matplotlib, and matches the Times of IEEEtran, whose column is 3.487 inches wide.
STYLES = {
    "screen": Style(6.4, 3.6, 9, "DejaVu Sans", False),
    "ieee": Style(3.48, 2.1, 8, "STIXGeneral", True),
}
SCREEN = STYLES["screen"]


def _lines(axes: Axes, panel: Panel, looks: Mapping[str, Look]) -> list[Any]:
    def spaced(label: str) -> tuple[float, float]:
        """Each line's markers start elsewhere, so that lines on top of each other all show."""
        return 0.15 * (panel.labels.index(label) + 0.5) / len(panel.labels), 0.15

    handles = []
    for label, (x, y) in panel.series.items():
        look = looks[label].line | ({"linestyle": ""} if np.size(x) == 1 else {})
        look["marker"] = look["marker"] or "_" * (np.size(x) == 1)
        every = spaced(label) if np.size(x) > _MOST_MARKERS else None
        handles += axes.plot(x, y, markevery=every, zorder=3, **look)
        if label in panel.bands:
            axes.fill_between(x, *panel.bands[label], color=look["color"], alpha=0.18, linewidth=0)
    for label, y in panel.levels.items():
        x, y = np.linspace(axes.dataLim.xmin, axes.dataLim.xmax, 200), np.full(200, y)
        handles += axes.plot(x, y, markevery=spaced(label), linewidth=0.8, **looks[label].line)
    return handles


def _bars(axes: Axes, panel: Panel, looks: Mapping[str, Look], style: Style) -> list[Any]:
    names = list(dict.fromkeys(str(n) for x, _ in panel.series.values() for n in np.asarray(x)))
    handles, ends, width = list[Any](), np.zeros(len(names)), 0.8 / len(panel.series)
    for index, (label, (x, y)) in enumerate(panel.series.items()):
        places, y = np.array([names.index(str(name)) for name in np.asarray(x)]), np.asarray(y)
        look: dict[str, Any] = {"color": looks[label].colour, "edgecolor": "black", "lw": 0.4}
        look["hatch"] = looks[label].hatch * (label not in names)
        if panel.kind == "bar":
            handles.append(axes.bar(places - 0.4 + (index + 0.5) * width, y, width, **look))
            continue
        if panel.log:  # a bar would have no zero to start from
            handles += axes.plot(y, places, **looks[label].line | {"linestyle": ""})
        else:
            handles.append(axes.barh(places, y, 0.7, ends[places], **look))
        ends[places] += y
        if label in panel.bands:
            errors = abs(np.asarray(panel.bands[label]) - y)
            axes.errorbar(y, places, xerr=errors, fmt="none", color="black", lw=0.7, capsize=2)
    if panel.kind == "bar":
        axes.set_xticks(range(len(names)), names)
    else:
        axes.set_yticks(range(len(names)), [style.wrapped(n, 0.45 * style.width) for n in names])
        axes.set_ylim(len(names) - 0.4, -0.6)
        if not panel.log:  # limits that are set now would not follow a change of scale
            axes.set_xlim(right=max(axes.get_xlim()[1], 1.01 * ends.max()))
    return handles


def _number(value: float, _: Any = None) -> str:
    """With no raised exponent, which would be smaller than the other text."""
    text = f"{value:,.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.6g}"
    return text.replace("e+0", "e").replace("e-0", "e-").replace("-", "−")


def _are_ticks(values: Any, places: Any) -> bool:
    """Whether they are round, few and far enough apart, as the values of most sweeps are."""
    is_round = np.allclose(values, [float(f"{value:.3g}") for value in values], 1e-9, 0)
    return bool(len(values) > 2 and is_round and np.diff(places).min() > 0.11 * np.ptp(places))


def _ticks(axes: Axes, name: str, values: Any, is_log: bool, is_swept: bool = False) -> None:
    """`values` are those on the axis of that `name`. Counts get whole ticks."""
    axis: Axis = getattr(axes, f"{name}axis")
    if (
        values.dtype.kind not in "iuf"
        or not (values := np.unique(values[np.isfinite(values)])).size
    ):
        return
    if is_log and values[0] <= 0:
        getattr(axes, f"set_{name}scale")("symlog", linthresh=0.1, linscale=0.4)
        axes.autoscale_view()  # or it would keep the margins of a linear axis
    elif is_log:
        getattr(axes, f"set_{name}scale")("log")
        decades = math.log10(values[-1] / values[0])
        steps = (1, 1.5, 2, 3, 4, 5, 7) if decades < 1.1 else (1, 2, 5) if decades < 2.5 else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=20))
    else:
        is_count = len(values) > 1 and not (values % 1).any()
        gaps = (1, 2, 5, 10) if is_count else (1, 2, 2.5, 5, 10)
        axis.set_major_locator(ticker.MaxNLocator(7, steps=gaps, integer=is_count))
    if is_swept and _are_ticks(values, axis.get_transform().transform(values)):
        axis.set_ticks(values)
        axis.set_ticks([], minor=True)
    axis.set_major_formatter(ticker.FuncFormatter(_number))
    axis.set_minor_formatter(ticker.NullFormatter())


def _legend(panel: Panel, style: Style) -> tuple[list[str], int]:
    """Its labels, and the most columns that fit. Bars that are named on their axis have none."""
    is_named = all(np.array_equal(x, [label]) for label, (x, _) in panel.series.items())
    if is_named or (len(panel.labels) == 1 and panel.kind != "line"):
        return [], 1
    handle = 4.5 * style.font_size / 72
    labels = [style.wrapped(label, style.width - 0.2 - handle) for label in panel.labels]
    widths = np.array([style.inches(label) + handle for label in labels])
    fit = [n for n in range(2, len(labels) + 1) if _width(widths, n) < style.width - 0.1]
    return labels, min(fit, key=lambda n: math.ceil(len(labels) / n), default=1)


def _width(widths: Any, columns: int) -> float:
    return sum(float(column.max()) for column in np.array_split(widths, columns))


def _height(panel: Panel, style: Style) -> float:
    (labels, columns), line = _legend(panel, style), 1.3 * style.font_size / 72
    lines = math.ceil(sum(1 + label.count("\n") for label in labels) / columns)
    if panel.kind == "rows":
        names = {str(name) for x, _ in panel.series.values() for name in np.asarray(x)}
        rows = max(style.wrapped(name, 0.45 * style.width).count("\n") for name in names) + 1.4
        return line * (lines + rows * len(names) + 3 + 2 * (not style.is_print))
    return style.height + line * lines


def _draw(figure: Any, panel: Panel, looks: Mapping[str, Look], style: Style) -> None:
    axes = figure.add_subplot()
    x, y = (np.concatenate([np.ravel(s[i]) for s in panel.series.values()]) for i in (0, 1))
    y = np.append(y, list(panel.levels.values())).astype(float)
    x_label, y_label = panel.x_label, panel.y_label
    if panel.kind == "line":
        handles = _lines(axes, panel, looks)
        _ticks(axes, "x", x, "x" in panel.log, is_swept=len(x) > len(panel.series))
    else:
        handles = _bars(axes, panel, looks, style)
    if panel.kind == "rows":
        x_label, y_label = y_label, ""
    _ticks(axes, "x" if panel.kind == "rows" else "y", y, "y" in panel.log)
    axes.grid(axis={"line": "both", "bar": "y", "rows": "x"}[panel.kind])
    axes.set_xlabel(style.label(x_label, (0.55 if panel.kind == "rows" else 0.8) * style.width))
    axes.set_ylabel(style.label(y_label, 0.85 * style.height))
    if not style.is_print:
        axes.set_title(style.wrapped(panel.title, 0.85 * style.width))
    labels, columns = _legend(panel, style)
    if labels:  # matplotlib would leave out a label that begins with an underscore
        legend = figure.legend(
            handles, "x" * len(labels), loc="outside lower center", ncols=columns
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)


def save(figure: Figure, path: Path) -> None:
    """The same figure gives the same bytes."""
    undated = {"metadata": {"CreationDate": None}} if path.suffix == ".pdf" else {}
    with atomic(path) as file:
        figure.savefig(file, format=path.suffix[1:], **undated)  # type: ignore[arg-type]


def save_panels(
    stem: Path,
    panels: Sequence[Panel],
    looks: Mapping[str, Look] | None = None,
    style: Style = SCREEN,
    title: str = "",
    suffixes: Sequence[str] = ("png", "pdf"),
) -> None:
    """Write the panels as one figure, such as ``stem.png``, and their points as ``stem.csv``."""
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    style = style._replace(width=0.7 * style.width) if columns > 1 else style
    looks = looks_of((label for panel in panels for label in panel.labels), looks)
    with style.applied():
        height = rows * max(_height(panel, style) for panel in panels) + 0.3 * bool(title)
        figure = Figure((columns * style.width, height))
        if title:
            figure.suptitle(style.wrapped(title, 0.75 * columns * style.width))
        parts = figure.subfigures(rows, columns, squeeze=False).flat
        for part, panel in zip(parts, panels, strict=False):
            _draw(part, panel, looks, style)
        for suffix in suffixes:
            save(figure, Path(f"{stem}.{suffix}"))
    write_csv(Path(f"{stem}.csv"), (point for panel in panels for point in panel.points()))
