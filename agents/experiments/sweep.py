"""Cost against one parameter, for several policies."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import baselines
from agents.evaluation import seeds
from agents.evaluation.policies import labelled, make_policy, setting_for
from agents.evaluation.scores import about_reference
from agents.evaluation.statistics import summarise
from agents.experiments.plans import results, scoring_jobs
from agents.jobs.runner import Runner
from agents.report.figures import Panel, save_panels
from agents.report.parameters import show
from agents.report.table import reference_row
from agents.storage.files import write_csv, write_json
from agents.storage.workspace import stored_config, workspace
from mec_gym.errors import InputError
from mec_gym.registry import model_type


def sweep(
    folder: Path,
    env: str,
    parameter: str,
    values: Sequence[str],
    policies: Sequence[str],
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
    spec = {"env": env, "parameter": parameter, "values": list(points), "configs": configs}
    spec |= {"policies": list(found), "episodes": episodes, "seed": seed}  # type: ignore[dict-item]
    with workspace(folder / "sweep.json", spec, resume):
        runner.run("sweep", [job for group in jobs.values() for job in group.values()])
        rows = []
        for point, model in points.items():
            scores, reference = results(jobs[point])
            value = getattr(model.config, parameter)
            rows += [
                {
                    "parameter": parameter,
                    "value": None if value is None else float(np.mean(value)),
                    "setting": point,
                    "policy": name,
                    **summarise([score], reference),
                    **about_reference(model),
                }
                for name, score in scores.items()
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
