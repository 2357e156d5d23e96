"""From the totals of episodes to means, gaps and 95% intervals."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NotRequired, TypedDict

import numpy as np
from scipy.special import stdtrit

from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError


class NoTasks(InputError, UserWarning):
    """The episodes held no task. It is a warning in Python, and an error in a command."""


class Score(TypedDict):
    """One policy on a row of episodes, ready to be stored as JSON."""

    #: For each of cost, tasks, local, offloaded, failed, latency_s and energy_j: a sum an episode.
    #: The last two are there only if the model gives them.
    totals: dict[str, list[float]]
    #: The reference of each episode, where it follows the policy.
    reference: list[float] | None
    decision_time_s: float
    #: The part of the decision that a fixed rule made.
    rule: str
    #: The values that a baseline's tuning chose. Format 1 has none.
    tuned: NotRequired[dict[str, float]]
    #: The model's `Measure`, if it has one, with the factor on a whole episode's cost.
    measure: NotRequired[dict[str, Any]]
    #: The policy's attributes of these names. Formats 1 and 2 have neither.
    track: NotRequired[str | None]
    learning: NotRequired[dict[str, Any]]
    #: The model's, from format 3 on.
    cost_unit: NotRequired[str]
    #: The model's, as `measure` is stored. `totals` has each of these entries too.
    reported: NotRequired[dict[str, dict[str, Any]]]
    #: The model's metrics by their entry: each `Measure`, with the ``total`` of all episodes.
    metrics: NotRequired[dict[str, dict[str, Any]]]
    #: False if the model does not say which tasks fail. Those that were dropped count as failed.
    has_failures: NotRequired[bool]
    #: The total of ``random`` on the same episodes, for a pretrained agent away from its training.
    random_cost: NotRequired[float]
    #: The `quantiles` of the served tasks' latency, from format 4 on.
    latencies_s: NotRequired[list[float]]


def half_width(values: Array, tasks: Array) -> float | None:
    """Half the 95% interval of a mean per task, from totals ``[training seeds, episodes]``.

    Seeds and episodes are both samples, crossed with each other. Their variances add, and the
    degrees of freedom are Welch and Satterthwaite's. One episode gives no interval.
    """
    if values.shape[1] < 2 or not tasks.any():
        return None
    residuals = (values - values.sum() / tasks.sum() * tasks) / tasks.mean()
    samples = [means for means in (residuals.mean(0), residuals.mean(1)) if len(means) > 1]
    variances = np.array([means.var(ddof=1) / len(means) for means in samples])
    if not variances.any():
        return 0.0
    shares = variances / variances.sum()
    freedom = 1 / sum(
        share**2 / (len(means) - 1) for share, means in zip(shares, samples, strict=True)
    )
    return float(stdtrit(freedom, 0.975) * np.sqrt(variances.sum()))


def quantiles(samples: Sequence[Any], counts: Sequence[float], size: int = 200) -> Array:
    """The middles of `size` equal shares of a mixture, in which each sample has its `counts`."""
    values = np.concatenate(samples)
    weights = np.repeat(np.divide(counts, [*map(len, samples)]), [*map(len, samples)])
    order = values.argsort()
    below = weights[order].cumsum() / weights.sum()
    return np.asarray(values[order][below.searchsorted((np.arange(size) + 0.5) / size)])


def latency_distribution(scores: Sequence[Score]) -> dict[str, list[float]] | None:
    """Latencies, and the share of all tasks that are served within each. A failed task never is."""
    tasks = _totals(scores, "tasks").sum(axis=1)
    served = tasks - _totals(scores, "failed").sum(axis=1)
    if not (kept := [i for i, score in enumerate(scores) if "latencies_s" in score]):
        return None
    latencies_s = quantiles([scores[i]["latencies_s"] for i in kept], served[kept])
    shares = (np.arange(len(latencies_s)) + 0.5) / len(latencies_s) * served.sum() / tasks.sum()
    return {"latency_s": latencies_s.tolist(), "share": shares.tolist()}


def _totals(scores: Sequence[Score], name: str) -> Array:
    return np.array([score["totals"][name] for score in scores])


def gap(cost: Any, reference: Any) -> Any:
    """(cost − reference) / |reference|, of numbers or arrays. Worse is above 0 for either sign."""
    return (cost / reference - 1) * (1 - 2 * (reference < 0))


def _measured(score: Score, cost: Array, tasks: Array) -> dict[str, Any]:
    """The cost as the model has it shown: a mean over the slots, and its interval."""
    if "measure" not in score:
        return {}
    name, unit, factor = (score["measure"][key] for key in ("name", "unit", "factor"))
    per_cost, width = float(factor * tasks.mean()), half_width(cost, tasks)
    return {
        "measure": name,
        "measure_unit": unit,
        "measure_value": float(factor * cost.mean()),
        "measure_ci95": None if width is None else abs(per_cost) * width,
        "measure_per_cost": per_cost,
    }


def as_measure(cost_per_task: float, like: Mapping[str, Any]) -> dict[str, Any]:
    """A reference's cost as the measure of the row `like`, if that has one."""
    if "measure" not in like:
        return {}
    same = {key: like[key] for key in ("measure", "measure_unit", "measure_per_cost")}
    return same | {"measure_value": like["measure_per_cost"] * cost_per_task}


