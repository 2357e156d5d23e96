"""``suite``. Its modules load when it runs, to start up fast."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from agents.cli import options as o
from agents.cli.console import (
    print_json,
    print_notes,
    print_table,
    progress_bars,
    resumable,
    say,
    say_how_to_watch,
    tell_failures,
)
from agents.jobs.runner import runner
from agents.report import suite_tables as tables
from agents.report.table import narrowed
from mec_gym.errors import InputError

_SEEDS = 3


def collect(
    folder: Path | None, version: int, problems: Sequence[str], beside: Sequence[Path]
) -> dict[str, Any]:
    """The standings, with the rows of a suite's `folder` and those `beside` it."""
    from agents.experiments.left_out import left_out_notes
    from agents.experiments.suite.rows import SUITE, read_rows
    from agents.experiments.suite.running import SuiteSpec
    from agents.experiments.suite.standings import standings

    paths = [folder, *beside] if folder else beside
    own = [row for path in paths for row in read_rows(path, version)]
    left_out = SuiteSpec.read(folder / SUITE).left_out if folder else {}
    return standings(own, problems, version) | {"left_out": left_out_notes(left_out)}


def show(folder: Path | None, results: Mapping[str, Any], as_json: bool, verbose: bool) -> None:
    if as_json:
        print_json(tables.without_profiles(results["rows"]))
        return
    (title, *notes), rows = tables.notes(results), tables.featured(results)
    optional = () if verbose else tables.OPTIONAL
    for index, (heading, table) in enumerate(tables.problem_tables(results).items()):
        print_table(narrowed(table, optional), f"{'' if index else title}\n{heading}".rstrip())
    print_table(narrowed(tables.overall_table(results), optional), " ")
    print_notes(["", *notes, *tables.fixed_rules(results, rows) * verbose], verbose)
    if folder:
        say(f"\nReport: {folder / 'report.html'}")
        if (folder / "runs").is_dir():
            say_how_to_watch(folder)


def _report(folder: Path | None, results: Mapping[str, Any], as_json: bool, verbose: bool) -> None:
    from agents.report.base import Choice, write_reports
    from agents.report.suite import SuiteReport

    if folder:
        write_reports([SuiteReport(folder, results)], Choice())
    show(folder, results, as_json, verbose)


def suite(
    version: Annotated[
        int, Option(metavar="N", help="The list of problems: 1, 2, or 3 for all environments.")
    ] = 1,
    algo: Annotated[
        list[str] | None,
        Option(metavar="NAME", help=f"An algorithm to train on each problem. {o.ALGO_HELP}"),
    ] = None,
    policy: Annotated[
        list[str] | None,
        Option(
            "--policy",
            metavar="POLICY",
            help="A baseline or a pretrained agent, on each problem that it fits; or LABEL=run "
            "folders, of which each problem gets those that were trained nearest to it.",
        ),
    ] = None,
    seeds: Annotated[
        int | None,
        Option(min=1, max=1000, metavar="N", help=f"Training seeds; {_SEEDS} by default."),
    ] = None,
    quick: Annotated[
        bool, Option("--quick", help="A preview from one seed, with no intervals.")
    ] = False,
    problem: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this problem; all by default.")
    ] = None,
    beside: Annotated[
        list[Path] | None,
        Option(metavar="PATH", help="Also show the rows of this suite folder, or this row's file."),
    ] = None,
    label: Annotated[
        str | None, Option(metavar="NAME", help="The name of the row, if there is only one.")
    ] = None,
    out: o.Out = None,
    track: o.Track = None,
    long: o.Long = False,
    tune: o.Tune = None,
    settings: o.SettingsFile = None,
    resume: o.Resume = False,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    device: o.Device = "cpu",
    as_json: o.Json = False,
    verbose: o.Verbose = False,
) -> None:
    """Score algorithms and policies on a fixed list of problems, beside the shipped results.

    With no --algo and no --policy, show those results.
    """
    from agents.experiments.suite.problems import chosen
    from agents.experiments.suite.rows import read_rows
    from agents.experiments.suite.running import run_suite

    if quick and seeds not in (None, 1):
        raise InputError(f"--quick trains one seed, and --seeds asks for {seeds}. Leave one out.")
    problems, count = chosen(problem or [], version), 1 if quick else seeds or _SEEDS
    to_train = o.trainings(
        algo or [], o.tuned(tune, settings, long, track), count, device, scheduler
    )
    if not (to_train.algos or policy):
        if resume or (out and out.exists() and any(out.iterdir())):
            raise InputError(
                "There is no --algo or --policy to run. Repeat the whole first command with "
                "--resume, or name a new folder for a report."
            )
        _report(out, collect(None, version, problems, beside or []), as_json, verbose)
        return
    for path in beside or []:
        read_rows(path, version)
    folder, command = o.folder(out, "suite", resume), o.repeating_command()
    with resumable(folder), progress_bars() as progress, runner(jobs, scheduler, progress) as work:
        policies = list(dict.fromkeys(policy or []))
        run_suite(folder, version, problems, policies, to_train, work, resume, command, label)
    tell_failures(work)
    _report(folder, collect(folder, version, problems, beside or []), as_json, verbose)
    raise Exit(int(bool(work.failures)))
