"""Scoring one policy, or the reference, on a row of episodes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import baselines
from agents.evaluation.episodes import Episodes, Predictor, play
from agents.evaluation.statistics import Score, quantiles
from mec_gym.core.system.model import Model, metrics_of
from mec_gym.core.system.outcome import LOCAL, NO_TASK, OFFLOAD, completed
from mec_gym.measure import Measure


def _references(reference: baselines.Reference, config: Any, played: Episodes) -> list[float]:
    episodes = range(len(played.outcomes["cost"]))
    return [float(reference.cost(config, *played.episode(index))) for index in episodes]


def score(
    policy: Predictor,
    model: Model[Any, Any, Any],
    seeds: Sequence[int],
    actions: str = "continuous",
    own_reference: bool = True,
    record: Callable[[Episodes], None] = lambda played: None,
    beside_random: bool = False,
) -> Score:
    """A policy's totals. `actions` is the format of a policy that does not know its own."""
    reference = baselines.reference(model) if own_reference else None
    totals: dict[str, list[float]] = {}
    references, times, latencies_s, served_counts = [], [], [], []
    metrics = {name: each._asdict() | {"total": 0.0} for name, each in metrics_of(model).items()}
    if isinstance(policy, baselines.Policy):
        model, actions = model.with_turns(policy.model.turns_version), policy.actions
    for played in play(policy, model, seeds, actions):
        record(played)
        outcomes = played.outcomes
        mode, failed = outcomes["mode"], completed(outcomes)["failed"]
        served = (mode != NO_TASK) & ~failed
        counted = {"cost": outcomes["cost"], "failed": failed & (mode != NO_TASK)}
        # Results give these as means over the served tasks, whatever a model gives for the others.
        counted |= {
            name: outcomes[name] * served for name in ("latency_s", "energy_j") if name in outcomes
        }
        counted["tasks"] = mode != NO_TASK
        counted["local"] = (mode == LOCAL) & ~failed
        counted["offloaded"] = (mode == OFFLOAD) & ~failed
        counted |= {name: outcomes[name] for name in model.reported}
        if "latency_s" in outcomes and served.any() and not model.reported:
            latencies_s.append(quantiles([outcomes["latency_s"][served]], [1]))
            served_counts.append(served.sum())
        for name, metric in metrics.items():
            metric["total"] += float(outcomes[name].sum())
        for name, values in counted.items():
            totals.setdefault(name, []).extend(values.sum(axis=(1, 2)).tolist())
        if reference and reference.follows_policy:
            references += _references(reference, model.config, played)
        times.append(played.decision_time_s)
    rule = getattr(policy, "rule", "")
    if actions == "discrete" and model.turns.rule not in rule:
        rule = "; ".join(filter(None, [model.turns.rule, rule]))
    result = Score(
        totals=totals,
        reference=references or None,
        decision_time_s=float(np.mean(times)),
        rule=rule,
        tuned=policy.tuned if isinstance(policy, baselines.Policy) else {},
        cost_unit=model.cost_unit,
    )
    if latencies_s:
        result["latencies_s"] = quantiles(latencies_s, served_counts).tolist()
    if metrics:
        result["metrics"] = metrics
    if "failed" not in outcomes:
        result["has_failures"] = False
    if isinstance(policy, baselines.Policy):
        result["track"], result["learning"] = policy.track, dict(policy.learning)
    if beside_random:
        chance = score(baselines.make("random", model), model, seeds, own_reference=False)
        result["random_cost"] = sum(chance["totals"]["cost"])

    def per_episode(measure: Measure) -> dict[str, Any]:
        return measure._replace(factor=measure.factor / model.config.episode_steps)._asdict()

    if model.measure:
        result["measure"] = per_episode(model.measure)
    if model.reported:
        result["reported"] = {name: per_episode(each) for name, each in model.reported.items()}
    return result


def reference_costs(model: Model[Any, Any, Any], seeds: Sequence[int]) -> list[float] | None:
    """The reference of each episode, where one holds for all policies alike."""
    reference = baselines.reference(model)
    if reference is None or reference.follows_policy:
        return None
    batches = play(baselines.make("random", model), model, seeds, "continuous")
    return [cost for played in batches for cost in _references(reference, model.config, played)]


def about_reference(model: Model[Any, Any, Any]) -> dict[str, str | None]:
    """The labels that go with every gap."""
    reference = baselines.reference(model)
    return {
        "reference": reference.name if reference else None,
        "reference_kind": reference.kind if reference else None,
    }
