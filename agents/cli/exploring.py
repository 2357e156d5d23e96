"""``list``, ``solve`` and ``reproduce``."""

import inspect
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from agents.cli import options as o
from agents.cli.console import (
    errors,
    print_json,
    print_table,
    progress_bars,
    resumable,
    say,
    tell_failures,
)
from agents.evaluation.naming import parse_policies
from agents.evaluation.policies import rule_of
from agents.evaluation.scores import about_reference
from agents.evaluation.statistics import gap
from agents.experiments.reproduce import PAPERS
from agents.jobs.runner import runner
from agents.learners import pretrained
from agents.learners.registry import ALGORITHMS
from agents.learners.settings.shipped import tracks
from agents.report.parameters import parameter_rows
from agents.report.table import rule_notes
from baselines.catalog import catalog
from mec_gym.core.configuration.units import show
from mec_gym.errors import unknown
from mec_gym.registry import env_id, make_model, model_names, model_type


def _about(name: str) -> dict[str, Any]:
    model = make_model(name)
    return {
        "env": name,
        "id": env_id(name),
        "summary": (inspect.getdoc(model) or "").partition("\n")[0],
        "presets": list(model.config.presets),
        "policies": catalog(name).all_names,
        "pretrained": pretrained.names(name),
        "tracks": {track: table["rule"] for track, table in tracks(name).items()},
        **about_reference(model),
        "parameters": model.config.model_dump(mode="json"),
    }


def list_(
    env: Annotated[
        str | None, Argument(metavar="ENV", help="One environment; all by default.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Show the environments with their presets, parameters and policies."""
    entries = [_about(name) for name in ([model_type(env).name] if env else model_names())]
    if as_json:
        print_json(entries)
        return
    for entry in entries:
        say(f"{entry['env']} ({entry['id']})\n{entry['summary']}")
        say(f"Presets: {', '.join(entry['presets'])}")
        say(f"Policies: {', '.join(entry['policies'] + entry['pretrained'])}")
        if rules := [f"{track} (rule: {rule})" for track, rule in entry["tracks"].items()]:
            say(f"Tracks: {', '.join(rules)}")
        say(f"Reference: {entry['reference'] or 'none'}\n")
        print_table(rows := parameter_rows(entry["env"]), prose=True)
        say("† marks a value that is ours and not the paper's.\n" * ("†" in str(rows)))
    say(f"Algorithms to train: {', '.join(entry.label for entry in ALGORITHMS.values())}")


def reproduce(
    paper: Annotated[
        str | None, Argument(metavar="PAPER", help=f"One of {', '.join(PAPERS)}; all by default.")
    ] = None,
    out: o.Out = None,
    quick: Annotated[
        bool, Option("--quick", help="Take few samples; verdicts may be noisy.")
    ] = False,
    resume: o.Resume = False,
    jobs: o.Jobs = None,
    as_json: o.Json = False,
) -> None:
    """Run the papers' experiments, and judge each claim by the result."""
    from agents.experiments.reproduce.running import reproduce

    if paper is not None and paper not in PAPERS:
        raise unknown("paper", paper, PAPERS)
    folder = o.folder(out, "reproduce", resume)
    with resumable(folder), progress_bars() as progress, runner(jobs, None, progress) as work:
        claims = reproduce(folder, [paper] if paper else None, quick, work, resume)
    tell_failures(work)
    if as_json:
        print_json(claims)
    else:
        header = ["paper", "where", "the paper says", "we get", "verdict"]
        print_table([header, *(list(claim.values()) for claim in claims)], prose=True)
        say(f"\nFigures and their data: {folder}")
    raise Exit(int(bool(work.failures)))


def solve(
    env: o.Env,
    file: Annotated[
        Path, Argument(metavar="FILE", help="A table of tasks, as CSV or xlsx, or a task graph.")
    ],
    policy: Annotated[
        str | None,
        Option(
            metavar="POLICY",
            help="A baseline or a trained agent; by default the best that can finish.",
        ),
    ] = None,
    seed: Annotated[
        int, Option(metavar="N", help="Fixes what the table leaves open, such as channels.")
    ] = 0,
    preset: o.Preset = None,
    sets: o.Set = None,
    config: o.ConfigFile = None,
    picture: Annotated[
        Path | None,
        Option(metavar="FILE", help="Where to draw a task graph's schedule; in runs/ by default."),
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Decide your own tasks, and say which cannot be served."""
    from agents.experiments.solve import solve

    scenario = o.scenario(env, preset, sets, config)
    if parameter := model_type(env).config_type.solve_parameter:
        scenario[parameter] = file
        picture = picture or o.folder(None, f"{model_type(env).name}-solve") / "schedule.png"
    tasks = solve(env, file, policy, seed=seed, picture=picture, **scenario)
    if picture:
        errors.print(f"Picture: {picture}", soft_wrap=True)
    if as_json:
        print_json(tasks)
        return
    hidden = "reason", "failure", "policy", "drawn", "reference", "reference_kind", "reference_cost"
    keys = [key for key in tasks[0] if key not in hidden]
    cells = [[show(task[key], 4) for key in keys] for task in tasks]
    print_table([keys, *cells], f"Decided by {tasks[0]['policy']}:")
    model = make_model(env, **scenario)
    sums = {key: sum(task[key] for task in tasks) for key in ("cost", "energy_j") if key in keys}
    totals = [f"{key} {total:.6g}" for key, total in sums.items()]
    if picture:  # the tasks are parts of one job
        totals.insert(1, f"latency_s {max(task['latency_s'] for task in tasks):.6g}")
    elif measure := model.measure:
        totals.insert(0, f"{measure.name} {measure.factor * sums['cost']:,.7g} {measure.unit}")
    say(f"\nIn all: {', '.join(totals)}.")
    if least := tasks[0].get("reference_cost"):
        is_exact, above = tasks[0]["reference_kind"] == "optimum", gap(sums["cost"], least)
        kind = "exact" if is_exact else "a proven lower bound"
        say(f"That is {above:z.2%} above the {tasks[0]['reference']}, which is {kind}.")
    ((label, (member,)),) = parse_policies(model.name, policy or tasks[0]["policy"]).items()
    for note in rule_notes([{"policy": label, "rule": rule_of(member, model)}]):
        say(note)
    for task in tasks:
        if not task["served"]:
            say(f"Row {task['row']} is not served: {task['reason']}.")
    if tasks[0]["drawn"]:
        source = "file" if picture else "table"
        say(f"Not in the {source}, so drawn with seed {seed}: {', '.join(tasks[0]['drawn'])}.")
