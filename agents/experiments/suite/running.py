"""Training and scoring on the suite's problems, into one folder."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import pydantic

from agents.evaluation.naming import Baseline, ByLabel
from agents.evaluation.scores import about_reference
from agents.experiments.left_out import LeftOut, Reasons
from agents.experiments.plans import (
    Learning,
    Scoring,
    Trainings,
    fingerprints,
    score_of,
    scoring,
    training_jobs,
)
from agents.experiments.suite.policies import carries_over, policies_by_problem, trained_on
from agents.experiments.suite.problems import PROBLEMS
from agents.experiments.suite.rows import ROWS, SUITE, Entry, SuiteRow
from agents.jobs.job import Job
from agents.jobs.runner import Runner
from agents.learners.pretrained import Pretrained
from agents.learners.pretrained.nearest_run import differences
from agents.learners.registry import algorithm
from agents.learners.settings import view_for
from agents.storage.runs import Run, RunSpec, Stored, versions
from agents.storage.workspace import stored_config, workspace
from mec_gym.errors import InputError


class SuiteSpec(Stored):
    """Everything that decides a suite's results."""

    suite: int
    problems: list[str]
    algos: list[str]
    policies: list[str]
    #: By problem, what each label stands for.
    members: dict[str, dict[str, list[dict[str, Any]]]]
    #: By problem, each algorithm's run with seed 0, which the other seeds repeat.
    runs: dict[str, dict[str, RunSpec]]
    training_seeds: int
    left_out: Reasons = pydantic.Field(default_factory=dict)


def _source(label: str, name: str, learning: Learning, stored: SuiteSpec | None) -> str:
    """The problem that an algorithm is trained on, in order to play the problem `name`."""
    source = PROBLEMS[name].trained_on
    if not source or (stored and label in stored.runs.get(name, {})):
        return name
    trained = PROBLEMS[source].model()
    entry = algorithm(learning.algo, view_for(trained, *learning))
    return source if carries_over(entry, trained, PROBLEMS[name].model()) else name


def _scoring(folder: Path, name: str, policies: ByLabel) -> Scoring:
    problem = PROBLEMS[name]
    config = stored_config(problem.model().config)
    return scoring(folder, name, problem.env, config, policies, problem.seeds)


def _holds_the_best(name: str, policies: ByLabel) -> bool:
    return policies.get(PROBLEMS[name].best) == [Baseline(PROBLEMS[name].best)]


def _add_training(entry: Entry, name: str, members: Sequence[Any]) -> None:
    """Where a problem's agent was trained. One without `members` was trained for it just now."""
    if not members:
        entry.trained_on = name
        return
    model, run = PROBLEMS[name].model(), members[0]
    run = run.nearest(model) if isinstance(run, Pretrained) else run
    if isinstance(run, Run):
        entry.trained_on = trained_on(run)
        if PROBLEMS[name].trained_on == entry.trained_on and not differences(run, model.config):
            entry.was_drawn = True


def _add_reference(entry: Entry, name: str, scored: Scoring) -> None:
    scores, reference = scored.results()
    if reference := reference or scores[PROBLEMS[name].best][0]["reference"]:
        entry.reference = sum(reference)
        entry.reference_kind = about_reference(PROBLEMS[name].model())["reference_kind"]


def _rows(
    policies: Mapping[str, ByLabel],
    scorings: Mapping[str, Scoring],
    trainings: Mapping[str, Mapping[str, list[Job]]],
    algos: Collection[str],
    command: str,
) -> list[SuiteRow]:
    """A row has a problem once every seed is done there."""
    rows: dict[str, SuiteRow] = {}
    for name, scored in scorings.items():
        for label, jobs in {**scored.policies, **trainings.get(name, {})}.items():
            if not all(job.done for job in jobs):
                continue
            entry = Entry.of([score_of(job) for job in jobs])
            _add_training(entry, name, policies[name].get(label, []))
            kind: Any = "pretrained" if entry.trained_on else "baseline"
            if label not in rows:
                rows[label] = SuiteRow(
                    label=label,
                    kind="trained" if label in algos else kind,
                    command=command,
                    versions=versions(),
                    problems={},
                )
            rows[label].problems[name] = entry
            if label == PROBLEMS[name].best and _holds_the_best(name, policies[name]):
                _add_reference(entry, name, scored)
    return list(rows.values())


def run_suite(
    folder: Path,
    version: int,
    problems: Sequence[str],
    named: Sequence[str],
    to_train: Trainings,
    runner: Runner,
    resume: bool,
    command: str,
    row_label: str | None = None,
) -> None:
    """Do the work that is not yet done, and write a row for each algorithm and policy."""
    stored = SuiteSpec.read(folder / SUITE) if resume and (folder / SUITE).is_file() else None
    left_out = LeftOut(stored.left_out if stored else None)
    policies = policies_by_problem(named, problems, left_out)
    labels = left_out.fitting | (left_out.reasons.keys() - to_train.algos)
    if row_label is not None and (not row_label.strip() or len(labels) + len(to_train.algos) > 1):
        raise InputError("--label names one row. Give it a name, and one --algo or --policy.")
    runs: dict[str, dict[str, RunSpec]] = {}
    sources = {}
    for algo, name in itertools.product(to_train.algos, problems):
        source = _source(algo, name, to_train.algos[algo], stored)
        model, resumed = PROBLEMS[source].model(), stored.runs.get(source, {}) if stored else {}
        if planned := to_train.only(algo).plan(model, labels, resumed, left_out, name):
            runs.setdefault(source, {}).update(planned)
            sources[algo, name] = source
    left_out.tell([*labels, *to_train.algos])
    trainings = {
        name: training_jobs(
            folder, own, to_train.seeds, PROBLEMS[name].seeds, device=to_train.device, point=name
        )
        for name, own in runs.items()
    }
    spec = SuiteSpec(
        suite=version,
        problems=list(problems),
        algos=list(to_train.algos),
        policies=list(named),
        members={name: fingerprints(found) for name, found in policies.items()},
        runs=runs,
        training_seeds=to_train.seeds,
        left_out=left_out.reasons,
    )
    with workspace(folder / SUITE, spec.model_dump(), resume, command=command):
        longest = sorted(runs, key=lambda at: -max(r.settings["steps"] for r in runs[at].values()))
        runner.run(
            "training", [j for at in longest for jobs in trainings[at].values() for j in jobs]
        )
        for (algo, name), source in sources.items():
            jobs = trainings[source][algo]
            if source != name and all(job.done for job in jobs):
                policies[name][algo] = [Run.read(job.folder) for job in jobs if job.folder]
        scorings = {name: _scoring(folder, name, found) for name, found in policies.items()}
        waiting = [job for each in scorings.values() for job in each.jobs[1:]]
        waiting += [scorings[at].reference for at in problems if _holds_the_best(at, policies[at])]
        runner.run("evaluation", waiting)
        for row in _rows(policies, scorings, trainings, to_train.algos, command):
            changes = {"suite": version, "label": row_label or row.label}
            row.model_copy(update=changes).write(folder / ROWS)
