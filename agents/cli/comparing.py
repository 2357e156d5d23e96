"""``benchmark``, ``sweep`` and ``report``. Their modules load when they run, to start up fast."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from agents.cli import options as o
from agents.cli import ranking
from agents.cli.console import (
    errors,
    print_json,
    print_notes,
    print_table,
    progress_bars,
    resumable,
    say,
    say_how_to_watch,
    tell_failures,
)
from agents.evaluation.naming import parse_policies, split
from agents.evaluation.policies import setting_for
from agents.jobs.runner import runner
from agents.learners.registry import usual_algorithms
from agents.report.quantities import tasks_of
from agents.report.table import footnotes, results_table
from baselines.catalog import catalog
from mec_gym.core.configuration.units import items
from mec_gym.registry import model_type


def benchmark(
    env: o.Env = "EnergyHarvesting",
    algo: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="An algorithm to train, or none. By default ppo, dqn, any that is made for the "
            "environment, and graph-ppo where it has no hand-made task view.",
        ),
    ] = None,
    policy: o.Policies = None,
    seeds: o.Seeds = 1,
    episodes: o.Episodes = 20,
    seed: o.EpisodeSeed = 0,
    out: o.Out = None,
    preset: o.Preset = None,
    sets: o.Set = None,
    config: o.ConfigFile = None,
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
    """Train agents, evaluate them beside every baseline, and write a report."""
    from agents.experiments.benchmark import benchmark

    scenario = o.scenario(env, preset, sets, config)
    policies = parse_policies(model_type(env).name, list(dict.fromkeys(policy or [])), list)
    model, _ = setting_for(env, policies, scenario)
    to_train = o.trainings(
        algo or usual_algorithms(model.name),
        o.tuned(tune, settings, long, track),
        seeds,
        device,
        scheduler,
    )
    asked = [*policies, *(to_train.algos if algo else ())]
    folder, command = o.folder(out, f"{model.name}-benchmark", resume), o.repeating_command()
    with resumable(folder), progress_bars() as progress, runner(jobs, scheduler, progress) as work:
        benchmark(folder, model, policies, to_train, episodes, seed, work, resume, command, asked)
    tell_failures(work)
    report(folder, as_json, verbose)
    raise Exit(int(bool(work.failures)))


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A benchmark's or a suite's folder.")],
    as_json: o.Json = False,
    verbose: o.Verbose = False,
) -> None:
    """Rebuild a folder's tables, charts and page from its stored scores."""
    from agents.experiments.benchmark import build_report
    from agents.experiments.suite.problems import chosen
    from agents.experiments.suite.rows import SUITE
    from agents.experiments.suite.running import SuiteSpec
    from agents.report.build import EPISODE, notes

    if (folder / SUITE).is_file():
        spec = SuiteSpec.read(folder / SUITE)
        problems = chosen(spec.problems, spec.suite)
        ranking.show(folder, spec.suite, problems, [], as_json, verbose, ran=True)
        return
    results = build_report(folder)
    if results["missing"]:
        errors.print(f"Not finished: {', '.join(results['missing'])}", soft_wrap=True)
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
        say_how_to_watch(folder)


def sweep(
    env: o.Env,
    vary: Annotated[
        str,
        Option(
            metavar="NAME=A,B,...",
            help="A parameter, or an option of baselines such as v or lodco:v, and its values.",
        ),
    ],
    policy: o.Policies = None,
    algo: Annotated[
        list[str] | None, Option(metavar="NAME", help="An algorithm to train anew at each value.")
    ] = None,
    seeds: o.Seeds = 1,
    episodes: o.Episodes = 10,
    seed: o.EpisodeSeed = 0,
    out: o.Out = None,
    preset: o.Preset = None,
    sets: o.Set = None,
    config: o.ConfigFile = None,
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
    """Draw cost against one parameter. Sweeping a weight draws the energy-latency front."""
    from agents.experiments.sweep import sweep

    name, scenario = model_type(env).name, o.scenario(env, preset, sets, config)
    parameter, listed = split(vary, "--vary")
    values = items(listed)
    to_train = o.trainings(
        algo or [], o.tuned(tune, settings, long, track), seeds, device, scheduler
    )
    folder = o.folder(out, f"{name}-sweep", resume)
    with resumable(folder), progress_bars() as progress, runner(jobs, scheduler, progress) as work:
        rows, left_out = sweep(
            folder,
            name,
            parameter,
            values,
            policy or [],
            to_train,
            episodes,
            seed,
            scenario,
            work,
            resume,
        )
    tell_failures(work)
    if as_json:
        print_json(rows)
    elif rows:
        for point in dict.fromkeys(row["setting"] for row in rows):
            here = [row for row in rows if row["setting"] == point]
            title = f"\n{parameter} = {point}, {tasks_of(here[0])}"
            print_table(results_table(here, not verbose), title, verbose=verbose)
        print_notes(["", *left_out, *footnotes(rows, catalog(name).caveats, not verbose)], verbose)
        say(f"\nFigure: {folder / 'sweep.png'}")
    raise Exit(int(bool(work.failures)))
