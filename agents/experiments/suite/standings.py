"""From rows to each one's distances and overall score, beside the shipped rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from agents.evaluation.aggregate import Aggregate, Result
from agents.evaluation.statistics import distance_from, gap
from agents.experiments.suite.problems import PROBLEMS, VERSION
from agents.experiments.suite.rows import SHIPPED, Entry, SuiteRow, read_rows
from mec_gym.errors import InputError

#: The distances at which a performance profile is taken.
LIMITS = np.concatenate(
    [
        -np.geomspace(0.02, 0.001, 40),
        np.linspace(-0.001, 0.001, 41)[1:-1],
        np.geomspace(0.001, 3, 160),
    ]
)


def _on_problem(entry: Entry, best: Entry) -> dict[str, Any]:
    costs = np.array(entry.costs)
    total = float(costs.sum(axis=1).mean())
    return {
        **distance_from(costs, np.array(best.costs[0])),
        "cost_per_task": total / entry.tasks,
        "gap": gap(total, best.reference) if best.reference else None,
        "training_seeds": len(costs),
        **entry.model_dump(include={"failure_rate", "decision_time_s", "train_time_s", "rule"}),
    }


def _standing(row: SuiteRow, label: str, yardsticks: dict[str, Entry]) -> dict[str, Any]:
    entries = {name: row.problems[name] for name in yardsticks if name in row.problems}
    for name, entry in entries.items():
        if entry.tasks != yardsticks[name].tasks:
            raise InputError(
                f"{label} met {entry.tasks:,} tasks on {name}, and the suite's episodes have "
                f"{yardsticks[name].tasks:,}. Run it again with this release."
            )
    standing: dict[str, Any] = {
        "policy": label,
        **row.model_dump(include={"kind", "command", "versions"}),
        "iqm": None,
        "problems": {name: _on_problem(entry, yardsticks[name]) for name, entry in entries.items()},
    }
    if len(entries) == len(yardsticks):
        aggregate = Aggregate(
            [
                Result(np.array(e.costs), np.array(yardsticks[n].costs[0]))
                for n, e in entries.items()
            ]
        )
        standing["iqm"], *standing["iqm_ci95"] = aggregate.interquartile_mean()
        standing["profile"] = [part.tolist() for part in aggregate.profile(LIMITS)]
    return standing


def standings(own: Sequence[SuiteRow], problems: Sequence[str]) -> dict[str, Any]:
    """What a report shows. Only a row with all of `problems` has an overall score."""
    shipped = {row.label: row for row in read_rows(SHIPPED)}
    yardsticks = {name: shipped[PROBLEMS[name].best].problems[name] for name in problems}
    rows = dict(shipped)
    for row in own:
        labels = (
            row.label,
            f"{row.label} (new)",
            *(f"{row.label} (new {i})" for i in range(2, len(own) + 2)),
        )
        rows[next(label for label in labels if label not in rows)] = row
    found = [
        _standing(row, label, yardsticks) | {"shipped": label in shipped}
        for label, row in rows.items()
    ]
    return {
        "suite": VERSION,
        "is_whole": len(problems) == len(PROBLEMS),
        "problems": {
            name: {
                **PROBLEMS[name]._asdict(),
                "arguments": PROBLEMS[name].arguments,
                "reference_kind": best.reference_kind,
                **{key: _on_problem(best, best)[key] for key in ("cost_per_task", "gap")},
            }
            for name, best in yardsticks.items()
        },
        "limits": LIMITS.tolist(),
        "rows": sorted(
            (row for row in found if row["problems"]),
            key=lambda row: (row["iqm"] is None, row["iqm"] or 0),
        ),
    }
