"""Cost against one parameter, or against one option of some baselines."""

import contextlib
import dataclasses
import itertools
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pydantic

from agents.evaluation import seeds
from agents.evaluation.naming import Baseline, ByLabel, literal, parse_policies
from agents.evaluation.policies import every_baseline, setting_for
from agents.evaluation.scores import about_reference
from agents.evaluation.statistics import summarise
from agents.experiments.left_out import LeftOut, Reasons, left_out_notes
from agents.experiments.plans import (
    Scoring,
    Trainings,
    fingerprints,
    finished,
    scoring,
    training_jobs,
)
from agents.jobs.runner import Runner
from agents.report.sweep_chart import draw_sweep
from agents.report.table import flat
from agents.storage.files import write_csv, write_json
from agents.storage.runs import RunSpec, Stored
from agents.storage.workspace import as_stored, stored_config, workspace
from baselines.catalog import catalog, keywords
from mec_gym.core.configuration.units import show
from mec_gym.core.system.model import Model
from mec_gym.errors import InputError, unknown
from mec_gym.registry import model_type

SWEEP = "sweep.json"


class SweepSpec(Stored):
    """Everything that decides a sweep's results. What is by value is under the value's text."""

    env: str
    parameter: str
    values: list[str]
    configs: dict[str, dict[str, Any]]
    policies: list[str]
    episodes: int
    seed: int
    members: dict[str, list[dict[str, Any]]] = pydantic.Field(default_factory=dict)
    runs: dict[str, dict[str, RunSpec]] = pydantic.Field(default_factory=dict)
    training_seeds: int = 1
    left_out: Reasons = pydantic.Field(default_factory=dict)


class _Point(NamedTuple):
    #: Where it is drawn.
    value: float | None
    model: Model[Any, Any, Any]
    policies: ByLabel
    #: The labels whose option varies. All else is then the same at every point, and is run once.
    varied: frozenset[str] = frozenset()


def _of_parameter(
    env: str, parameter: str, values: Sequence[str], found: ByLabel, settings: Mapping[str, Any]
) -> dict[str, _Point]:
    if parameter not in model_type(env).config_type.parameters():
        raise InputError(f"{parameter} is not a number, so it cannot be swept; use --set for it.")
    points = {}
    for text in values:
        model, _ = setting_for(env, found, {**settings, parameter: text})
        value = getattr(model.config, parameter)
        middle = None if value is None else float(np.mean(value))
        points[show(value, 12)] = _Point(middle, model, found or every_baseline(model))
    return points


def _of_option(
    env: str, name: str, values: Sequence[str], found: ByLabel, settings: Mapping[str, Any]
) -> dict[str, _Point]:
    """`name` is an option of every baseline that has it, or ``baseline:option``."""
    model, _ = setting_for(env, found, settings)
    only, _, option = name.rpartition(":")
    if only and not any(getattr(each[0], "name", None) == only for each in found.values()):
        found = found | parse_policies(env, only)
    found, algorithms = (
        found or every_baseline(model),
        catalog(env).searches | catalog(env).policies,
    )
    options = {
        label: keywords(algorithms[first.name])
        for label, (first, *_) in found.items()
        if isinstance(first, Baseline) and first.name in algorithms and only in ("", first.name)
    }
    varied = frozenset(label for label in options if option in options[label])
    if not varied:
        parameters = [] if only else list(model.config.parameters())
        valid = dict.fromkeys(itertools.chain(parameters, *options.values()))
        raise unknown("parameter or option", option, valid)
    points = {}
    for value in map(literal, values):
        with contextlib.suppress(TypeError, ValueError):
            value = float(value) if isinstance(value, str) else value
        if not isinstance(value, int | float):
            raise InputError(f"{name} cannot be {value!r} in a sweep: give a number, in SI units.")
        policies = dict(found)
        for label in varied:
            (first,) = found[label]
            policies[label] = [dataclasses.replace(first, options={**first.options, option: value})]
        points[show(value, 12)] = _Point(float(value), model, policies, varied)
    return points


