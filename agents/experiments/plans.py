"""What a worker does for a benchmark or a sweep. Arguments are plain data, so that they travel."""

import functools
import hashlib
import itertools
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from agents.evaluation.naming import Baseline, ByLabel
from agents.evaluation.policies import is_away, make_policy
from agents.evaluation.scores import reference_costs, score
from agents.evaluation.statistics import Score
from agents.experiments.left_out import LeftOut
from agents.jobs.job import Job
from agents.learners.pretrained import AwayFromTraining, Pretrained
from agents.learners.settings.classes import named
from agents.storage.files import file_stem, plain_stem
from agents.storage.runs import RUN, Progress, Run, RunSpec
from agents.storage.workspace import workspace
from agents.training.run import plan
from mec_gym.core.system.model import Model
from mec_gym.errors import InputError
from mec_gym.registry import make_model


def _measure(env: str, config: Mapping[str, Any], policy: Any, seeds: Sequence[int]) -> Any:
    """A policy's score or, without a policy, the reference."""
    model = make_model(env, config=config)
    if policy is None:
        return reference_costs(model, seeds)
    with warnings.catch_warnings(action="ignore", category=AwayFromTraining):  # the plan has told
        player = make_policy(policy, model)
    return score(player, model, seeds, beside_random=is_away(policy, model))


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
        return min(Progress.of(folder).steps / max(steps, 1), 1) * 0.95
    except InputError:  # the job reports the damage
        return 0


def _result_file(folder: Path, label: str) -> Path:
    return folder / "scores" / f"{file_stem(label)}.json"


def _fingerprint(member: Baseline | Pretrained | Run) -> dict[str, Any]:
    if isinstance(member, Baseline):
        return {"baseline": member.name, "options": named(member.options)}
    runs = member.runs if isinstance(member, Pretrained) else [member]
    digest = hashlib.sha256(b"".join(run.network for run in runs)).hexdigest()
    searches = {"samples": member.samples} if member.samples else {}
    return {**searches, "algo": runs[0].spec.algo, "network": digest}


def fingerprints(policies: ByLabel) -> dict[str, list[dict[str, Any]]]:
    """What the labels stand for, so that a resumed experiment cannot mix two meanings of one."""
    return {label: list(map(_fingerprint, members)) for label, members in policies.items()}


class Scoring(NamedTuple):
    """The jobs that score policies on the same episodes."""

    reference: Job
    #: By the policy's label, a job for each of its seeds.
    policies: dict[str, list[Job]]

    @property
    def jobs(self) -> list[Job]:
        return [self.reference, *itertools.chain(*self.policies.values())]

    def results(self) -> tuple[dict[str, list[Score]], list[float] | None]:
        """The scores and the reference of the jobs that are done."""
        return finished(self.policies), self.reference.result() if self.reference.done else None


def score_of(job: Job) -> Score:
    """A score of format 1 or 2 says nothing of its training, but the job's run folder does."""
    found: Score = job.result()
    if "track" not in found and job.folder and (job.folder / RUN).is_file():
        found["track"] = RunSpec.read(job.folder / RUN).track
        found["learning"] = Progress.of(job.folder).learning
    return found


def finished(groups: Mapping[str, Sequence[Job]]) -> dict[str, list[Score]]:
    scores = {label: [score_of(job) for job in jobs if job.done] for label, jobs in groups.items()}
    return {label: group for label, group in scores.items() if group}


def scoring(
    folder: Path,
    purpose: str,
    env: str,
    config: Mapping[str, Any],
    policies: ByLabel,
    seeds: Sequence[int],
) -> Scoring:
    def job(label: str, policy: Any) -> Job:
        work = functools.partial(_measure, env, config, policy, seeds)
        return Job(label, work, _result_file(folder, label))

    groups = {
        name: [
            job(f"{purpose}: {name}" + f" #{i + 1}" * bool(i), each) for i, each in enumerate(all_)
        ]
        for name, all_ in policies.items()
    }
    return Scoring(job(f"{purpose} reference", None), groups)


class Learning(NamedTuple):
    """An algorithm, and the user's changes to its settings."""

    algo: str
    tune: Mapping[str, Any]


class Trainings(NamedTuple):
    """The agents that an experiment trains."""

    #: By label.
    algos: Mapping[str, Learning]
    #: How many training seeds each has.
    seeds: int = 1
    device: str = "cpu"
    #: They learn on this machine and not on a cluster, so they must fit its memory.
    here: bool = True

    def only(self, label: str) -> "Trainings":
        return self._replace(algos={label: self.algos[label]})

    def plan(
        self,
        model: Model[Any, Any, Any],
        labels: Collection[str],
        stored: Mapping[str, RunSpec],
        left_out: LeftOut,
        place: str = "",
    ) -> dict[str, RunSpec]:
        """For each algorithm that fits, its run with seed 0, which the other seeds repeat."""
        for algo in {*self.algos} & {*labels}:
            raise InputError(
                f"{algo!r} names both an algorithm to train and a policy. Give the policy a "
                f"label, as in --policy other={algo}."
            )

        def planned(label: str) -> RunSpec:  # a stored run has fitted, and may be finished
            (algo, tune), here = self.algos[label], self.here and label not in stored
            return plan(model, algo, 0, tune, stored.get(label), here)

        return {a: run for a in self.algos if (run := left_out.attempt(a, place, planned, a))}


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

    def job(name: str, spec: RunSpec) -> Job:
        label = f"{point}: " * bool(point) + f"{name}-{spec.seed}"
        stem = name if name == spec.algo else plain_stem(name)
        run = folder / "runs" / point / f"{stem}-{spec.seed}"
        share = functools.partial(_trained_share, run, spec.settings["steps"])
        work = functools.partial(_train, spec, reference, episodes, device)
        return Job(label, work, _result_file(folder, label), run, share)

    return {
        name: [job(name, run.model_copy(update={"seed": seed})) for seed in range(training_seeds)]
        for name, run in runs.items()
    }


def finished_runs(jobs: Sequence[Job]) -> list[Progress]:
    return [Progress.of(job.folder) for job in jobs if job.done and job.folder]
