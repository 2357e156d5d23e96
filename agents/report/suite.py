"""The suite's tables, its chart and its report."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from agents.report.figures import COLOURS, literal, new_figure, save, style
from agents.report.latex import latex_table
from agents.report.page import html_page
from agents.report.quantities import Row
from agents.report.table import rule_notes
from agents.storage.files import write_bytes, write_csv, write_json

#: The shipped rows that stand beside a user's, where there is no room for all.
FEATURED = ("pretrained-ppo", "pretrained-dqn", "ppo", "dqn", "feature-rule")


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


def overall_table(results: Mapping[str, Any]) -> list[list[str]]:
    table = [["policy", "IQM (%)", "95% interval", "worst (%)", "on", "runs", "learning (min)"]]
    for row in results["rows"]:
        if row["iqm"] is not None:
            entries = row["problems"]
            worst = max(entries, key=lambda name: entries[name]["distance"])
            seeds = sorted({entry["training_seeds"] for entry in entries.values()})
            time_s = sum(entry["train_time_s"] or 0 for entry in entries.values())
            table.append(
                [
                    row["policy"],
                    percent(row["iqm"]),
                    " to ".join(percent(end, like=row["iqm"]) for end in row["iqm_ci95"]),
                    percent(entries[worst]["distance"]),
                    worst,
                    "–".join(dict.fromkeys(map(str, (seeds[0], seeds[-1])))),
                    f"{time_s / 60:.1f}" if time_s else "",
                ]
            )
    return table


def distance(entry: Row | None) -> str:
    if entry is None:
        return ""
    like = min(max(abs(entry["distance"]), entry["ci95"]), 20 * entry["ci95"])
    return f"{percent(entry['distance'], like=like)} ± {percent(entry['ci95'], '', like)}"


def problem_table(results: Mapping[str, Any], rows: Sequence[Row]) -> list[list[str]]:
    """Each row's distance on each problem, in percent."""
    table = [["problem", "best baseline", "its gap", *(row["policy"] for row in rows)]]
    for name, problem in results["problems"].items():
        gap = "" if problem["gap"] is None else percent(problem["gap"], "")
        gap = "exact" if problem["reference_kind"] == "optimum" else gap
        table.append(
            [name, problem["best"], gap, *(distance(r["problems"].get(name)) for r in rows)]
        )
    return table


def notes(results: Mapping[str, Any]) -> list[str]:
    """What was measured, and then how to read it."""
    count = len(results["problems"])
    what = (
        f"{count} problems"
        if results["is_whole"]
        else f"only {count} of its problems, so this is not its score"
    )
    lines = [
        f"mec-gym suite, version {results['suite']}: {what}.",
        "A distance is the cost above the best baseline's on the same episodes, in percent, with a "
        "95% interval. Lower is better. That baseline's own gap is to a proven bound.",
        "The IQM is the mean of the middle half of the distances of all runs on all problems. Its "
        "interval is a bootstrap over each problem's runs and episodes.",
    ]
    for row in results["rows"]:
        if row["shipped"]:
            continue
        if row["iqm"] is None:
            lines.append(
                f"{row['policy']} has {len(row['problems'])} of the {count} problems, so no IQM."
            )
        elif row["kind"] == "trained" and all(
            e["training_seeds"] == 1 for e in row["problems"].values()
        ):
            lines.append(
                f"{row['policy']} has one training seed, so its intervals cover the episodes alone."
            )
        if anew := [
            name
            for name, entry in row["problems"].items()
            if results["problems"][name]["trained_on"] and entry["train_time_s"] is not None
        ]:
            lines.append(
                f"{row['policy']} runs at one size, so it was trained anew on {', '.join(anew)}."
            )
    return lines


def _rules(results: Mapping[str, Any], rows: Sequence[Row]) -> list[str]:
    by_env: dict[str, list[Row]] = {}
    for row in rows:
        for name, entry in row["problems"].items():
            ruled = {"policy": row["policy"], "rule": entry["rule"]}
            by_env.setdefault(results["problems"][name]["env"], []).append(ruled)
    return [f"{env}: {note}" for env, ruled in by_env.items() for note in rule_notes(ruled)]


def chart(results: Mapping[str, Any]) -> Figure:
    """The interquartile means, and the performance profiles of the main rows."""
    main = [row for row in featured(results) if row["iqm"] is not None]
    # The trivial baselines would squeeze all else into a corner.
    ranked = [r for r in results["rows"] if r["iqm"] is not None and (r in main or r["iqm"] < 0.5)]
    ours = dict(zip(FEATURED, COLOURS, strict=False))
    spare = iter(np.resize(["#000000", *COLOURS[len(FEATURED) + 1 : -1], "#8c510a"], len(main)))
    colours = {row["policy"]: ours.get(row["policy"]) or next(spare) for row in main}
    figure = new_figure(10, max(3.8, 1 + 0.26 * len(ranked)))
    means, profiles = figure.subplots(1, 2, width_ratios=(2, 3))
    for place, row in enumerate(ranked):
        colour = colours.get(row["policy"], COLOURS[-1])
        means.plot(
            row["iqm_ci95"],
            [place] * 2,
            color=colour,
            linewidth=7,
            alpha=0.35,
            solid_capstyle="butt",
        )
        means.plot(row["iqm"], place, "o", color=colour, markersize=4)
    means.set_yticks(range(len(ranked)), [literal(row["policy"]) for row in ranked])
    means.invert_yaxis()
    for row in main:
        share, low, high = row["profile"]
        look = {"color": colours[row["policy"]]}
        profiles.step(results["limits"], share, where="post", label=literal(row["policy"]), **look)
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
    profiles.legend(loc="lower right", fontsize="small", framealpha=1)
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
    latex = latex_table(overall, [told[0], *told[2:]]) + latex_table(problems, told[:2])
    write_bytes(folder / "results.tex", latex.encode())
    page = html_page(
        "mec-gym suite",
        [overall, problems],
        told + _rules(results, main),
        {"Over all problems": (folder / "profile.png").read_bytes()},
        "\n".join(dict.fromkeys(row["command"] for row in rows if not row["shipped"])),
        {
            "Problems": {name: each["arguments"] for name, each in results["problems"].items()},
            **{f"Versions of {r['policy']}": r["versions"] for r in rows if not r["shipped"]},
        },
    )
    write_bytes(folder / "report.html", page.encode())
