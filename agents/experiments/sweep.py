"""Results against one parameter, one option of some policies, or one setting of learners."""

import contextlib
import dataclasses
import itertools
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pydantic

from agents.evaluation import seeds
from agents.evaluation.naming import SAMPLES, Baseline, ByLabel, literal, parse_policies
from agents.evaluation.policies import every_baseline, setting_for
from agents.evaluation.scores import about_reference
from agents.evaluation.statistics import summarise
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
from agents.learners.registry import ALGORITHMS
from agents.learners.settings import setting_names, with_setting
from agents.report.curves import history
from agents.report.parameters import meaning
from agents.storage.files import read_json, write_json
from agents.storage.runs import RunSpec, Stored
from agents.storage.workspace import as_stored, stored_config, workspace
from baselines.catalog import catalog, keywords
from mec_gym.core.configuration.units import show
from mec_gym.core.system.model import Model
from mec_gym.errors import InputError, unknown
from mec_gym.registry import model_type

SWEEP, RESULTS = "sweep.json", "results.json"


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
    to_train: Trainings
    #: The labels whose option or setting varies. All else is then the same at every point, and is
    #: run once.
    varied: frozenset[str] = frozenset()


def _of_parameter(
    env: str,
    parameter: str,
    values: Sequence[str],
    found: ByLabel,
    to_train: Trainings,
    settings: Mapping[str, Any],
) -> dict[str, _Point]:
    if parameter not in model_type(env).config_type.parameters():
        raise InputError(f"{parameter} is not a number, so it cannot be swept; use --set for it.")
    points = {}
    for text in values:
        model, _ = setting_for(env, found, {**settings, parameter: text})
        value = getattr(model.config, parameter)
        middle = None if value is None else float(np.mean(value))
        points[show(value, 12)] = _Point(middle, model, found or every_baseline(model), to_train)
    return points