def _reported(scores: Sequence[Score]) -> dict[str, Any]:
    """What the model has shown in place of its tasks' results, as means over the slots."""
    row: dict[str, Any] = {}
    for entry, measure in scores[0].get("reported", {}).items():
        name, unit = measure["name"], measure["unit"]
        key = re.sub(r"\W+", "_", f"{name} {unit.replace('bit/s', 'bps')}".strip().lower())
        row[key] = float(measure["factor"] * _totals(scores, entry).mean())
        row.setdefault("reported", {})[key] = [name, unit]
    return row


def _metrics(scores: Sequence[Score], tasks: float) -> dict[str, Any]:
    """The model's metrics as means over the `tasks` of all scores, and their names and units."""
    if not (metrics := scores[0].get("metrics")):
        return {}
    totals = {entry: sum(score["metrics"][entry]["total"] for score in scores) for entry in metrics}
    return {
        "metrics": {e: float(each["factor"] * totals[e] / tasks) for e, each in metrics.items()},
        "metric_names": {e: [each["name"], each["unit"]] for e, each in metrics.items()},
    }


def _learning(scores: Sequence[Score]) -> dict[str, Any]:
    """The track, and the most steps and time that any of the seeds took. None is for unknown."""
    row: dict[str, Any] = {"track": scores[0].get("track")}
    for key in ("steps", "kept_at_steps", "train_time_s"):
        values = [score.get("learning", {}).get(key) for score in scores]
        row[key] = None if None in values else max(values)  # type: ignore[type-var]
    return row


def flat_metrics(row: Mapping[str, Any]) -> dict[str, float]:
    """A row's metrics under keys that the row itself does not have."""
    return {"metric_" * (key in row) + key: value for key, value in row.get("metrics", {}).items()}


def summarise(scores: Sequence[Score], reference: Sequence[float] | None) -> dict[str, Any]:
    """A row of results, from one score a training seed. Latency and energy are per served task."""
    cost, tasks = _totals(scores, "cost"), _totals(scores, "tasks")
    if not tasks.any():
        warnings.warn(
            NoTasks(
                f"No task arrived in the {tasks.shape[1]} episodes, so there is no cost per task. "
                "Use more or longer episodes, or let more tasks arrive."
            ),
            stacklevel=3,
        )
    count = max(tasks.sum(), 1)
    served = max(tasks.sum() - _totals(scores, "failed").sum(), 1)
    references = [score["reference"] or reference for score in scores]
    bound = float(np.sum(np.array(references))) if all(references) else None
    chance, first = scores[0].get("random_cost"), scores[0]

    def mean(name: str, over: float) -> float | None:
        return float(_totals(scores, name).sum() / over) if name in first["totals"] else None

    return {
        "cost_per_task": float(cost.sum() / count),
        "ci95": half_width(cost, tasks),
        "cost_unit": scores[0].get("cost_unit", ""),
        "tasks": int(tasks[0].sum()),
        "reference_per_task": None if bound is None else float(bound / count),
        "gap": gap(float(cost.sum()), bound) if bound else None,
        "latency_s": mean("latency_s", served),
        "energy_j": mean("energy_j", served),
        "local_rate": mean("local", count),
        "offload_rate": mean("offloaded", count),
        "failure_rate": mean("failed", count) if first.get("has_failures", True) else None,
        "decision_time_s": float(np.mean([score["decision_time_s"] for score in scores])),
        **({} if chance is None else {"random_cost_per_task": float(chance / count)}),
        "rule": scores[0]["rule"],
        "tuned": scores[0].get("tuned", {}),
        **_learning(scores),
        **_measured(scores[0], cost, tasks),
        **_reported(scores),
        **_metrics(scores, count),
        **({"training_seeds": len(scores)} if len(scores) > 1 else {}),
    }


def paired(scores: Sequence[Score], other: Score) -> dict[str, float | None]:
    """The difference in cost per task from another policy, episode by episode."""
    tasks = _totals(scores, "tasks")
    difference = _totals(scores, "cost") - other["totals"]["cost"]
    return {
        "difference": float(difference.sum() / max(tasks.sum(), 1)),
        "difference_ci95": half_width(difference, tasks),
    }


def distance_from(costs: Array, other: Array) -> dict[str, Any]:
    """How far totals ``[training seeds, episodes]`` are above another policy's, as a share."""
    return {
        "distance": gap(float(costs.sum(axis=1).mean()), float(other.sum())),
        "ci95": half_width(costs - other, np.tile(abs(other), (len(costs), 1))),
    }


def against_strongest(scores: Sequence[Score], name: str, other: Score) -> dict[str, Any]:
    """The paired difference from the strongest baseline, and what its interval shows."""
    difference, width = paired(scores, other).values()
    verdict = "not distinguishable"
    if difference and width is not None and abs(difference) > width:
        verdict = "worse" if difference > 0 else "better"
    return {
        "strongest": name,
        "strongest_difference": difference,
        "strongest_difference_ci95": width,
        "verdict": verdict,
    }
