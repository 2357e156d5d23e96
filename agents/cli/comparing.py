"""``benchmark`` and ``sweep``. Their modules load when they run, to start up fast."""

from typing import Annotated

from typer import Exit, Option

from agents.cli import options as o
from agents.cli.console import progress_bars, resumable, tell_failures
from agents.cli.reporting import report
from agents.evaluation.naming import parse_policies, split
from agents.evaluation.policies import setting_for
from agents.jobs.runner import runner
from agents.learners.registry import usual_algorithms
from agents.report.quantities import check_metrics
from mec_gym.core.configuration.units import items
from mec_gym.registry import make_model, model_type


def benchmark(
    env: o.Env = "EnergyHarvesting",
    algo: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="An algorithm to train, or none. By default ppo, dqn, any that is made for the "
            "environment, and graph-ppo where it has no hand-made task view. "
            f"{o.ALGO_HELP}",
        ),
    ] = None,
    policy: o.Policies = None,
    seeds: o.Seeds = 1,
    episodes: o.Episodes = 20,
    seed: o.EpisodeSeed = 0,
    out: o.Out = None,
    metric: o.Metrics = None,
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
    check_metrics(model, metric or [])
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
    report([folder], metric=metric, as_json=as_json, verbose=verbose)
    raise Exit(int(bool(work.failures)))


def sweep(
    env: o.Env,
    vary: Annotated[
        str,
        Option(
            metavar="NAME=A,B,...",
            help="A parameter, a baseline's option such as v or lodco:v, an agent's samples, or a "
            "learner's setting such as learning_rate or ppo:gamma; and its values.",
        ),
    ],
    policy: o.Policies = None,
    algo: Annotated[
        list[str] | None,
        Option(metavar="NAME", help=f"An algorithm to train anew at each value. {o.ALGO_HELP}"),
    ] = None,
    seeds: o.Seeds = 1,
    episodes: o.Episodes = 10,
    seed: o.EpisodeSeed = 0,
    out: o.Out = None,
    metric: o.Metrics = None,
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
    """Draw the results against one parameter. Sweeping a weight draws the energy-latency front."""
    from agents.experiments.sweep import sweep

    name, scenario = model_type(env).name, o.scenario(env, preset, sets, config)
    parameter, listed = split(vary, "--vary")
    values = items(listed)
    if metric:
        check_metrics(make_model(name, **scenario), metric)
    to_train = o.trainings(
        algo or [], o.tuned(tune, settings, long, track), seeds, device, scheduler
    )
    folder = o.folder(out, f"{name}-sweep", resume)
    with resumable(folder), progress_bars() as progress, runner(jobs, scheduler, progress) as work:
        sweep(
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
    report([folder], metric=metric, as_json=as_json, verbose=verbose)
    raise Exit(int(bool(work.failures)))
