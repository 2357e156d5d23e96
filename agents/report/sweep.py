"""A sweep's report."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from agents.report import charts, curves
from agents.report.base import Choice, Figures, Names, Report, picked
from agents.report.latex import column, latex_table
from agents.report.quantities import (
    Quantity,
    Row,
    capitalised,
    is_policy,
    per_cost,
    quantities,
    shown,
    unit_for,
    with_unit,
    worth_showing,
)
from agents.report.table import flat, footnotes, reference_row, table_notes
from agents.storage.files import plain_stem, write_csv

#: The units that take a prefix such as k or M.
_PREFIXED = ("s", "Hz", "W", "J", "bit", "bit/s", "m", "cycles")


class SweepReport(Report):
    with_pdf = ("sweep",)

    def __init__(self, folder: Path, results: Mapping[str, Any]) -> None:
        super().__init__(folder, results)
        self._points: dict[str, list[Row]] = {}
        for row in sorted(results["rows"], key=lambda row: row["value"] or 0):
            self._points.setdefault(row["setting"], []).append(row)
        self._lines: dict[str, list[Row]] = {}
        references = []
        for setting, rows in self._points.items():
            if reference := reference_row(rows):
                references.append({**reference, "setting": setting, "value": rows[0]["value"]})
        for row in (*(row for rows in self._points.values() for row in rows), *references):
            self._lines.setdefault(row["policy"], []).append(row)
        self.labels = list(self._lines)
        self.references = list(dict.fromkeys(row["policy"] for row in references))
        rows = results["rows"]
        baselines = {row["policy"] for row in rows if not row.get("steps")}
        self.featured = charts.featured(rows, baselines, results["kept"]) + self.references
        self.metrics = quantities(rows)

    def _parameter(self, choice: Choice) -> Quantity:
        """A range is drawn at its middle, and a value that is no number not at all."""
        factor, unit = 1.0, self.results["unit"]
        if unit in _PREFIXED:
            factor, unit = unit_for([row["value"] for row in self.results["rows"]], unit, 9)
        label = with_unit(choice.x_label or self.results["meaning"], unit)
        return Quantity(label, lambda row: row["value"] and factor * row["value"])

    def _values(self, choice: Choice) -> dict[str, str]:
        """For each point, its value in the unit of the axis."""
        of = self._parameter(choice).of
        return {
            setting: setting if rows[0]["value"] is None or "–" in setting else f"{of(rows[0]):g}"
            for setting, rows in self._points.items()
        }

    def _convergence(self, names: Names, choice: Choice) -> Figures:
        """For each learner, a curve for each value."""
        figures, label, cost = Figures(), self._parameter(choice).label, shown(self.results["rows"])
        trained = {own: at for own, at in self.results["training"].items() if own in names}
        for learner, by_setting in trained.items():
            histories, costs = {}, {}
            for setting, value in self._values(choice).items():
                if setting in by_setting or "" in by_setting:
                    name = f"{label} = {value}" if setting in by_setting else names[learner]
                    factor = cost.factor / per_cost(self.results["rows"])
                    histories[name] = by_setting.get(setting) or by_setting[""]
                    costs[name] = cost._replace(factor=factor * per_cost(self._points[setting]))
            figures |= curves.training_figures(histories, costs, choice, f"-{plain_stem(learner)}")
        return figures

    def figures(self, names: Names, choice: Choice) -> Figures:
        lines, x = picked(self._lines, names), self._parameter(choice)
        wanted = worth_showing(self.results["rows"], choice.metrics)
        each = {name: charts.against(quantity, x, lines) for name, quantity in wanted.items()}
        if not choice.metrics or {"latency", "energy"} <= {*choice.metrics}:
            policies = {name: rows for name, rows in lines.items() if is_policy(rows[0])}
            each |= charts.energy_against_latency(policies)
        overview = {"sweep": [panel for panels in each.values() for panel in panels]}
        figures = {} if choice.is_print else overview
        figures |= each if choice.is_print or choice.metrics else {}
        return figures | self._convergence(names, choice)

    def latex(self, names: Names, choice: Choice) -> str:
        """A table for the cost or for each chosen metric, with a column for each value."""
        results, lines, text = self.results, picked(self._lines, names), ""
        comments = [*results["left_out"], *footnotes(results["rows"], results["caveats"])]
        parameter = self._parameter(choice)
        for name, quantity in worth_showing(results["rows"], choice.metrics or ["cost"]).items():
            columns = [[capitalised(parameter.label), *lines]]
            for setting, value in self._values(choice).items():
                rows = [_at(setting, own) for own in lines.values()]
                columns.append([value, *column(quantity, rows)])
            # A caption is set in capitals, which would change a unit.
            caption = f"{results['env']}: {quantity.name} by {parameter.name}"
            below = [f"Each figure is the {quantity.label}.", *table_notes(results["rows"], names)]
            table = list(zip(*columns, strict=True))
            text += latex_table(table, caption, f"{self.label}-{name}", below, comments)
        return text

    def write_results(self, pictures: Mapping[str, bytes]) -> None:
        write_csv(self.folder / "results.csv", flat(self.results["rows"]))


def _at(setting: str, rows: Sequence[Row]) -> Row | None:
    return next((row for row in rows if row["setting"] == setting), None)
