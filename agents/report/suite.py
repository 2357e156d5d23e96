"""The suite's tables, its chart and its report."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from agents.report.figures import COLOURS, literal, new_figure, save, style
from agents.report.latex import latex_table
from agents.report.page import html_page
from agents.report.quantities import Row
from agents.report.table import (
    NEVER_BETTER,
    count,
    duration,
    kept_untrained,
    rule_notes,
    track_notes,
)
from agents.storage.files import write_bytes, write_csv, write_json

#: The shipped rows that stand beside a user's, where there is no room for all.
FEATURED = (
    *("pretrained-ppo", "pretrained-dqn", "untrained", "rules (assisted)"),
    *("ppo", "dqn", "rules (features)"),
)
#: The columns that a narrow table can do without, from the least needed.
OPTIONAL = (
    *("on", "its gap", "best baseline", "pretrained-dqn", "dqn", "worst (%)", "untrained"),
    *("rules (assisted)", "pretrained-ppo", "rules (features)", "ppo"),
)


def percent(share: float, sign: str = "+", like: float | None = None) -> str:
    """In percent, with the digits that its size, or that of `like`, calls for."""
    size = abs(share if like is None else like)
    digits = 0 if size >= 0.995 else 1 if size >= 0.00995 else 3 if 5e-6 < size < 5e-4 else 2
    return f"{100 * share:{sign}z,.{digits}f}"


def featured(results: Mapping[str, Any]) -> list[Row]:
    """The user's rows, and then the main ones of ours."""
    ours = {row["policy"]: row for row in results["rows"] if row["shipped"]}
    own = [row for row in results["rows"] if not row["shipped"]]
    return own + [ours[label] for label in FEATURED if label in ours]


def track(row: Row) -> str:
    """Its highest track, with the number of problems that are on it unless all are."""
    if not row["track"]:
        return "" if row["kind"] == "baseline" else "not recorded"
    tracks = [entry["track"] for entry in row["problems"].values()]
    on_it = tracks.count(row["track"])
    return str(row["track"]) + f" ({on_it}/{len(tracks)})" * (on_it < len(tracks))


def _steps_and_time(row: Row) -> list[str]:
    steps, time_s = row["steps"], row["train_time_s"]
    return ["" if steps is None else count(steps), "" if time_s is None else duration(time_s)]


def _seeds(row: Row) -> list[int]:
    """The fewest and the most training seeds on any problem, or one number if they are equal."""
    seeds = [entry["training_seeds"] for entry in row["problems"].values()]
    return [] if row["kind"] == "baseline" else sorted({min(seeds), max(seeds)})


def with_interval(share: float, width: float | None) -> str:
    if width is None:
        return percent(share)
    like = min(max(abs(share), width), 20 * width)
    return f"{percent(share, like=like)} ± {percent(width, '', like)}"


def overall_table(results: Mapping[str, Any]) -> list[list[str]]:
    """Each row that has every problem."""

    def score(row: Row, key: str) -> str:
        ends = row[f"{key}_ci95"]
        return with_interval(row[key], ends and ends[1] - row[key])

    table = [
        ["policy", "track", "IQM (%)", "mean (%)", "worst (%)", "on", "seeds", "steps", "learning"]
    ]
    for row in results["rows"]:
        if row["iqm"] is not None:
            entries = row["problems"]
            worst = max(entries, key=lambda name: entries[name]["distance"])
            table.append(
                [
                    *(row["policy"], track(row), score(row, "iqm"), score(row, "mean")),
                    *(percent(entries[worst]["distance"]), worst),
                    *("–".join(map(str, _seeds(row))), *_steps_and_time(row)),
                ]
            )
    return table


def problem_table(results: Mapping[str, Any], rows: Sequence[Row]) -> list[list[str]]:
    """Each row's distance on each problem in percent, and then its track, steps and time."""

    def distance(entry: Row | None) -> str:
        return with_interval(entry["distance"], entry["ci95"]) if entry else ""

    table = [["problem", "best baseline", "its gap", *(row["policy"] for row in rows)]]
    for name, problem in results["problems"].items():
        gap = "" if problem["gap"] is None else percent(problem["gap"], "")
        gap = "exact" if problem["reference_kind"] == "optimum" else gap
        table.append(
            [name, problem["best"], gap, *(distance(r["problems"].get(name)) for r in rows)]
        )
    columns = [("track", "steps", "learning"), *((track(r), *_steps_and_time(r)) for r in rows)]
    return table + [[name, "", "", *cells] for name, *cells in zip(*columns, strict=True)]


def _row_notes(row: Row, problems: Mapping[str, Any]) -> Iterator[str]:
    """What a reader must know of one row."""
    label, entries = row["policy"], row["problems"]
    if not row["shipped"] and row["iqm"] is None:
        yield f"{label} has {len(entries)} of the {len(problems)} problems, so no IQM."
    if not row["shipped"] and 1 in _seeds(row):
        yield f"{label} has one training seed, so it is a preview. Publish three or more."
    if unlearned := [name for name, entry in entries.items() if kept_untrained(entry)]:
        yield f"On {', '.join(unlearned)}, {label} is its untrained network: {NEVER_BETTER}."
    for name, entry in entries.items():
        source, meant = entry["trained_on"], problems[name]["trained_on"]
        if meant and source == name and row["kind"] == "trained":
            yield f"{label} runs at one size, so it was trained anew on {name}."
        elif meant and source and source != meant:
            yield f"{name} tests transfer from {meant}, but {label} was trained on {source}."


