"""The suite's report."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from agents.report import suite_tables as tables
from agents.report.base import Choice, Figures, Names, Report, picked
from agents.report.latex import latex_table, with_best
from agents.report.page import html_page
from agents.report.panel import Panel
from agents.report.quantities import capitalised
from agents.storage.files import write_bytes, write_csv, write_json

#: The shipped rows that a chart shows by default.
_DRAWN = (
    *("pretrained-graph-ppo", "graph-ppo", "raw-ppo", "raw-dqn", "stock-ppo"),
    *("ppo", "dqn", "pretrained-ppo"),
)
_DISTANCE = "distance from the best baseline (%)"


class SuiteReport(Report):
    with_pdf = ("profile",)

    def __init__(self, folder: Path, results: Mapping[str, Any]) -> None:
        super().__init__(folder, results)
        self._rows = {row["policy"]: row for row in results["rows"]}
        self.labels = list(self._rows)
        self.featured = [n for n, row in self._rows.items() if n in _DRAWN or not row["shipped"]]

    def name(self, label: str) -> str:
        row = self._rows[label]
        return f"{label} ({row['track']})" if row["kind"] != "baseline" and row["track"] else label

    def figures(self, names: Names, choice: Choice) -> Figures:
        """The interquartile means and the performance profiles, of the rows with every problem."""
        rows = {n: row for n, row in picked(self._rows, names).items() if row["iqm"] is not None}
        if not rows:
            return {}
        ends = {n: 100 * np.c_[row["iqm_ci95"]] for n, row in rows.items() if row["iqm_ci95"]}
        intervals = ", with 95% intervals" * bool(ends)
        means = Panel(
            "policy",
            f"IQM of the {_DISTANCE}",
            {name: ([name], [100 * row["iqm"]]) for name, row in rows.items()},
            f"Interquartile mean{intervals}",
            "rows",
            log="y",
            bands={name: (low, high) for name, (low, high) in ends.items()},
        )
        limits = 100 * np.array(self.results["limits"])
        shares = {name: 100 * np.array(row["profile"]) for name, row in rows.items()}
        profiles = Panel(
            _DISTANCE,
            "runs within it (%)",
            {name: (limits, share) for name, (share, _, _) in shares.items()},
            f"Performance profile{intervals}",
            log="x",
            bands={name: (low, high) for name, (_, low, high) in shares.items() if name in ends},
        )
        if choice.is_print:
            return {"iqm": [means], "profile": [profiles]}
        return {"profile": [means, profiles]}

    def latex(self, names: Names, choice: Choice) -> str:
        """The overall scores, and then the distances on each problem."""
        results, (what, *notes) = self.results, tables.notes(self.results)
        by_title = tables.problem_tables(results)
        if choice.policies:
            by_title = {"": tables.problem_table(results, [self._rows[label] for label in names])}
        else:
            names = {row["policy"]: names[row["policy"]] for row in tables.featured(results)}
        header, *lines = tables.overall_table(results)
        scores, label = picked({line[0]: line[2:5] for line in lines}, names), self.label
        columns = (with_best(own, min) for own in zip(*scores.values(), strict=True))
        overall = [["Policy", *map(capitalised, header[2:5])], *zip(scores, *columns, strict=True)]
        text = latex_table(overall, what[:-1], label, notes[:2], notes[2:]) * bool(scores)
        for title, (header, *lines) in by_title.items():
            table = [["Problem", *(names[label] for label in header[3:])]]
            for name, _, _, *cells in lines:
                table.append(
                    [name, *with_best(cells, min if name in results["problems"] else None)]
                )
            caption = f"{title or 'Each problem'}: the {_DISTANCE}"
            text += latex_table(table, caption, f"{label} {title or 'problems'}")
        return text

    def write_results(self, pictures: Mapping[str, bytes]) -> None:
        results, rows = self.results, self.results["rows"]
        write_json(self.folder / "results.json", results, compact=True)
        write_csv(
            self.folder / "results.csv",
            (
                {"policy": row["policy"], "problem": name, **entry}
                for row in rows
                for name, entry in row["problems"].items()
            ),
        )
        own = [row for row in rows if not row["shipped"]]
        page = html_page(
            "mec-gym suite",
            [("", tables.overall_table(results)), *tables.problem_tables(results).items()],
            tables.notes(results) + tables.fixed_rules(results, tables.featured(results)),
            dict(zip(["Over all problems"], pictures.values(), strict=False)),
            "\n".join(dict.fromkeys(row["command"] for row in own)),
            {
                "Problems": {name: each["arguments"] for name, each in results["problems"].items()},
                **{f"Versions of {row['policy']}": row["versions"] for row in own},
            },
        )
        write_bytes(self.folder / "report.html", page.encode())
