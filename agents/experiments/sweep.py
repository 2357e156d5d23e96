"""Cost against one parameter, for several policies."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pydantic

import baselines
from agents.evaluation import seeds
from agents.evaluation.policies import labelled, make_policy, setting_for
from agents.evaluation.scores import about_reference
from agents.evaluation.statistics import summarise
from agents.experiments.plans import Trainees, results, scoring_jobs, training_jobs
from agents.jobs.runner import Runner
from agents.report.figures import Panel, save_panels
from agents.report.parameters import show
from agents.report.table import reference_row
from agents.storage.files import write_csv, write_json
from agents.storage.runs import RunSpec, Stored
from agents.storage.workspace import stored_config, workspace
from mec_gym.errors import InputError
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
    runs: dict[str, dict[str, RunSpec]] = pydantic.Field(default_factory=dict)
    training_seeds: int = 1


def sweep(
    folder: Path,
    env: str,
    parameter: str,
    values: Sequence[str],
    policies: Sequence[str],
    trainees: Trainees,
    episodes: int,
    seed: int,
    settings: Mapping[str, Any],
    runner: Runner,
    resume: bool,
) -> list[dict[str, Any]]:
    """One row of results for each value and policy, also written as CSV, JSON and a figure."""
    env = model_type(env).name
    config_type = model_type(env).config_type
    config_type.check_names({parameter: None})
    if parameter not in config_type.parameters():
        raise InputError(f"{parameter} is not a number, so it cannot be swept; use --set for it.")
    found = labelled(env, list(policies))
    models = [setting_for(env, list(found.values()), {**settings, parameter: v})[0] for v in values]
    points = {show(getattr(model.config, parameter), 12): model for model in models}
    for model in models:
        for policy in found.values():
            make_policy(policy, model)
    episode_seeds = seeds.evaluation(seed, episodes)
    configs = {point: stored_config(model.config) for point, model in points.items()}
    jobs = {
        point: scoring_jobs(
            folder,
            f"{parameter}={point}",
            env,
            configs[point],
            found or {name: name for name in baselines.names(model)},
            episode_seeds,
        )
        for point, model in points.items()
    }
    stored = SweepSpec.to_resume(folder / SWEEP, resume)
    runs = {
        point: trainees.plan(model, stored.runs.get(point, {}) if stored else {})
        for point, model in points.items()
    }
    trainings = {
        point: training_jobs(
            folder,
            runs[point],
            trainees.seeds,
            episode_seeds,
            device=trainees.device,
            point=f"{parameter}={point}",
        )
        for point in points
    }
    spec = SweepSpec(
        env=env,
        parameter=parameter,
        values=list(points),
        configs=configs,
        policies=list(found),
        episodes=episodes,
        seed=seed,
        runs=runs,
        training_seeds=trainees.seeds,
    )
    with workspace(folder / SWEEP, spec.model_dump(), resume):
        runner.run("sweep", [job for group in jobs.values() for job in group.values()])
        runner.run("training", [j for at in trainings.values() for of in at.values() for j in of])
        rows = []
        for point, model in points.items():
            scores, reference = results(jobs[point])
            groups = {name: [score] for name, score in scores.items()}
            for algo, seeded in trainings[point].items():
                groups[algo] = [job.result() for job in seeded if job.done]
            value = getattr(model.config, parameter)
            rows += [
                {
                    "parameter": parameter,
                    "value": None if value is None else float(np.mean(value)),
                    "setting": point,
                    "policy": name,
                    **summarise(group, reference),
                    **about_reference(model),
                }
                for name, group in groups.items()
                if group
            ]
        write_json(folder / "results.json", {"rows": rows})
        write_csv(folder / "results.csv", rows)
        _draw(folder, env, parameter, config_type.parameters()[parameter].unit, rows)
    return rows


def _draw(
    folder: Path, env: str, parameter: str, unit: str, rows: Sequence[dict[str, Any]]
) -> None:
    """A range is drawn at its middle, and a parameter that is switched off not at all."""
    rows = sorted((row for row in rows if row["value"] is not None), key=lambda row: row["value"])
    lines: dict[str, list[Mapping[str, Any]]] = {}
    for row in rows:
        lines.setdefault(row["policy"], []).append(row)
    serving = {name: [r for r in line if r["failure_rate"] < 1] for name, line in lines.items()}
    front = {
        name: ([row["latency_s"] for row in line], [row["energy_j"] for row in line])
        for name, line in serving.items()
    }
    values = list(dict.fromkeys(row["value"] for row in rows))
    for value in values:
        if reference := reference_row([row for row in rows if row["value"] == value]):
            lines.setdefault(reference["policy"], []).append({**reference, "value": value})
    costs = {
        name: ([row["value"] for row in line], [row["cost_per_task"] for row in line])
        for name, line in lines.items()
    }
    errors = {name: [row.get("ci95") or 0 for row in line] for name, line in lines.items()}
    wide = bool(values) and values[0] > 0 and values[-1] > 50 * values[0]
    x_label = f"{parameter} ({unit})" if unit else parameter
    panels = [
        Panel(
            x_label,
            "cost per task",
            costs,
            "Cost, with 95% intervals",
            log="x" * wide,
            errors=errors,
        ),
        Panel(
            "latency per served task (s)",
            "energy per served task (J)",
            front,
            "Energy against latency",
        ),
    ]
    save_panels(folder / "sweep", f"{env} against {parameter}", panels)
