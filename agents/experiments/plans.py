"""What a worker does for a benchmark or a sweep. Arguments are plain data, so that they travel."""

import functools
import hashlib
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from agents.evaluation.policies import make_policy
from agents.evaluation.scores import reference_costs, score
from agents.evaluation.statistics import Score
from agents.jobs.job import Job
from agents.storage.runs import RUN, Progress, Run, RunSpec
from agents.storage.workspace import workspace
from agents.training.run import plan
from baselines.catalog import catalog
from mec_gym.core.system.model import Model
from mec_gym.errors import InputError
from mec_gym.registry import make_model

#: The label of the job that computes the reference. No policy can have it.
REFERENCE = ""


def _measure(env: str, config: Mapping[str, Any], policy: Any, seeds: Sequence[int]) -> Any:
    model = make_model(env, config=config)
    if policy == REFERENCE:
        return reference_costs(model, seeds)
    return score(make_policy(policy, model), model, seeds)


def _train(
    spec: RunSpec,
    reference: list[float] | None,
    seeds: Sequence[int],
    device: str,
    folder: Path,
    saved: Callable[[float], None],
) -> Score:
    from agents.training.loop import learn

    with workspace(folder / RUN, spec.model_dump(), resume=True):
        if not Progress.of(folder).finished:
            learn(folder, spec, reference, saved, device)
    result: Score = _measure(spec.env, spec.config, Run.read(folder), seeds)
    return result


def _trained_share(folder: Path, steps: int) -> float:
    try:
        return min(Progress.of(folder).steps / steps, 1) * 0.95
    except InputError:  # the job reports the damage
        return 0


def _result_file(folder: Path, label: str) -> Path:
    readable = re.sub(r"[^A-Za-z0-9]+", "-", label)[:60].strip("-")
    return folder / "scores" / f"{readable}-{hashlib.sha256(label.encode()).hexdigest()[:8]}.json"


def scoring_jobs(
    folder: Path,
    purpose: str,
    env: str,
    config: Mapping[str, Any],
    policies: Mapping[str, Any],
    seeds: Sequence[int],
) -> dict[str, Job]:
    """A job for the reference and one for each policy, by the policy's label."""
    jobs = {}
    for name, policy in {REFERENCE: REFERENCE, **policies}.items():
        label = f"{purpose}: {name}" if name else f"{purpose} reference"
        work = functools.partial(_measure, env, config, policy, seeds)
        jobs[name] = Job(label, work, _result_file(folder, label))
    return jobs


class Trainees(NamedTuple):
    """The agents that an experiment trains."""

    algos: Sequence[str] = ()
    tune: Mapping[str, Any] | None = None
    #: How many training seeds each has.
    seeds: int = 1
    device: str = "cpu"

    def plan(
        self, model: Model[Any, Any, Any], stored: Mapping[str, RunSpec]
    ) -> dict[str, RunSpec]:
        """Each algorithm's run with seed 0, which the other seeds repeat."""
        for algo in {*self.algos} & {*catalog(model.name).policies, "random"}:
            raise InputError(f"{algo!r} names a baseline too. Register it under another name.")
        return {algo: plan(model, algo, 0, self.tune, stored.get(algo)) for algo in self.algos}


def training_jobs(
    folder: Path,
    runs: Mapping[str, RunSpec],
    training_seeds: int,
    episodes: Sequence[int],
    reference: list[float] | None = None,
    device: str = "cpu",
    point: str = "",
) -> dict[str, list[Job]]:
    """For each algorithm, jobs that train into ``folder/runs/point`` and then score the agent."""

    def job(spec: RunSpec) -> Job:
        name = f"{spec.algo}-{spec.seed}"
        label = f"{point}: {name}" if point else name
        run = folder / "runs" / point / name
        share = functools.partial(_trained_share, run, spec.settings["steps"])
        work = functools.partial(_train, spec, reference, episodes, device)
        return Job(label, work, _result_file(folder, label), run, share)

    return {
        algo: [job(run.model_copy(update={"seed": seed})) for seed in range(training_seeds)]
        for algo, run in runs.items()
    }


def results(jobs: Mapping[str, Job]) -> tuple[dict[str, Score], list[float] | None]:
    """The scores and the reference of those scoring jobs that are done."""
    done = {name: job.result() for name, job in jobs.items() if job.done}
    reference = done.pop(REFERENCE, None)
    return done, reference
