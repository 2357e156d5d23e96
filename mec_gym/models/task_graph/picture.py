"""The graph coloured by place, beside a Gantt chart of the processors and the links."""

from typing import Any

import numpy as np

from mec_gym.extend import Array, Outcome
from mec_gym.models.task_graph.dynamics import Application, levels

_DEVICE, _UNDECIDED = "#009e73", "#888888"
_SERVERS = ("#0072b2", "#d55e00", "#7a5195", "#b07800", "#c25a94", "#3d8fc0")
_TEXT: dict[str, Any] = {"ha": "center", "va": "center", "color": "w", "size": 7}
#: The room that a letter of `_TEXT` takes, in inches.
_LETTER_WIDTH, _LETTER_HEIGHT = 0.066, 0.14


def _fitted(name: str, inches: float) -> str:
    """The name, without as much of its middle as it takes to fit."""
    room = int(inches / _LETTER_WIDTH)
    short = f"{name[: (room - 1) // 2]}…{name[-(room // 2) :]}" if room > 3 else ""
    shown = name if len(name) <= room else short
    return shown.replace("$", r"\$")


def _draw_graph(axes: Any, inches: Array, app: Application, names: Any, colours: Any) -> None:
    """Levels go down, and within one each task stands near its parents."""
    level, parents = levels(app), np.split(app.parent, app.first_edge[1:-1])
    widths, x = np.bincount(level), np.zeros(len(level))
    for row in (np.flatnonzero(level == each) for each in range(len(widths))):
        pull = [x[parents[j]].mean() if len(parents[j]) else 0 for j in row]
        x[row[np.argsort(pull, stable=True)]] = (np.arange(len(row)) + 0.5) / len(row)
    child = np.repeat(np.arange(len(level)), np.diff(app.first_edge))
    # An edge that skips levels is bent, so that it passes the tasks between. NaN parts the lines.
    t, span = np.append(np.linspace(0, 1, 9), np.nan)[:, None], level[child] - level[app.parent]
    bend = (span > 1) * 0.5 * t * (1 - t)
    line = x[app.parent] * (1 - t) + x[child] * t + bend, level[app.parent] + span * t
    axes.plot(*(each.T.ravel() for each in line), color="#aaaaaa", lw=0.7, zorder=0)
    width, height = inches[0] / widths[level], inches[1] / len(widths)
    axes.scatter(x, level, np.clip(55 * np.minimum(width, height), 1.5, 7) ** 2, colours)
    for j, colour in enumerate(colours if height > _LETTER_HEIGHT else ()):
        box = {"boxstyle": "round,pad=0.2", "color": colour}
        axes.text(x[j], level[j], _fitted(names[j], width[j] - 0.08), bbox=box, **_TEXT)
    axes.set(xlim=(0, 1), ylim=(len(widths) - 0.5, -0.5))
    axes.set_axis_off()


def _draw_messages(axes: Any, row: int, sent: Array, colours: list[str]) -> None:
    """Messages that overlap get lanes of their own. Each has the colour of its server."""
    sent, free_s, lanes = sent[sent[:, 2].argsort()], np.zeros(len(sent)), []
    for *_, start_s, end_s in sent:
        lanes.append(np.argmax(free_s <= start_s))
        free_s[lanes[-1]] = end_s
    height, server = 0.7 / (1 + max(lanes, default=0)), np.where(sent[:, 1], sent[:, 1], sent[:, 0])
    y, own = row - 0.35 + height * (np.array(lanes) + 0.5), [colours[int(m)] for m in server]
    look = {"color": own, "alpha": 0.55, "ec": "w", "lw": 0.3 * (len(sent) < 50)}
    axes.barh(y, sent[:, 3] - sent[:, 2], height, sent[:, 2], **look)


def draw(figure: Any, app: Application, names: Any, outcome: Outcome | None, sent: Array) -> None:
    """`sent` has the slot's `dynamics.messages`."""
    graph, chart = figure.subplots(1, 2, width_ratios=(2, 3))
    (n, places), inches = app.run_s.shape, figure.get_size_inches()
    colours = [_DEVICE, *(_SERVERS[m % len(_SERVERS)] for m in range(places - 1))]
    own = [colours[place] for place in outcome["place"][:n]] if outcome else [_UNDECIDED] * n
    _draw_graph(graph, inches * (0.35, 0.85), app, names, own)
    links = {"uplink": sent[:, 0] == 0, "downlink": sent[:, 1] == 0}
    links |= {"backhaul": sent[:, :2].all(axis=1)} if places > 2 else {}
    rows = ["device", *(f"server {m}" for m in range(1, places)), *links]
    chart.set_yticks(range(len(rows)), rows, size=min(10, 200 / len(rows)))
    chart.set(ylim=(len(rows) - 0.5, -0.5), xlabel="time (s)")
    if not outcome:
        return
    place, start_s, end_s = (outcome[key][:n] for key in ("place", "start_s", "end_s"))
    latency_s, energy_j = outcome["latency_s"].max(), outcome["energy_j"].sum()
    chart.barh(place, end_s - start_s, 0.8, start_s, color=own, ec="w", lw=0.5 * (n < 150))
    for j, width in enumerate(0.5 * inches[0] * (end_s - start_s) / (latency_s or 1)):
        upright = _fitted(names[j], 0.6 * inches[1] / len(rows)) if width > 0.1 else ""
        label = max(flat := _fitted(names[j], width), upright, key=len)
        at = (start_s[j] + end_s[j]) / 2, place[j]
        chart.text(*at, label, rotation=90 * (label != flat), **_TEXT)
    for row, is_own in enumerate(links.values(), places):
        _draw_messages(chart, row, sent[is_own], colours)
    chart.set_xlim(0, 1.01 * latency_s or 1)
    chart.set_title(f"latency {latency_s:.4g} s, energy {energy_j:.4g} J", size="small")
