"""``suite``. Its modules load when it runs, to start up fast."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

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
from agents.report.table import narrowed
from mec_gym.errors import InputError

_SEEDS = 3


def show(
    folder: Path | None,
    version: int,
    problems: Sequence[str],
    beside: Sequence[Path],
    as_json: bool,
    verbose: bool,
    ran: bool,
) -> None:
    """Print the standings. With a folder, write their report too, and take its rows if it `ran`."""
    from agents.experiments.left_out import left_out_notes
    from agents.experiments.suite.rows import SUITE, read_rows
    from agents.experiments.suite.running import SuiteSpec
    from agents.experiments.suite.standings import standings
    from agents.report import suite as report

    paths = [*([folder] if folder and ran else []), *beside]
    results = standings(
        [row for path in paths for row in read_rows(path, version)], problems, version
    )
    if folder and ran:
        results["left_out"] = left_out_notes(SuiteSpec.read(folder / SUITE).left_out)
    if folder:
        report.write_suite_report(folder, results)
    if as_json:
        print_json(report.without_profiles(results["rows"]))
        return
    (title, *notes), rows = report.notes(results), report.featured(results)
    optional = () if verbose else report.OPTIONAL
    for index, (heading, table) in enumerate(report.problem_tables(results).items()):
        print_table(narrowed(table, optional), f"{'' if index else title}\n{heading}".rstrip())
    print_table(narrowed(report.overall_table(results), optional), " ")
    print_notes(["", *notes, *report.fixed_rules(results, rows) * verbose], verbose)
    if folder:
        say(f"\nReport: {folder / 'report.html'}")
        if (folder / "runs").is_dir():
            say_how_to_watch(folder)


def suite(
    version: Annotated[
        int, Option(metavar="N", help="The list of problems: 1, or 2 for all ten environments.")
    ] = 1,
    algo: Annotated[
        list[str] | None, Option(metavar="NAME", help="An algorithm to train on each problem.")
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
        show(out, version, problems, beside or [], as_json, verbose, ran=False)
        return
    for path in beside or []:
        read_rows(path, version)
    folder, command = o.folder(out, "suite", resume), o.repeating_command()
    with resumable(folder), progress_bars() as progress, runner(jobs, scheduler, progress) as work:
        policies = list(dict.fromkeys(policy or []))
        run_suite(folder, version, problems, policies, to_train, work, resume, command, label)
    tell_failures(work)
    show(folder, version, problems, beside or [], as_json, verbose, ran=True)
    raise Exit(int(bool(work.failures)))