def _of_option(
    env: str,
    name: str,
    values: Sequence[str],
    found: ByLabel,
    to_train: Trainings,
    settings: Mapping[str, Any],
) -> dict[str, _Point]:
    """`name` is an option of the baselines that have it, or else a setting of the learners.

    In ``lodco:v`` or ``ppo:gamma`` it is that of one. If none has ``samples``, it is the search's.
    """
    model, _ = setting_for(env, found, settings)
    only, _, option = name.rpartition(":")
    learners = {k: own for k, own in to_train.algos.items() if only in ("", k, own.algo)}
    if only and not (learners or any(getattr(e[0], "name", None) == only for e in found.values())):
        if only in ALGORITHMS:
            raise InputError(f"{name} is a learner's setting. Add --algo {only}.")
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
    if not any(option in own for own in options.values()):
        options |= {
            label: dict.fromkeys(setting_names(own.algo)) for label, own in learners.items()
        }
    trained = [label for label, (first, *_) in found.items() if not isinstance(first, Baseline)]
    if not (only or any(option in own for own in options.values())):
        options |= {label: {"samples": None} for label in trained}
    varied = frozenset(label for label in options if option in options[label])
    if not varied:
        parameters = [] if only else list(model.config.parameters())
        valid = dict.fromkeys(itertools.chain(parameters, *options.values()))
        raise unknown("parameter, option or setting", option, valid)
    points = {}
    for value in map(literal, values):
        with contextlib.suppress(TypeError, ValueError):
            value = float(value) if isinstance(value, str) else value
        policies, algos = dict(found), dict(to_train.algos)
        place = float(value) if isinstance(value, int | float) else None
        for label in varied:
            if label in algos:
                tune = with_setting(algos[label].tune, option, value)
                algos[label] = algos[label]._replace(tune=tune)
            elif label in trained:
                samples = SAMPLES.validate(option, value)
                policies[label] = [dataclasses.replace(a, samples=samples) for a in found[label]]
            elif place is None:
                raise InputError(
                    f"{name} cannot be {value!r} in a sweep: give a number, in SI units."
                )
            else:
                (first,) = found[label]
                own = {**first.options, option: value}
                policies[label] = [dataclasses.replace(first, options=own)]
        trainings = to_train._replace(algos=algos)
        points[show(value, 12)] = _Point(place, model, policies, trainings, varied)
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
) -> None:
    """Do the work that is not yet done, and write one row of results for each value and policy."""
    env, config_type = model_type(env).name, model_type(env).config_type
    found = parse_policies(env, list(policies), list)
    episode_seeds = seeds.evaluation(seed, episodes)
    make_points = _of_parameter if parameter in config_type.model_fields else _of_option
    points = make_points(env, parameter, values, found, to_train, settings)
    stored = SweepSpec.to_resume(folder / SWEEP, resume, env)
    configs = stored.configs if stored else {}
    points = {
        text: p._replace(model=as_stored(p.model, configs.get(text))) for text, p in points.items()
    }
    runs: dict[str, dict[str, RunSpec]] = {text: {} for text in points}
    trainings: dict[str, dict[str, list[Job]]] = {text: {} for text in points}
    planned: dict[tuple[str, str], dict[str, RunSpec]] = {}  # several values may share a training
    scorings, left_out = {}, LeftOut(stored.left_out if stored else None)
    for text, point in points.items():
        resumed, purpose = stored.runs.get(text, {}) if stored else {}, f"{parameter}={text}"
        fitting = left_out.policies(point.policies, point.model, "" if point.varied else purpose)
        scorings[text] = _scoring(folder, purpose, point._replace(policies=fitting), episode_seeds)
        for label in to_train.algos:
            where = "" if point.varied else purpose
            if label in point.varied:  # these signs are safe in a folder's name
                where = re.sub(r"[^\w=.,+-]+", "_", purpose)
            if (label, where) not in planned:
                planned[label, where] = point.to_train.only(label).plan(
                    point.model, point.policies, resumed, left_out, where
                )
            own = planned[label, where]
            runs[text] |= own
            what = own, to_train.seeds, episode_seeds
            trainings[text] |= training_jobs(folder, *what, device=to_train.device, point=where)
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
    with workspace(folder / SWEEP, spec.model_dump(), resume):
        runner.run("sweep", [job for each in scorings.values() for job in each.jobs])
        runner.run("training", [j for at in trainings.values() for of in at.values() for j in of])
        rows, histories = [], dict[str, dict[str, Any]]()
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
            for label, jobs in trainings[text].items():
                at = "" if point.varied and label not in point.varied else text
                if done := [history(runs[text][label], run) for run in finished_runs(jobs)]:
                    histories.setdefault(label, {})[at] = done
        varied = sorted({label for point in points.values() for label in point.varied})
        results = {"rows": rows, "left_out": left_out_notes(spec.left_out), "training": histories}
        write_json(folder / RESULTS, results | _about(env, parameter, varied))


def _about(env: str, parameter: str, varied: Sequence[str] = ()) -> dict[str, Any]:
    """What a report needs of the model, so that it needs no plugin."""
    text, unit = meaning(model_type(env).config_type, parameter)
    entry = catalog(env)
    kept = [entry.paper, *varied]
    return {"env": env, "meaning": text, "unit": unit, "caveats": entry.caveats, "kept": kept}


def collect(folder: Path) -> dict[str, Any]:
    """A sweep's results. Formats 1 to 3 stored only its rows."""
    spec = SweepSpec.read(folder / SWEEP)
    results = read_json(folder / RESULTS) if (folder / RESULTS).is_file() else {}
    if not results.get("rows"):
        raise InputError(f"Nothing in {folder} is finished. Repeat its command with --resume.")
    about = {} if "env" in results else _about(spec.env, spec.parameter)
    results = {"left_out": [], "training": {}} | about | results
    results["kept"] += [*spec.policies, *itertools.chain(*spec.runs.values())]
    return results
