"""Training agents and comparing them with the baselines, into one folder."""

import itertools
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pydantic

from agents.evaluation import seeds
from agents.evaluation.gif import snapshot
from agents.evaluation.naming import Baseline, ByLabel
from agents.evaluation.policies import every_baseline
from agents.evaluation.scores import about_reference
from agents.evaluation.statistics import against_strongest, latency_distribution, paired, summarise
from agents.experiments.left_out import LeftOut, Reasons, left_out_notes
from agents.experiments.plans import (
    Scoring,
    Trainings,
    fingerprints,
    finished,
    finished_runs,
    scoring,
    training_jobs,
)
from agents.jobs.job import Job
from agents.jobs.runner import Runner
from agents.learners.pretrained import Pretrained
from agents.report.benchmark import EPISODE
from agents.report.curves import history
from agents.storage.files import read_json
from agents.storage.runs import Run, RunSpec, Stored
from agents.storage.workspace import as_stored, stored_config, workspace
from agents.training.baseline_lines import BASELINE_LINES, record_lines
from baselines.catalog import catalog
from mec_gym.core.system.model import Model
from mec_gym.errors import InputError
from mec_gym.registry import folder as shipped_folder

BENCHMARK = "benchmark.json"
_DRAWN_SLOTS = 100


class BenchmarkSpec(Stored):
    """Everything that decides a benchmark's results."""

    env: str
    config: dict[str, Any]
    #: The labels of the policies that are not trained here.
    policies: list[str]
    #: What each label stands for. In format 1, a label is a baseline's name.
    members: dict[str, list[dict[str, Any]]] = pydantic.Field(default_factory=dict)
    #: Each algorithm's run with seed 0, which the other seeds repeat.
    runs: dict[str, RunSpec]
    training_seeds: int
    episodes: int
    seed: int
    left_out: Reasons = pydantic.Field(default_factory=dict)

    def evaluation(self, folder: Path, policies: ByLabel) -> Scoring:
        episodes = seeds.evaluation(self.seed, self.episodes)
        return scoring(folder, "evaluation", self.env, self.config, policies, episodes)

    def training_jobs(
        self, folder: Path, reference: list[float] | None = None, device: str = "cpu"
    ) -> dict[str, list[Job]]:
        episodes = seeds.evaluation(self.seed, self.episodes)
        return training_jobs(folder, self.runs, self.training_seeds, episodes, reference, device)


class BenchmarkRecord(BenchmarkSpec):
    """The spec with what a report needs beside it, so that a report needs no plugin or model."""

    command: str
    versions: dict[str, str]
    labels: dict[str, str | None]
    paired_with: str | None
    caveats: dict[str, str]
    #: By label, the `history` and the validations of each run folder that was given as a policy.
    training: dict[str, list[dict[str, Any]]] = pydantic.Field(default_factory=dict)
    curves: dict[str, list[list[dict[str, Any]]]] = pydantic.Field(default_factory=dict)


def _plan(
    model: Model[Any, Any, Any],
    policies: ByLabel,
    to_train: Trainings,
    episodes: int,
    seed: int,
    stored: BenchmarkSpec | None,
    asked: Collection[str],
) -> tuple[BenchmarkSpec, ByLabel]:
    """The spec, and the policies that fit."""
    seeds.evaluation(seed, episodes)
    left_out = LeftOut(stored.left_out if stored else None)
    fitting = left_out.policies(policies, model)
    runs = to_train.plan(model, policies, stored.runs if stored else {}, left_out)
    left_out.tell(asked)
    # All curves and their lines are measured on the same validation episodes.
    most = max((run.settings["validation_episodes"] for run in runs.values()), default=0)
    for run in runs.values():
        run.settings["validation_episodes"] = most
    spec = BenchmarkSpec(
        env=model.name,
        config=stored_config(model.config),
        policies=list(fitting),
        members=fingerprints(fitting),
        runs=runs,
        training_seeds=to_train.seeds,
        episodes=episodes,
        seed=seed,
        left_out=left_out.reasons,
    )
    return spec, fitting


def _as_tuned(policies: ByLabel, scored: Scoring) -> ByLabel:
    """The policies with their tuned values as options, so that no other process searches again."""
    held = dict(policies)
    for label, (score, *_) in scored.results()[0].items():
        if tuned := score.get("tuned"):
            held[label] = [Baseline(b.name, {**b.options, **tuned}) for b in policies[label]]
    return held


def _brought(
    model: Model[Any, Any, Any], policies: ByLabel, spec: BenchmarkSpec
) -> tuple[dict[str, Any], dict[str, Any], int]:
    """The histories and the validations of the run folders, and the episodes of the flat lines.

    A validation curve stands beside those lines only if it was measured on the same episodes.
    """
    training, curves = {}, {}
    episodes = next((run.settings["validation_episodes"] for run in spec.runs.values()), 0)
    for label, runs in policies.items():
        if not isinstance(first := runs[0], Run) or first.samples:
            continue
        is_alike = stored_config(model.config.create(**first.spec.config)) == spec.config
        if is_alike or not model.measure:  # a measure's factor may change with the parameters
            training[label] = [history(run.spec, run.progress) for run in runs]
        own = first.spec.settings["validation_episodes"]
        if is_alike and (episodes := episodes or own) == own:
            curves[label] = [run.progress.curve for run in runs]
    return training, curves, episodes


