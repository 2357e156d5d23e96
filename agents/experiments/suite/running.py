"""Training and scoring on the suite's problems, into one folder."""

import itertools
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from agents.evaluation.policies import check_policies
from agents.evaluation.scores import about_reference
from agents.evaluation.spelling import Baseline, Entrants, entrants
from agents.experiments.plans import Scoring, Trainees, fingerprints, scoring, training_jobs
from agents.experiments.suite.problems import PROBLEMS, VERSION
from agents.experiments.suite.rows import ROWS, Entry, SuiteRow
from agents.jobs.job import Job
from agents.jobs.runner import Runner
from agents.learners import pretrained
from agents.learners.registry import algorithm
from agents.storage.runs import Progress, Run, RunSpec, Stored, versions
from agents.storage.workspace import stored_config, workspace
from baselines.catalog import catalog
from mec_gym.errors import InputError, unknown

SUITE = "suite.json"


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


def _envs_of(spelling: str, envs: Sequence[str]) -> list[str]:
    """The environments that a policy is one for."""
    found, errors = [], []
    for env in envs:
        try:
            entrants(env, spelling)
            found.append(env)
        except InputError as error:
            errors.append(error)
    if found:
        return found
    if str(errors[0]).startswith("Unknown"):
        known = itertools.chain(*(catalog(env).all_names for env in envs), pretrained.NAMES)
        raise unknown("policy for these problems", spelling, dict.fromkeys(known))
    raise errors[0]


def _policies(spellings: Sequence[str], problems: Sequence[str]) -> dict[str, Entrants]:
    """By problem, the policies that run there."""
    envs = list(dict.fromkeys(PROBLEMS[name].env for name in problems))
    places, found = {spelling: _envs_of(spelling, envs) for spelling in spellings}, {}
    refused: dict[str, str] = {}
    for name in problems:
        model = PROBLEMS[name].model()
        here = entrants(model.name, [each for each in spellings if model.name in places[each]])
        found[name] = dict(here)
        for label, (first, *_) in here.items():
            if isinstance(first, Baseline) and (
                refusal := catalog(model.name).refusal(first.name, model.config)
            ):
                refused[label] = refusal
                del found[name][label]
        # That agents meet other parameters is what some problems are for.
        with warnings.catch_warnings(action="ignore", category=pretrained.AwayFromTraining):
            check_policies(found[name], model)
    for label in refused.keys() - {label for each in found.values() for label in each}:
        raise InputError(f"{label} runs on none of these problems: {refused[label]}")
    return found


def _teacher(algo: str, name: str) -> str:
    """The problem that an algorithm learns on. A network on the whole slot fits only one size."""
    problem = PROBLEMS[name]
    if problem.trained_on is None:
        return name
    sizes = {each.model().observation.size for each in (problem, PROBLEMS[problem.trained_on])}
    return problem.trained_on if algorithm(algo).view == "task" or len(sizes) == 1 else name


def _lessons(algos: Sequence[str], problems: Sequence[str]) -> dict[tuple[str, str], str]:
    """For each algorithm and each problem that it is made for, the problem that it learns on."""
    lessons: dict[tuple[str, str], str] = {}
    for algo in algos:
        fitting = [name for name in problems if algorithm(algo).runs_on(PROBLEMS[name].env)]
        if not fitting:
            algorithm(algo).check_env(PROBLEMS[problems[0]].env)
        lessons |= {(algo, name): _teacher(algo, name) for name in fitting}
    return lessons


def _scoring(folder: Path, name: str, policies: Entrants) -> Scoring:
    problem = PROBLEMS[name]
    config = stored_config(problem.model().config)
    return scoring(folder, name, problem.env, config, policies, problem.seeds)


def _holds_the_best(name: str, policies: Entrants) -> bool:
    return policies.get(PROBLEMS[name].best) == [Baseline(PROBLEMS[name].best)]


def _entry(jobs: Sequence[Job]) -> Entry | None:
    """There is none until every seed is done."""
    if not all(job.done for job in jobs):
        return None
    entry = Entry.of([job.result() for job in jobs])
    if times_s := [Progress.of(job.folder).train_time_s for job in jobs if job.folder]:
        entry.train_time_s = float(np.mean(times_s))
    return entry


def _add_reference(entry: Entry, name: str, scored: Scoring) -> None:
    scores, reference = scored.results()
    if reference := reference or scores[PROBLEMS[name].best][0]["reference"]:
        entry.reference = sum(reference)
        entry.reference_kind = about_reference(PROBLEMS[name].model())["reference_kind"]


def _write_rows(
    folder: Path,
    policies: Mapping[str, Entrants],
    scorings: Mapping[str, Scoring],
    trainings: Mapping[str, Mapping[str, list[Job]]],
    algos: Sequence[str],
    command: str,
) -> None:
    rows: dict[str, SuiteRow] = {}
    for name, scored in scorings.items():
        for label, jobs in {**scored.policies, **trainings.get(name, {})}.items():
            if not (entry := _entry(jobs)):
                continue
            kind: Any = "trained"
            if label not in algos:
                kind = (
                    "baseline" if isinstance(policies[name][label][0], Baseline) else "pretrained"
                )
            empty = SuiteRow(
                label=label, kind=kind, command=command, versions=versions(), problems={}
            )
            rows.setdefault(label, empty).problems[name] = entry
            if label == PROBLEMS[name].best and _holds_the_best(name, policies[name]):
                _add_reference(entry, name, scored)
    for row in rows.values():
        row.write(folder / ROWS)


def run_suite(
    folder: Path,
    problems: Sequence[str],
    spellings: Sequence[str],
    trainees: Trainees,
    runner: Runner,
    resume: bool,
    command: str,
) -> None:
    """Do the work that is not yet done, and write a row for each algorithm and policy."""
    stored = SuiteSpec.read(folder / SUITE).runs if resume and (folder / SUITE).is_file() else {}
    policies, lessons = _policies(spellings, problems), _lessons(trainees.algos, problems)
    labels = {label for found in policies.values() for label in found}
    runs, trainings = {}, {}
    for name in dict.fromkeys(lessons.values()):
        algos = list({algo: None for (algo, _), teacher in lessons.items() if teacher == name})
        problem, learners = PROBLEMS[name], trainees._replace(algos=algos)
        runs[name] = learners.plan(problem.model(), labels, stored.get(name, {}))
        trainings[name] = training_jobs(
            folder, runs[name], trainees.seeds, problem.seeds, device=trainees.device, point=name
        )
    spec = SuiteSpec(
        suite=VERSION,
        problems=list(problems),
        algos=list(trainees.algos),
        policies=list(spellings),
        members={name: fingerprints(found) for name, found in policies.items()},
        runs=runs,
        training_seeds=trainees.seeds,
    )
    with workspace(folder / SUITE, spec.model_dump(), resume, command=command):
        longest = sorted(runs, key=lambda at: -max(r.settings["steps"] for r in runs[at].values()))
        runner.run(
            "training", [j for at in longest for jobs in trainings[at].values() for j in jobs]
        )
        for (algo, name), teacher in lessons.items():
            jobs = trainings[teacher][algo]
            if teacher != name and all(job.done for job in jobs):
                policies[name][algo] = [Run.read(job.folder) for job in jobs if job.folder]
        scorings = {name: _scoring(folder, name, found) for name, found in policies.items()}
        waiting = [job for each in scorings.values() for job in each.jobs[1:]]
        waiting += [scorings[at].reference for at in problems if _holds_the_best(at, policies[at])]
        runner.run("evaluation", waiting)
        _write_rows(folder, policies, scorings, trainings, trainees.algos, command)
