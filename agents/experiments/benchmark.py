"""Training agents and comparing them with the baselines, into one folder."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import baselines
from agents.evaluation import seeds
from agents.evaluation.scores import about_reference
from agents.evaluation.statistics import paired, summarise
from agents.experiments.plans import Trainees, results, scoring_jobs, training_jobs
from agents.jobs.job import Job
from agents.jobs.runner import Runner
from agents.report.build import write_report
from agents.storage.files import read_json
from agents.storage.runs import Progress, RunSpec, Stored
from agents.storage.workspace import stored_config, workspace
from agents.training.lines import YARDSTICKS, record_yardsticks
from baselines.catalog import catalog
from mec_gym.core.system.model import Model
from mec_gym.errors import InputError

BENCHMARK = "benchmark.json"


class BenchmarkSpec(Stored):
    """Everything that decides a benchmark's results."""

    env: str
    config: dict[str, Any]
    policies: list[str]
    #: Each algorithm's run with seed 0, which the other seeds repeat.
    runs: dict[str, RunSpec]
    training_seeds: int
    episodes: int
    seed: int

    def baseline_jobs(self, folder: Path, purpose: str, episodes: Sequence[int]) -> dict[str, Job]:
        policies = {name: name for name in self.policies}
        return scoring_jobs(folder, purpose, self.env, self.config, policies, episodes)

    def evaluation_jobs(self, folder: Path) -> dict[str, Job]:
        return self.baseline_jobs(folder, "evaluation", seeds.evaluation(self.seed, self.episodes))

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


def plan_benchmark(
    model: Model[Any, Any, Any],
    trainees: Trainees,
    policies: Sequence[str],
    episodes: int,
    seed: int,
    stored: BenchmarkSpec | None,
) -> BenchmarkSpec:
    """`stored` is the spec of a benchmark that is being resumed, whose defaults stand."""
    seeds.evaluation(seed, episodes)
    for name in policies:
        baselines.make(name, model)
    runs = trainees.plan(model, stored.runs if stored else {})
    # All curves and their lines are measured on the same validation episodes.
    most = max((run.settings["validation_episodes"] for run in runs.values()), default=0)
    for run in runs.values():
        run.settings["validation_episodes"] = most
    return BenchmarkSpec(
        env=model.name,
        config=stored_config(model.config),
        policies=list(dict.fromkeys(policies))
        or (stored.policies if stored else baselines.names(model)),
        runs=runs,
        training_seeds=trainees.seeds,
        episodes=episodes,
        seed=seed,
    )


def run_benchmark(
    folder: Path,
    model: Model[Any, Any, Any],
    spec: BenchmarkSpec,
    runner: Runner,
    resume: bool,
    command: str,
    device: str,
) -> None:
    entry = catalog(spec.env)
    notes = {"labels": about_reference(model), "paired_with": entry.paper, "caveats": entry.caveats}
    with workspace(folder / BENCHMARK, spec.model_dump(), resume, command=command, **notes):
        settings = [run.settings for run in spec.runs.values()]
        validation = {}
        if settings:
            episodes = seeds.validation(settings[0]["validation_episodes"])
            validation = spec.baseline_jobs(folder, "validation", episodes)
        runner.run("baselines", [*spec.evaluation_jobs(folder).values(), *validation.values()])
        if settings:
            steps = max(each["steps"] for each in settings)
            reference = record_yardsticks(folder, model, *results(validation), steps)
            trainings = spec.training_jobs(folder, reference, device).values()
            runner.run("training", [job for jobs in zip(*trainings, strict=True) for job in jobs])


def collect(folder: Path) -> dict[str, Any]:
    """The results of whatever in a benchmark's folder is finished."""
    if not (folder / BENCHMARK).is_file():
        raise InputError(
            f"{folder} has no {BENCHMARK}. Give a folder that mec-gym benchmark wrote."
        )
    record = BenchmarkRecord.read(folder / BENCHMARK)
    evaluations, trainings = record.evaluation_jobs(folder), record.training_jobs(folder)
    scores, reference = results(evaluations)
    groups = {name: [score] for name, score in scores.items()}
    runs = {}
    for algo, jobs in trainings.items():
        if done := [job for job in jobs if job.done]:
            groups[algo] = [job.result() for job in done]
            runs[algo] = [Progress.of(job.folder) for job in done if job.folder]
    rows = []
    for name, group in groups.items():
        row = {"policy": name, **summarise(group, reference), **record.labels}
        if record.paired_with in scores and name != record.paired_with:
            row |= {"paired_with": record.paired_with, **paired(group, scores[record.paired_with])}
        if name in runs:
            row["training_seeds"] = len(group)
            row["train_time_s"] = max(run.train_time_s for run in runs[name])
        rows.append(row)
    every = [*evaluations.values(), *(job for jobs in trainings.values() for job in jobs)]
    return {
        **record.model_dump(exclude={"labels", "policies", "paired_with"}),
        "rows": sorted(rows, key=lambda row: row["cost_per_task"]),
        "curves": {algo: [run.curve for run in done] for algo, done in runs.items()},
        "lines": read_json(folder / YARDSTICKS).get("lines", {}) if runs else {},
        "missing": [job.label for job in every if not job.done],
    }


def build_report(folder: Path) -> dict[str, Any]:
    """Write the report from the stored scores, and return the results."""
    results = collect(folder)
    if not results["rows"]:
        raise InputError(f"Nothing in {folder} is finished. Repeat its command with --resume.")
    write_report(folder, results)
    return results
