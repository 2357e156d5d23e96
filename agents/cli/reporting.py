"""``report``. Its modules load when it runs, to start up fast."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from agents.cli import options as o
from agents.cli import ranking
from agents.cli.console import errors, print_json, print_notes, print_table, say, say_how_to_watch
from agents.report.quantities import tasks_of
from agents.report.table import footnotes, results_table
from mec_gym.errors import InputError

Results = Mapping[str, Any]


def _show_benchmark(folder: Path, results: Results, as_json: bool, verbose: bool) -> None:
    from agents.report.benchmark import EPISODE, notes

    if as_json:
        print_json(results["rows"])
        return
    title, *rest = notes(results, brief=not verbose)
    print_table(results_table(results["rows"], not verbose), title, verbose=verbose)
    print_notes(["", *rest], verbose)
    say(f"\nReport: {folder / 'report.html'}")
    if results["curves"]:
        say(f"Learning curves: {folder / 'learning-curves.png'}")
        if (folder / EPISODE).is_file():
            say(f"An episode: {folder / EPISODE}")
    if results["runs"]:
        say_how_to_watch(folder)


def _show_sweep(folder: Path, results: Results, as_json: bool, verbose: bool) -> None:
    rows = results["rows"]
    if as_json:
        print_json(rows)
        return
    for point in dict.fromkeys(row["setting"] for row in rows):
        here = [row for row in rows if row["setting"] == point]
        title = f"\n{here[0]['parameter']} = {point}"
        title += f", {tasks_of(here[0])}" if "tasks" in here[0] else ""  # formats 1 and 2 have none
        print_table(results_table(here, not verbose), title, verbose=verbose)
    notes = [*results["left_out"], *footnotes(rows, results["caveats"], not verbose)]
    print_notes(["", *notes], verbose)


def _opened(folder: Path) -> tuple[Any, Callable[[Path, Results, bool, bool], None]]:
    """The folder's `Report`, and what prints its results."""
    from agents.experiments import benchmark, sweep
    from agents.experiments.suite.problems import chosen
    from agents.experiments.suite.rows import SUITE
    from agents.experiments.suite.running import SuiteSpec
    from agents.report.benchmark import BenchmarkReport
    from agents.report.suite import SuiteReport
    from agents.report.sweep import SweepReport

    if (folder / SUITE).is_file():
        spec = SuiteSpec.read(folder / SUITE)
        results = ranking.collect(folder, spec.suite, chosen(spec.problems, spec.suite), [])
        return SuiteReport(folder, results), ranking.show
    if (folder / sweep.SWEEP).is_file():
        return SweepReport(folder, sweep.collect(folder)), _show_sweep
    results = benchmark.collect(folder)
    if results["missing"]:
        errors.print(f"Not finished: {', '.join(results['missing'])}", soft_wrap=True)
    return BenchmarkReport(folder, results), _show_benchmark


def report(
    folders: Annotated[
        list[Path],
        Argument(
            metavar="DIR",
            help="A benchmark's, a sweep's or a suite's folder. With several, a policy looks the "
            "same in all their charts.",
        ),
    ],
    style: Annotated[
        str, Option(metavar="NAME", help="screen, or ieee for PDFs one column wide in DIR/ieee.")
    ] = "screen",
    policy: Annotated[
        list[str] | None,
        Option(
            "--policy",
            metavar="[NAME=]LABEL",
            help="A policy for the charts and the LaTeX table, in this order and under this name.",
        ),
    ] = None,
    metric: o.Metrics = None,
    against: Annotated[
        str | None,
        Option(metavar="AXIS", help="The x axis of the curves: episodes, slots, time or steps."),
    ] = None,
    smoothing: Annotated[
        float,
        Option(min=0, max=1, metavar="SHARE", help="Of a run, that a training curve averages."),
    ] = 0.05,
    x_label: Annotated[
        str | None, Option(metavar="TEXT", help="What to call a sweep's parameter.")
    ] = None,
    as_json: o.Json = False,
    verbose: o.Verbose = False,
) -> None:
    """Make a folder's tables and charts again, for the screen or for a paper."""
    from agents.report.base import Choice, write_reports

    if as_json and len(folders) > 1:
        raise InputError(
            f"--json prints one folder's rows, and there are {len(folders)}. Give one."
        )
    opened = [_opened(folder) for folder in folders]
    choice = Choice(style, policy or [], metric or [], against, smoothing, x_label)
    written = write_reports([each for each, _ in opened], choice)
    for each, show in opened if as_json or not choice.is_print else ():
        show(each.folder, each.results, as_json, verbose)
    if not as_json and (choice.is_print or metric or opened[0][1] is _show_sweep):
        say("\n".join(["Written:", *map(str, written)]))
