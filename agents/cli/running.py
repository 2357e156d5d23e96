"""``train`` and ``evaluate``."""

from pathlib import Path
from typing import Annotated

from typer import Option

import agents
from agents.cli import options as o
from agents.cli.console import (
    print_json,
    print_notes,
    print_table,
    progress_bars,
    resumable,
    say,
    say_how_to_watch,
)
from agents.evaluation.gif import record
from agents.evaluation.policies import rule_of
from agents.learners.registry import ALGORITHMS
from agents.report.quantities import counted, tasks_of
from agents.report.table import footnotes, results_table, rule_notes, track_notes
from agents.storage.files import read_json
from agents.storage.runs import Run
from agents.training.baseline_lines import BASELINE_LINES
from baselines.catalog import catalog
from mec_gym.registry import make_model, model_type


def train(
    env: o.Env,
    algo: Annotated[
        str, Option(metavar="NAME", help=f"{', '.join(ALGORITHMS)}, or a plugin's. {o.ALGO_HELP}")
    ] = "ppo",
    seed: Annotated[int, Option(metavar="N", help="The training seed.")] = 0,
    out: o.Out = None,
    preset: o.Preset = None,
    sets: o.Set = None,
    config: o.ConfigFile = None,
    track: o.Track = None,
    long: o.Long = False,
    tune: o.Tune = None,
    settings: o.SettingsFile = None,
    resume: o.Resume = False,
    all_baselines: Annotated[
        bool, Option("--all-baselines/--best-baseline", help="Which lines TensorBoard shows.")
    ] = True,
    device: o.Device = "cpu",
    verbose: o.Verbose = False,
) -> None:
    """Train an agent into a run folder."""
    label, (algo, changes) = o.learning(algo, o.tuned(tune, settings, long, track))
    folder = o.folder(out, f"{model_type(env).name}-{algo}", resume)
    with resumable(folder), progress_bars() as progress:
        agents.train(
            env,
            algo,
            out=folder,
            seed=seed,
            tune=changes,
            resume=resume,
            all_baselines=all_baselines,
            progress=progress,
            device=device,
            **o.scenario(env, preset, sets, config),
        )
    run = Run.read(folder)
    done = run.progress
    labelled = [{"policy": label, "track": run.spec.track, **point} for point in done.curve]
    if (folder / BASELINE_LINES).exists():
        lines = read_json(folder / BASELINE_LINES)["lines"]
        labelled += [{"policy": name, **line} for name, line in lines.items()]
    tasks = next((f"{tasks_of(row)} of the " for row in labelled if "tasks" in row), "")
    print_table(results_table(labelled, not verbose), f"On the {tasks}validation episodes:")
    rule = rule_of(run, make_model(env, config=run.spec.config))
    rows = [{"policy": label, "rule": rule, **done.learning}, *labelled]
    print_notes(track_notes(rows) + rule_notes(rows, not verbose), verbose)
    say(f"Learning took {done.train_time_s:.0f} s. The best network is in {folder}.")
    say_how_to_watch(folder)


def evaluate(
    env: o.Env,
    policy: o.Policies = None,
    episodes: o.Episodes = 20,
    seed: o.EpisodeSeed = 0,
    preset: o.Preset = None,
    sets: o.Set = None,
    config: o.ConfigFile = None,
    as_json: o.Json = False,
    trace: Annotated[
        Path | None, Option(metavar="FILE", help="Write one CSV row for each task.")
    ] = None,
    gif: Annotated[
        Path | None, Option(metavar="FILE", help="Record the first policy's first episode.")
    ] = None,
    gif_slots: Annotated[int, Option(min=1, metavar="N", help="The most slots to record.")] = 100,
    verbose: o.Verbose = False,
) -> None:
    """Compare policies on identical episodes that training never saw.

    Without --preset or --config, run folders are evaluated with the parameters of their training.
    """
    scenario = o.scenario(env, preset, sets, config)
    with progress_bars(one_bar=True) as progress:
        if gif:
            record(gif, env, policy, seed, gif_slots, scenario, progress)
        rows = agents.evaluate(
            env, policy, episodes=episodes, seed=seed, progress=progress, trace=trace, **scenario
        )
    if as_json:
        print_json(rows)
        return
    title = f"{model_type(env).name}, {counted(episodes, 'episode')}, {tasks_of(rows[0])}"
    print_table(results_table(rows, not verbose), title, verbose=verbose)
    print_notes(footnotes(rows, catalog(model_type(env).name).caveats, not verbose), verbose)
