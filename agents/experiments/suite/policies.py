"""Which of the named policies plays each problem."""

import functools
import itertools
import warnings
from collections.abc import Sequence
from typing import Any

from agents.evaluation.naming import Baseline, ByLabel, parse_policies
from agents.evaluation.policies import check_policies
from agents.experiments.suite.problems import PROBLEMS
from agents.learners import pretrained
from agents.learners.nearest_run import differences, nearest_run, task_view_fits
from agents.learners.registry import algorithm
from agents.storage.runs import Run
from baselines.catalog import catalog
from mec_gym.core.configuration.units import show
from mec_gym.core.system.model import Model
from mec_gym.errors import InputError, unknown


def carries_over(algo: str, trained: Model[Any, Any, Any], model: Model[Any, Any, Any]) -> bool:
    """Most networks on the whole slot run only at the size of their training."""
    entry = algorithm(algo)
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
        return carries_over(run.spec.algo, trained, model)

    runs = [run for run in runs if run.spec.env == model.name and fits(run)]
    config = runs and nearest_run(runs, model.config).spec.config
    return [run for run in runs if run.spec.config == config]


def _problems_of(policy: str, problems: Sequence[str]) -> list[str]:
    """The problems that a policy is one for."""
    found, is_unknown = [], False
    for name in problems:
        model = PROBLEMS[name].model()
        try:
            if parse_policies(model.name, policy, functools.partial(_seeds_for, model)):
                found.append(name)
        except InputError as error:
            # A baseline is unknown in other environments. No other mistake may drop a problem.
            if not (is_unknown := str(error).startswith("Unknown")):
                raise
    if is_unknown and not found:
        known = itertools.chain(*(catalog(PROBLEMS[name].env).all_names for name in problems))
        raise unknown("policy for these problems", policy, sorted({*known, *pretrained.NAMES}))
    return found


def policies_by_problem(named: Sequence[str], problems: Sequence[str]) -> dict[str, ByLabel]:
    places = {policy: _problems_of(policy, problems) for policy in named}
    for policy in (each for each in named if not places[each]):
        raise InputError(
            f"{policy} runs on none of these problems: it was trained on another environment, "
            "or on the whole slot at another size. Leave it out, or choose other problems."
        )
    found: dict[str, ByLabel] = {}
    refused: dict[str, str] = {}
    for name in problems:
        model = PROBLEMS[name].model()
        here = [each for each in named if name in places[each]]
        found[name] = parse_policies(model.name, here, functools.partial(_seeds_for, model))
        for label, (first, *_) in list(found[name].items()):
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
