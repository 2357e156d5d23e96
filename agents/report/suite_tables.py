"""The suite's tables, and the notes below them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from agents.report.quantities import Row, counted
from agents.report.table import (
    NEVER_BETTER,
    count,
    duration,
    kept_untrained,
    rule_notes,
    track_notes,
)
from baselines.search import RULE as SEARCH_RULE
from mec_gym.core.system.turns import TRACKS

_RAW = ("pretrained-graph-ppo", "graph-ppo", "stock-ppo")
_FEATURES = ("ppo", "dqn", "rules (features)")
_ASSISTED = ("pretrained-ppo", "pretrained-dqn", "untrained", "rules (assisted)")
#: For each version, its tables of problems: the track of each, and the shipped rows that it shows.
TABLES: dict[int, dict[str, tuple[str | None, tuple[str, ...]]]] = {
    1: {"": (None, (*_ASSISTED, *_FEATURES))},
    2: {
        "The raw track": ("raw", _RAW),
        "The raw track, with one agent a device": ("raw", ("mappo", "maddpg", "idqn")),
        "The features track": ("features", _FEATURES),
        "The assisted track": ("assisted", _ASSISTED),
    },
}
TABLES[3] = TABLES[2] | {"The raw track": ("raw", (*_RAW[:2], "raw-ppo", "raw-dqn", "stock-ppo"))}
#: A gap below this comes from the stored costs' digits.
_ROUNDING = 1e-5
#: The columns that a narrow table can do without, from the least needed.
OPTIONAL = (
    *("on", "its gap", "best baseline", "pretrained-dqn", "dqn", "worst (%)", "untrained"),
    *("rules (assisted)", "pretrained-ppo", "rules (features)", "ppo"),
    *("stock-ppo", "pretrained-graph-ppo"),
)


def percent(share: float, sign: str = "+", like: float | None = None) -> str:
    """In percent, with the digits that its size, or that of `like`, calls for."""
    size = abs(share if like is None else like)
    digits = 0 if size >= 0.995 else 1 if size >= 0.00995 else 3 if 5e-6 < size < 5e-4 else 2
    return f"{100 * share:{sign}z,.{digits}f}"


def _ours(results: Mapping[str, Any], labels: Iterable[str]) -> list[Row]:
    ours = {row["policy"]: row for row in results["rows"] if row["shipped"]}
    return [ours[label] for label in labels if label in ours]


def _labels(results: Mapping[str, Any]) -> list[str]:
    return [label for _, labels in TABLES[results["suite"]].values() for label in labels]


def featured(results: Mapping[str, Any]) -> list[Row]:
    """The user's rows, and then the main ones of ours."""
    return [r for r in results["rows"] if not r["shipped"]] + _ours(results, _labels(results))


def ranked(results: Mapping[str, Any]) -> list[Row]:
    """The rows that have every problem, from the best. After version 1, they go by track."""
    rows, order = [row for row in results["rows"] if row["iqm"] is not None], [*TRACKS, None]
    return sorted(rows, key=lambda row: order.index(row["track"]) if results["suite"] > 1 else 0)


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
    for row in ranked(results):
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
        if problem["reference_kind"] == "optimum" and abs(problem["gap"]) < _ROUNDING:
            gap = "exact"
        if any(cells := [distance(row["problems"].get(name)) for row in rows]):
            table.append([name, problem["best"], gap, *cells])
    columns = [("track", "steps", "learning"), *((track(r), *_steps_and_time(r)) for r in rows)]
    return table + [[name, "", "", *cells] for name, *cells in zip(*columns, strict=True)]


def problem_tables(results: Mapping[str, Any]) -> dict[str, list[list[str]]]:
    """By title. A user's row stands in the first of its track, or without a track in the first."""
    tables, own = {}, [row for row in results["rows"] if not row["shipped"]]
    for title, (on_track, labels) in TABLES[results["suite"]].items():
        here = [row for row in own if on_track in (None, row["track"] or on_track)]
        own = [row for row in own if row not in here]
        if rows := here + _ours(results, labels):
            tables[title] = problem_table(results, rows)
    return tables


def _row_notes(row: Row, problems: Mapping[str, Any]) -> Iterator[str]:
    """What a reader must know of one row."""
    label, entries = row["policy"], row["problems"]
    if not row["shipped"] and row["iqm"] is None:
        yield f"{label} has {len(entries)} of the {len(problems)} problems, so no IQM."
    if not row["shipped"] and 1 in _seeds(row):
        yield f"{label} has one training seed, so it is a preview. Publish three or more."
    if unlearned := [name for name, entry in entries.items() if kept_untrained(entry)]:
        yield f"On {', '.join(unlearned)}, {label} is its untrained network: {NEVER_BETTER}."
    if drawn := [name for name, entry in entries.items() if entry["was_drawn"]]:
        yield f"The training of {label} drew the parameters of {', '.join(drawn)} too."
    if searched := [name for name, entry in entries.items() if entry["rule"] == SEARCH_RULE]:
        times = (f"{1e3 * entries[name]['decision_time_s']:,.1f} ms on {name}" for name in searched)
        yield f"{label} searches, and a decision takes {', '.join(times)}."
    anew = []
    for name, entry in entries.items():
        source, meant = entry["trained_on"], problems[name]["trained_on"]
        if meant and source == name and row["kind"] == "trained":
            anew.append(name)
        elif meant and source and source != meant:
            yield f"{name} tests transfer from {meant}, but {label} was trained on {source}."
    if anew:
        yield f"{label} runs at one size, so it was trained anew on {', '.join(anew)}."


def notes(results: Mapping[str, Any]) -> list[str]:
    """What was measured, and then how to read it."""
    problems = results["problems"]
    tasks = sum(problem["tasks"] for problem in problems.values())
    what = f"{counted(len(problems), 'problem')}, {tasks:,} tasks"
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
        *results.get("left_out", ()),
    ]


def fixed_rules(results: Mapping[str, Any], rows: Sequence[Row]) -> list[str]:
    by_env: dict[str, list[Row]] = {}
    for row in rows:
        for name, entry in row["problems"].items():
            ruled = {"policy": row["policy"], "rule": entry["rule"]}
            by_env.setdefault(results["problems"][name]["env"], []).append(ruled)
    return [f"{env}: {note}" for env, ruled in by_env.items() for note in rule_notes(ruled)]


def without_profiles(rows: Sequence[Row]) -> list[Row]:
    return [{key: value for key, value in row.items() if key != "profile"} for row in rows]
