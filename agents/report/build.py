"""Writing a benchmark's results in every format."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from agents.report import charts
from agents.report.figures import save
from agents.report.latex import latex_table
from agents.report.page import html_page
from agents.report.quantities import counts_slots, has_energy_and_latency, tasks_of
from agents.report.table import flat, footnotes, results_table, verdicts
from agents.storage.files import write_bytes, write_csv, write_json

#: The picture of a user's model, if a benchmark has drawn one.
EPISODE = "episode.png"


def notes(results: Mapping[str, Any], brief: bool = False) -> list[str]:
    """What was measured, then the verdicts and the table's footnotes."""
    count = results["training_seeds"]
    trained = f", {count} training seed{'s' * (count > 1)}" if results["runs"] else ""
    tasks = tasks_of(results["rows"][0])
    lines = [f"{results['env']}: {results['episodes']} unseen episodes, {tasks}{trained}."]
    lines += results["left_out"]
    lines += verdicts(results["rows"]) + footnotes(results["rows"], results["caveats"], brief)
    if any(row.get("training_seeds") == 1 for row in results["rows"]):
        lines.append("With one training seed, an agent's interval covers the episodes alone.")
    return lines


def write_report(folder: Path, results: Mapping[str, Any]) -> None:
    """Write ``results.*``, the charts and ``report.html``."""
    rows = results["rows"]
    figures = {}
    if results["curves"]:
        figures["Learning curves", "learning-curves.png"] = charts.learning_curves(results)
    if has_energy_and_latency(rows):
        chart = charts.energy_against_latency(rows)
        figures["Energy against latency", "energy-latency.png"] = chart
    modes = "What was chosen" if counts_slots(rows[0]) else "What became of the tasks"
    figures[modes, "modes.png"] = charts.mode_shares(rows)
    for (_, name), figure in figures.items():
        save(figure, folder / name)
    pictures = {title: (folder / name).read_bytes() for title, name in figures}
    if (folder / EPISODE).is_file():
        pictures["An episode of the best agent"] = (folder / EPISODE).read_bytes()
    table = results_table(rows)
    write_json(folder / "results.json", results)
    write_csv(folder / "results.csv", flat(rows))
    write_bytes(folder / "results.tex", latex_table(table, notes(results)).encode())
    details = {"Parameters, in SI units": results["config"]}
    details |= {f"Settings of {algo}": run["settings"] for algo, run in results["runs"].items()}
    details["Versions"] = results["versions"]
    title, command = f"{results['env']} benchmark", results["command"]
    page = html_page(
        title, [("", table)], notes(results), pictures, command, details, results["missing"]
    )
    write_bytes(folder / "report.html", page.encode())