def benchmark(
    folder: Path,
    model: Model[Any, Any, Any],
    policies: ByLabel,
    to_train: Trainings,
    episodes: int,
    seed: int,
    runner: Runner,
    resume: bool,
    command: str,
    asked: Collection[str],
) -> None:
    """Do the work that is not yet done. With no policies, those are all the baselines.

    `asked` has the policies and algorithms that the user named, of which one at least must fit.
    """
    stored = BenchmarkSpec.to_resume(folder / BENCHMARK, resume, model.name)
    entry = catalog(model.name)
    model = as_stored(model, stored.config if stored else None)
    if not policies:
        # A resumed benchmark keeps its rows, though a later release may have more baselines.
        every = every_baseline(model)
        policies = {
            name: every[name] for name in (stored.policies if stored else every) if name in every
        }
    spec, policies = _plan(model, policies, to_train, episodes, seed, stored, asked)
    caveats = entry.caveats | {
        label: caveat
        for label, (first, *_) in policies.items()
        if isinstance(first, Pretrained) and (caveat := first.caveat(model))
    }
    training, curves, line_episodes = _brought(model, policies, spec)
    notes = {"labels": about_reference(model), "paired_with": entry.paper, "caveats": caveats}
    notes |= {"training": training, "curves": curves}
    with workspace(folder / BENCHMARK, spec.model_dump(), resume, command=command, **notes):
        evaluation = spec.evaluation(folder, policies)
        runner.run("baselines", evaluation.jobs)
        # A folder of format 3 keeps no curves of given runs, so there those get flat lines.
        curves = BenchmarkRecord.read(folder / BENCHMARK).curves
        if not (spec.runs or curves):
            return
        config, tuned = stored_config(model.config.for_training()), _as_tuned(policies, evaluation)
        flat = {label: own for label, own in tuned.items() if label not in curves}
        line_seeds = seeds.validation(line_episodes)
        validation = scoring(folder, "validation", spec.env, config, flat, line_seeds)
        runner.run("their lines", validation.jobs)
        specs = [*spec.runs.values(), *(policies[label][0].spec for label in curves)]
        steps = max(each.settings["steps"] for each in specs)
        reference = record_lines(folder, model, *validation.results(), steps)
        trainings = spec.training_jobs(folder, reference, to_train.device).values()
        runner.run("training", [job for jobs in zip(*trainings, strict=True) for job in jobs])
        # A user's picture may show what no table can, such as a drone's flight.
        if not shipped_folder(model.name) and type(model).draw is not Model.draw:
            _draw_best_agent(folder, model, spec)


def _draw_best_agent(folder: Path, model: Model[Any, Any, Any], spec: BenchmarkSpec) -> None:
    """The first evaluation episode, as played by the run that did best on the validation ones."""
    jobs = itertools.chain(*spec.training_jobs(folder).values())
    if runs := [Run.read(job.folder) for job in jobs if job.done and job.folder]:
        best = min(runs, key=lambda run: min(p["cost_per_task"] for p in run.progress.curve))
        snapshot(folder / EPISODE, best, model, spec.seed, _DRAWN_SLOTS)


def collect(folder: Path) -> dict[str, Any]:
    """The results of whatever in a benchmark's folder is finished."""
    if not (folder / BENCHMARK).is_file():
        raise InputError(
            f"{folder} has no {BENCHMARK}. Give a folder that mec-gym benchmark, sweep or suite "
            "wrote. For run folders, give them to mec-gym benchmark with --policy."
        )
    record = BenchmarkRecord.read(folder / BENCHMARK)
    members = {name: record.members.get(name, [{"baseline": name}]) for name in record.policies}
    evaluation, trainings = record.evaluation(folder, members), record.training_jobs(folder)
    scores, reference = evaluation.results()
    trained = finished(trainings)
    groups = scores | trained
    if not groups:
        raise InputError(f"Nothing in {folder} is finished. Repeat its command with --resume.")
    runs = {label: finished_runs(trainings[label]) for label in trained}
    histories = {k: [history(record.runs[k], run) for run in done] for k, done in runs.items()}
    curves = record.curves | {label: [run.curve for run in done] for label, done in runs.items()}
    has_lines = curves and (folder / BASELINE_LINES).exists()
    rows = {
        name: {"policy": name, **summarise(group, reference), **record.labels}
        for name, group in groups.items()
    }
    rivals = [name for name in scores if "baseline" in members[name][0]]
    strongest = min(rivals, key=lambda name: rows[name]["cost_per_task"], default=None)
    for name, row in rows.items():
        if (paper := record.paired_with) in rivals and name != paper:
            row |= {"paired_with": paper, **paired(groups[name], scores[paper][0])}
        if strongest and name != strongest:
            row |= against_strongest(groups[name], strongest, scores[strongest][0])
        if name not in rivals:
            row["training_seeds"] = len(groups[name])
    every = [*evaluation.jobs, *(job for jobs in trainings.values() for job in jobs)]
    return {
        **record.model_dump(exclude={"labels", "policies", "paired_with"}),
        "left_out": left_out_notes(record.left_out),
        "rows": sorted(rows.values(), key=lambda row: row["cost_per_task"]),
        "paper": record.paired_with,
        "training": record.training | histories,
        "curves": curves,
        "lines": read_json(folder / BASELINE_LINES).get("lines", {}) if has_lines else {},
        "latencies": {
            k: own for k, group in groups.items() if (own := latency_distribution(group))
        },
        "missing": [job.label for job in every if not job.done],
    }