def notes(results: Mapping[str, Any]) -> list[str]:
    """What was measured, and then how to read it."""
    problems = results["problems"]
    what = f"{len(problems)} problems, {sum(p['tasks'] for p in problems.values()):,} tasks"
    if not results["is_whole"]:
        what = f"only {what}, so this is not its score"
    entries = [{"track": e["track"]} for r in results["rows"] for e in r["problems"].values()]
    return [
        f"mec-gym suite, version {results['suite']}: {what}.",
        "A distance is the cost above the best baseline's on the same episodes, in percent. Lower "
        "is better. ± is a 95% interval, which one training seed does not give.",
        "The IQM is the mean of the middle half of all runs' distances. The mean weighs each "
        "environment the same, and shows the failures that the IQM leaves out.",
        *track_notes(entries),
        *(note for row in results["rows"] for note in _row_notes(row, problems)),
    ]


def fixed_rules(results: Mapping[str, Any], rows: Sequence[Row]) -> list[str]:
    by_env: dict[str, list[Row]] = {}
    for row in rows:
        for name, entry in row["problems"].items():
            ruled = {"policy": row["policy"], "rule": entry["rule"]}
            by_env.setdefault(results["problems"][name]["env"], []).append(ruled)
    return [f"{env}: {note}" for env, ruled in by_env.items() for note in rule_notes(ruled)]


def _with_track(row: Row) -> str:
    is_agent = row["kind"] != "baseline" and row["track"]
    return f"{row['policy']} ({row['track']})" if is_agent else str(row["policy"])


def chart(results: Mapping[str, Any]) -> Figure:
    """The interquartile means, and the performance profiles of the main rows."""
    main = [row for row in featured(results) if row["iqm"] is not None]
    # The trivial baselines would squeeze all else into a corner.
    ranked = [r for r in results["rows"] if r["iqm"] is not None and (r in main or r["iqm"] < 0.5)]
    ours = dict(zip((label for label in FEATURED if label != "untrained"), COLOURS, strict=False))
    spare = iter(np.resize(["#000000", *COLOURS[len(ours) : -1], "#8c510a"], len(main)))
    colours = {row["policy"]: ours.get(row["policy"]) or next(spare) for row in main}
    figure = new_figure(10, max(3.8, 1 + 0.26 * len(ranked)))
    means, profiles = figure.subplots(1, 2, width_ratios=(2, 3))
    for place, row in enumerate(ranked):
        colour = colours.get(row["policy"], COLOURS[-1])
        if row["iqm_ci95"]:
            means.hlines(place, *row["iqm_ci95"], colour, linewidth=7, alpha=0.35)
        means.plot(row["iqm"], place, "o", color=colour, markersize=4)
    means.set_yticks(range(len(ranked)), [literal(_with_track(row)) for row in ranked])
    means.invert_yaxis()
    for row in main:
        share, low, high = row["profile"]
        look = {"color": colours[row["policy"]]}
        profiles.step(
            results["limits"], share, where="post", label=literal(_with_track(row)), **look
        )
        profiles.fill_between(results["limits"], low, high, step="post", alpha=0.12, lw=0, **look)
    means.axvline(0, color="black", linewidth=0.9)
    profiles.set_xscale("symlog", linthresh=1e-3, linscale=0.4)
    for axes, title in ((means, "Interquartile mean"), (profiles, "Performance profile")):
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:g}"))
        axes.set_title(f"{title}, with 95% intervals", size="medium")
    style(means, "distance from the best baseline (%)", "")
    style(profiles, "distance from the best baseline (%)", "runs within that distance")
    profiles.set(xlim=(results["limits"][0], 3), ylim=(0, 1.02))
    profiles.yaxis.set_major_formatter(PercentFormatter(1))
    profiles.legend(loc="upper left", fontsize="small", framealpha=1)
    return figure


def without_profiles(rows: Sequence[Row]) -> list[Row]:
    return [{key: value for key, value in row.items() if key != "profile"} for row in rows]


def write_suite_report(folder: Path, results: Mapping[str, Any]) -> None:
    """Write ``results.*``, the chart and ``report.html``."""
    rows, main, told = results["rows"], featured(results), notes(results)
    figure = chart(results)
    for name in ("profile.png", "profile.pdf"):
        save(figure, folder / name)
    write_json(folder / "results.json", results, compact=True)
    write_csv(
        folder / "results.csv",
        (
            {"policy": row["policy"], "problem": name, **entry}
            for row in rows
            for name, entry in row["problems"].items()
        ),
    )
    overall, problems = overall_table(results), problem_table(results, main)
    latex = latex_table(overall, told) + latex_table(problems, [*told[:2], *told[3:]])
    write_bytes(folder / "results.tex", latex.encode())
    page = html_page(
        "mec-gym suite",
        [overall, problems],
        told + fixed_rules(results, main),
        {"Over all problems": (folder / "profile.png").read_bytes()},
        "\n".join(dict.fromkeys(row["command"] for row in rows if not row["shipped"])),
        {
            "Problems": {name: each["arguments"] for name, each in results["problems"].items()},
            **{f"Versions of {r['policy']}": r["versions"] for r in rows if not r["shipped"]},
        },
    )
    write_bytes(folder / "report.html", page.encode())
