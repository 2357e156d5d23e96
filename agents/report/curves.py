"""Charts of how agents learn."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from agents.report.base import Choice, Figures
from agents.report.charts import is_wide
from agents.report.panel import Panel
from agents.report.quantities import Row, Shown, capitalised, with_unit
from agents.storage.runs import Progress, RunSpec
from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError, unknown

#: What a curve can be drawn against, and its axis.
AXES = {
    "episodes": "training episodes",
    "slots": "slots played in training",
    "time": "training time",
    "steps": "training steps",
}
_SCALES = (1e6, "million"), (1e3, "thousand"), (1, "")
#: By label, the `history` of each seed.
Histories = Mapping[str, Sequence[Row]]


def history(spec: RunSpec, progress: Progress) -> dict[str, Any]:
    """What a report needs of a run, beside its validations."""
    return {
        "step": "tasks' turns" if spec.view == "task" else f"those of {spec.algo}",
        "episode_steps": spec.config["episode_steps"],
        "end": {"steps": progress.steps, "time_s": progress.train_time_s},
        "points": progress.training,
    }


def _axis(histories: Histories, against: str | None) -> str:
    """The axis that was asked for, if the runs can share it. Formats 1 to 3 counted no slots."""
    runs = [run for seeds in histories.values() for run in seeds]
    uncounted = [
        label
        for label, seeds in histories.items()
        if any(run["end"]["steps"] and not run["points"] for run in seeds)
    ]
    against = against or ("time" if uncounted else "episodes")
    if against not in AXES:
        raise unknown("axis", against, AXES)
    if against == "steps" and len(steps := sorted({run["step"] for run in runs})) > 1:
        raise InputError(
            f"These curves count different steps ({', '.join(steps)}), so they cannot share them. "
            "Give --against slots or time, or choose fewer with --policy."
        )
    if against in ("episodes", "slots") and uncounted:
        raise InputError(f"The runs of {uncounted[0]} counted no slots. Give --against time.")
    return against


def _column(points: Sequence[Row], key: str) -> Array:
    return np.array([point[key] for point in points], float)


def _x(run: Row, steps: Array, against: str) -> Array:
    if against == "steps" or not run["end"]["steps"]:
        return steps
    points, key = run["points"] or [run["end"]], "time_s" if against == "time" else "slots"
    x = np.interp(steps, np.append(0, _column(points, "steps")), np.append(0, _column(points, key)))
    return np.asarray(x / run["episode_steps"] if against == "episodes" else x)


def smoothed(values: Array, share: float) -> Array:
    """A centred moving average over that share of the points. It narrows toward the start."""
    places, sums = np.arange(len(values)), np.append(0, values.cumsum())
    reach = np.minimum(int(share * len(values) / 2), places)
    first, end = places - reach, np.minimum(places + reach + 1, len(values))
    return np.asarray((sums[end] - sums[first]) / (end - first))


def _panel(
    title: str,
    y_label: str,
    curves: Mapping[str, list[tuple[Array, Array]]],
    histories: Histories,
    against: str | None,
    levels: Mapping[str, float],
) -> Panel:
    """`curves` has each seed's steps and values. A line is their mean, and a band their range."""
    against, series, bands = _axis({label: histories[label] for label in curves}, against), {}, {}
    xs = {  # a resumed run may have logged at other steps than its fellows
        label: np.mean([_x(run, seeds[0][0], against) for run in histories[label]], axis=0)
        for label, seeds in curves.items()
    }
    ends = [x[-1] for x in xs.values()]
    is_log = is_wide(ends, 10)
    scale, unit = next(each for each in _SCALES if max(*ends, 10) >= 10 * each[0])
    for label, seeds in curves.items():
        kept = (xs[label] > 0) | (not is_log)
        values = np.array([np.interp(seeds[0][0], *curve) for curve in seeds])[:, kept]
        series[label] = xs[label][kept] / scale, values.mean(axis=0)
        if len(seeds) > 1:
            bands[label] = values.min(axis=0), values.max(axis=0)
    x_label = with_unit(AXES[against], " ".join(filter(None, [unit, "s" * (against == "time")])))
    every_y = np.concatenate([[*levels.values()], *(y for _, y in series.values())])
    title += ": mean and range of the seeds" * bool(bands)
    log = "x" * is_log + "y" * is_wide(every_y, 4)
    return Panel(x_label, y_label, series, title, log=log, bands=bands, levels=levels)


def validation_figures(
    curves: Mapping[str, Sequence[Sequence[Row]]],
    histories: Histories,
    lines: Mapping[str, Row],
    cost: Shown,
    choice: Choice,
) -> Figures:
    """The validations, over the baselines' lines. A logarithmic gap tells good agents apart."""

    def panel(
        title: str, y_label: str, key: str, factor: float, flat: Mapping[str, Row]
    ) -> list[Panel]:
        points = {
            label: [(_column(curve, "steps"), factor * _column(curve, key)) for curve in seeds]
            for label, seeds in curves.items()
        }
        levels = {label: factor * line[key] for label, line in flat.items()}
        return [
            _panel(f"{title} in validation", y_label, points, histories, choice.against, levels)
        ]

    if not curves:
        return {}
    figures = {
        "learning-curves": panel(
            capitalised(cost.name), cost.label, "cost_per_task", cost.factor, lines
        )
    }
    if all("gap" in curve[0] for seeds in curves.values() for curve in seeds):
        above = {label: line for label, line in lines.items() if (line.get("gap") or 0) > 1e-6}
        figures["learning-gaps"] = panel("Gap", "gap (%)", "gap", 100, above)
    return figures


def training_figures(
    histories: Histories, costs: Mapping[str, Shown], choice: Choice, suffix: str = ""
) -> Figures:
    """The cost and the reward of the training's own episodes, with its exploration."""
    histories = {label: own for label, own in histories.items() if all(r["points"] for r in own)}
    if not histories:
        return {}

    def panel(title: str, y_label: str, key: str, factors: Mapping[str, float]) -> list[Panel]:
        curves = {
            label: [
                (_column(p, "steps"), factors[label] * smoothed(_column(p, key), choice.smoothing))
                for p in (run["points"] for run in seeds)
            ]
            for label, seeds in histories.items()
        }
        return [_panel(title, y_label, curves, histories, choice.against, {})]

    factors = {label: costs[label].factor for label in histories}
    lengths = {label: seeds[0]["episode_steps"] for label, seeds in histories.items()}
    cost_label = costs[next(iter(histories))].label
    return {
        f"training-cost{suffix}": panel("Cost in training", cost_label, "cost_per_task", factors),
        f"training-reward{suffix}": panel(
            "Reward in training", "episode reward", "slot_reward", lengths
        ),
    }
