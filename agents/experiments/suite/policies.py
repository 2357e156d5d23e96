"""Which of the named policies plays each problem."""

import functools
import itertools
import warnings
from collections.abc import Sequence
from typing import Any

from agents.evaluation.naming import ByLabel, parse_policies
from agents.experiments.left_out import LeftOut
from agents.experiments.suite.problems import PROBLEMS
from agents.learners import pretrained
from agents.learners.pretrained.nearest_run import differences, nearest_run, task_view_fits
from agents.learners.registry import Algorithm, algorithm
from agents.storage.runs import Run
from baselines.catalog import catalog
from mec_gym.core.configuration.units import show
from mec_gym.core.system.model import Model
from mec_gym.errors import InputError, unknown


def carries_over(
    entry: Algorithm, trained: Model[Any, Any, Any], model: Model[Any, Any, Any]
) -> bool:
    """Most networks on the whole slot run only at the size of their training."""
    if entry.view == "task":
        return task_view_fits(trained, model)
    return entry.any_size or trained.observation.size == model.observation.size


def trained_on(run: Run) -> str:
    """The problem that a run was trained on, or else how its parameters differ from the usual."""
    same_env = {name: p.model().config for name, p in PROBLEMS.items() if p.env == run.spec.env}
    for name, config in same_env.items():
        if not differences(run, config, with_draw=False):
            return name
    other = differences(run, config.create(), with_draw=False)
    return ", ".join([run.spec.env, *(f"{key}={show(value):.40}" for key, value in other.items())])


def _seeds_for(model: Model[Any, Any, Any], runs: list[Run]) -> list[Run]:
    """Of a label's runs, those that were trained nearest to a problem, as for pretrained agents."""

    def fits(run: Run) -> bool:
        trained = model.with_config(model.config.create(**run.spec.config))
        return carries_over(algorithm(run.spec.algo, run.spec.view), trained, model)

    runs = [run for run in runs if run.spec.env == model.name and fits(run)]
    config = runs and nearest_run(runs, model.config).spec.config
    return [run for run in runs if run.spec.config == config]


def _parsed(policy: str, problems: Sequence[str]) -> dict[str, ByLabel]:
    """The policy on each problem whose environment knows its name, before any runs are chosen."""
    found = {}
    for name in problems:
        try:
            found[name] = parse_policies(PROBLEMS[name].env, policy, lambda runs: runs[:1])
        except InputError as error:
            # A baseline is unknown in other environments. No other mistake may drop a problem.
            if not str(error).startswith("Unknown"):
                raise
    return found


def policies_by_problem(
    named: Sequence[str], problems: Sequence[str], left_out: LeftOut
) -> dict[str, ByLabel]:
    """For each problem, the policies that fit it."""
    places = {policy: _parsed(policy, problems) for policy in named}
    for policy in (each for each in named if not places[each]):
        known = itertools.chain(*(catalog(PROBLEMS[name].env).all_names for name in problems))
        raise unknown("policy for these problems", policy, sorted({*known, *pretrained.NAMES}))
    labels = {label: None for own in places.values() for found in own.values() for label in found}
    fitting = {}
    for name in problems:
        model = PROBLEMS[name].model()
        here = [each for each in named if name in places[each]]
        found = parse_policies(model.name, here, functools.partial(_seeds_for, model))
        for label in (each for each in labels if each not in found):
            left_out.add(label, name, "It is for another environment, or for another size.")
        # That agents meet other parameters is what some problems are for.
        with warnings.catch_warnings(action="ignore", category=pretrained.AwayFromTraining):
            fitting[name] = left_out.policies(found, model, name)
    return fitting
