"""From rows to each one's distances and overall score, beside the shipped rows."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from agents.evaluation.aggregate import Aggregate, Result, interquartile_mean, mean_over, profile
from agents.evaluation.statistics import distance_from, gap
from agents.experiments.suite.problems import PROBLEMS, VERSIONS
from agents.experiments.suite.rows import Entry, SuiteRow, shipped_rows
from agents.learners.settings.shipped import tracks
from mec_gym.core.system.turns import TRACKS
from mec_gym.errors import InputError

#: The distances at which a performance profile is taken.
LIMITS = np.concatenate(
    [
        -np.geomspace(0.02, 0.001, 40),
        np.linspace(-0.001, 0.001, 41)[1:-1],
        np.geomspace(0.001, 3, 160),
    ]
)


def _on_problem(entry: Entry, best: Entry, learned: bool = False) -> dict[str, Any]:
    costs = np.array(entry.costs)
    total = float(costs.sum(axis=1).mean())
    distance = distance_from(costs, np.array(best.costs[0]))
    if learned and len(costs) == 1:  # another seed may lie far outside the episodes' interval
        distance["ci95"] = None
    return {
        **distance,
        "cost_per_task": total / entry.tasks,
        "gap": gap(total, best.reference) if best.reference else None,
        "training_seeds": len(costs),
        **entry.model_dump(exclude={"costs", "tuned", "reference", "reference_kind"}),
    }


def _learning(entries: Collection[Entry]) -> dict[str, Any]:
    """The highest track, and the steps and time for one seed of each agent, counted once."""
    tracks = [entry.track for entry in entries if entry.track]
    row: dict[str, Any] = {"track": max(tracks, key=TRACKS.index, default=None)}
    agents = {entry.trained_on: entry for entry in entries if entry.trained_on}.values()
    for key in ("steps", "train_time_s"):
        values = [getattr(entry, key) for entry in agents]
        row[key] = sum(values) if values and None not in values else None
    return row


def _overall(entries: dict[str, Entry], best: dict[str, Entry], learned: bool) -> dict[str, Any]:
    results = [Result(np.array(e.costs), np.array(best[n].costs[0])) for n, e in entries.items()]
    aggregate = Aggregate(results, learned)
    scores: dict[str, Any] = {}
    envs = [PROBLEMS[name].env for name in entries]
    for key, statistic in {"iqm": interquartile_mean, "mean": mean_over(envs)}.items():
        value, ends = aggregate.estimate(statistic)
        scores |= {key: value.tolist(), f"{key}_ci95": None if ends is None else ends.tolist()}
    share, ends = aggregate.estimate(profile(LIMITS))
    band = [share, share] if ends is None else ends.clip(0, 1)
    return scores | {"profile": [part.tolist() for part in (share, *band)]}


def _standing(row: SuiteRow, label: str, best: dict[str, Entry]) -> dict[str, Any]:
    entries = {name: row.problems[name] for name in best if name in row.problems}
    for name, entry in entries.items():
        if entry.tasks != best[name].tasks:
            raise InputError(
                f"{label} met {entry.tasks:,} tasks on {name}, and the suite's episodes have "
                f"{best[name].tasks:,}. Run it again with this release."
            )
    learned = row.kind != "baseline"
    return {
        "policy": label,
        **row.model_dump(include={"kind", "command", "versions"}),
        **_learning(entries.values()),
        "tasks": sum(entry.tasks for entry in entries.values()),
        **dict.fromkeys(("iqm", "iqm_ci95", "mean", "mean_ci95")),
        **(_overall(entries, best, learned) if len(entries) == len(best) else {}),
        "problems": {name: _on_problem(e, best[name], learned) for name, e in entries.items()},
    }


def _rule_row(track: str, shipped: Mapping[str, SuiteRow]) -> SuiteRow:
    """Where an environment lacks the track, it has its rule on features, as its agents do."""
    problems = {}
    for name, problem in PROBLEMS.items():
        if tables := tracks(problem.env):
            rule = shipped[tables.get(track, tables["features"])["rule"]]
            problems[name] = rule.problems[name]
    changes = {"label": f"rules ({track})", "command": "", "problems": problems}
    return rule.model_copy(update=changes)


def standings(own: Sequence[SuiteRow], problems: Sequence[str], version: int) -> dict[str, Any]:
    """What a report shows. Only a row with all of `problems` has an overall score."""
    shipped = shipped_rows(version)
    shipped |= {row.label: row for row in [_rule_row(track, shipped) for track in TRACKS[1:]]}
    best = {name: shipped[PROBLEMS[name].best].problems[name] for name in problems}
    rows = dict(shipped)
    for row in own:
        labels = (
            row.label,
            f"{row.label} (new)",
            *(f"{row.label} (new {i})" for i in range(2, len(own) + 2)),
        )
        rows[next(label for label in labels if label not in rows)] = row
    found = [
        _standing(row, label, best) | {"shipped": label in shipped} for label, row in rows.items()
    ]
    return {
        "suite": version,
        "is_whole": len(problems) == len(VERSIONS[version]),
        "problems": {
            name: {
                **PROBLEMS[name]._asdict(),
                "arguments": PROBLEMS[name].arguments,
                "reference_kind": entry.reference_kind,
                **{
                    key: _on_problem(entry, entry)[key] for key in ("cost_per_task", "gap", "tasks")
                },
            }
            for name, entry in best.items()
        },
        "limits": LIMITS.tolist(),
        "rows": sorted(
            (row for row in found if row["problems"]),
            key=lambda row: (row["iqm"] is None, row["iqm"] or 0),
        ),
    }