def _scoring(folder: Path, purpose: str, point: _Point, episodes: Sequence[int]) -> Scoring:
    what = point.model.name, stored_config(point.model.config), point.policies, episodes
    own = scoring(folder, purpose, *what)
    if not point.varied:
        return own
    shared = scoring(folder, "every value", *what)
    varied = {label: jobs for label, jobs in own.policies.items() if label in point.varied}
    return shared._replace(policies=shared.policies | varied)


def sweep(
    folder: Path,
    env: str,
    parameter: str,
    values: Sequence[str],
    policies: Sequence[str],
    to_train: Trainings,
    episodes: int,
    seed: int,
    settings: Mapping[str, Any],
    runner: Runner,
    resume: bool,
) -> tuple[list[dict[str, Any]], list[str]]:
    """One row of results for each value and policy, and the notes on what is left out.

    They are also written as CSV, JSON and a figure.
    """
    env, config_type = model_type(env).name, model_type(env).config_type
    found = parse_policies(env, list(policies), list)
    episode_seeds = seeds.evaluation(seed, episodes)
    make_points = _of_parameter if parameter in config_type.model_fields else _of_option
    points = make_points(env, parameter, values, found, settings)
    stored = SweepSpec.to_resume(folder / SWEEP, resume, env)
    configs = stored.configs if stored else {}
    points = {
        text: p._replace(model=as_stored(p.model, configs.get(text))) for text, p in points.items()
    }
    runs: dict[str, dict[str, RunSpec]] = {}
    scorings, trainings, left_out = {}, {}, LeftOut(stored.left_out if stored else None)
    for text, point in points.items():
        resumed, purpose = stored.runs.get(text, {}) if stored else {}, f"{parameter}={text}"
        where = "" if point.varied else purpose
        fitting = left_out.policies(point.policies, point.model, where)
        if point.varied and runs:  # the system is the same at every value, and so is the training
            runs[text] = next(iter(runs.values()))
        else:
            runs[text] = to_train.plan(point.model, point.policies, resumed, left_out, where)
        scorings[text] = _scoring(folder, purpose, point._replace(policies=fitting), episode_seeds)
        trainings[text] = training_jobs(
            folder,
            runs[text],
            to_train.seeds,
            episode_seeds,
            device=to_train.device,
            point=where,
        )
    left_out.tell([*found, *to_train.algos])
    spec = SweepSpec(
        env=env,
        parameter=parameter,
        values=list(points),
        configs={text: stored_config(point.model.config) for text, point in points.items()},
        policies=list(found),
        members=fingerprints({k: own for k, own in found.items() if k in left_out.fitting}),
        episodes=episodes,
        seed=seed,
        runs=runs,
        training_seeds=to_train.seeds,
        left_out=left_out.reasons,
    )
    notes = left_out_notes(spec.left_out)
    with workspace(folder / SWEEP, spec.model_dump(), resume):
        runner.run("sweep", [job for each in scorings.values() for job in each.jobs])
        runner.run("training", [j for at in trainings.values() for of in at.values() for j in of])
        rows = []
        for text, point in points.items():
            scores, reference = scorings[text].results()
            groups = scores | finished(trainings[text])
            if groups and not any(any(group[0]["totals"]["tasks"]) for group in groups.values()):
                warnings.warn(
                    f"No task arrived at {parameter}={text}, so it is left out.", stacklevel=2
                )
                continue
            place = {"parameter": parameter, "value": point.value, "setting": text}
            rows += [
                place
                | {"policy": name}
                | summarise(group, reference)
                | about_reference(point.model)
                for name, group in groups.items()
            ]
        write_json(folder / "results.json", {"rows": rows, "left_out": notes})
        write_csv(folder / "results.csv", flat(rows))
        known = config_type.parameters().get(parameter)
        draw_sweep(folder, env, parameter, known.unit if known else "", rows)
    return rows, notes
