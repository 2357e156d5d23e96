"""A benchmark's report."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from agents.report import charts, curves
from agents.report.base import Choice, Figures, Names, Report, picked
from agents.report.latex import column, latex_table
from agents.report.page import html_page
from agents.report.quantities import (
    capitalised,
    counted,
    is_policy,
    quantities,
    shown,
    tasks_of,
    worth_showing,
)
from agents.report.table import (
    flat,
    footnotes,
    reference_row,
    results_table,
    table_notes,
    verdicts,
)
from agents.storage.files import write_bytes, write_csv, write_json

#: The picture of a user's model, if a benchmark has drawn one.
EPISODE = "episode.png"


def notes(results: Mapping[str, Any], brief: bool = False) -> list[str]:
    """What was measured, then the verdicts and the table's footnotes."""
    trained = f", {counted(results['training_seeds'], 'training seed')}" if results["runs"] else ""
    episodes, tasks = counted(results["episodes"], "unseen episode"), tasks_of(results["rows"][0])
    lines = [f"{results['env']}: {episodes}, {tasks}{trained}."]
    lines += results["left_out"]
    lines += verdicts(results["rows"]) + footnotes(results["rows"], results["caveats"], brief)
    if any(row.get("training_seeds") == 1 for row in results["rows"]):
        lines.append("With one training seed, an agent's interval covers the episodes alone.")
    return lines


class BenchmarkReport(Report):
    def __init__(self, folder: Path, results: Mapping[str, Any]) -> None:
        super().__init__(folder, results)
        rows, references = results["rows"], [*filter(None, [reference_row(results["rows"])])]
        self._rows = {row["policy"]: row for row in (*rows, *references)}
        self.labels, self.references = list(self._rows), [row["policy"] for row in references]
        baselines = [row["policy"] for row in rows if "training_seeds" not in row]
        self.featured = charts.featured(rows, baselines, [results["paper"]]) + self.references
        self.metrics = quantities(rows)

    def figures(self, names: Names, choice: Choice) -> Figures:
        results, rows, cost = self.results, picked(self._rows, names), shown(self.results["rows"])
        histories, lines = picked(results["training"], names), picked(results["lines"], names)
        validations = picked(results["curves"], names)
        figures = curves.validation_figures(validations, histories, lines, cost, choice)
        figures |= curves.training_figures(histories, dict.fromkeys(histories, cost), choice)
        if choice.is_print or choice.metrics:
            for name, quantity in worth_showing(results["rows"], choice.metrics).items():
                figures[name] = charts.bars(quantity, rows)
        policies = {name: [row] for name, row in rows.items() if is_policy(row)}
        figures |= charts.energy_against_latency(policies)
        figures |= charts.latency_distribution(picked(results["latencies"], names))
        return figures | charts.mode_shares(rows)

    def latex(self, names: Names, choice: Choice) -> str:
        rows, (what, *rest) = picked(self._rows, names), notes(self.results)
        columns = [["Policy", *rows]]
        for quantity in worth_showing(self.results["rows"], choice.metrics).values():
            columns.append([capitalised(quantity.label), *column(quantity, list(rows.values()))])
        if not (choice.is_print or choice.metrics):
            header, *lines = results_table(self.results["rows"])
            cells = picked({line[0]: line for line in lines}, names).values()
            columns += [
                [capitalised(name), *(line[index] for line in cells)]
                for index, name in enumerate(header)
                if name.startswith(("decision (", "steps", "learning"))
            ]
        below = table_notes(self.results["rows"], names)
        table = list(zip(*columns, strict=True))
        return latex_table(table, f"Results on {what[:-1]}", self.label, below, rest)

    def write_results(self, pictures: Mapping[str, bytes]) -> None:
        folder, results = self.folder, self.results
        if (folder / EPISODE).is_file():
            pictures = {**pictures, "An episode of the best agent": (folder / EPISODE).read_bytes()}
        write_json(folder / "results.json", results)
        write_csv(folder / "results.csv", flat(results["rows"]))
        details = {"Parameters, in SI units": results["config"]}
        details |= {f"Settings of {algo}": run["settings"] for algo, run in results["runs"].items()}
        details["Versions"] = results["versions"]
        title, tables = f"{results['env']} benchmark", [("", results_table(results["rows"]))]
        page = html_page(
            title, tables, notes(results), pictures, results["command"], details, results["missing"]
        )
        write_bytes(folder / "report.html", page.encode())
