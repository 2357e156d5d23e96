"""Scoring one policy, or the reference, on a row of episodes."""

import inspect
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import baselines
from agents.rollout import Episodes, Predictor, rollout
from agents.statistics import Score
from mec_gym.core.model import MAX_STATE_SIZE, Model
from mec_gym.core.outcome import LOCAL, OFFLOAD
from mec_gym.errors import InputError

#: Episodes are played together until their states hold about this many numbers.
_BATCH_SIZE = 10_000_000


class OneByOne:
    """Lets a batch of one play a ``predict`` that may take no batches and no keywords."""

    def __init__(self, policy: Predictor) -> None:
        self._policy = policy
        self._keywords = inspect.signature(policy.predict).parameters

    def predict(self, observation: Any, *args: Any, **keywords: Any) -> tuple[Any, Any]:
        known = {name: value for name, value in keywords.items() if name in self._keywords}
        result: Any = self._policy.predict(observation[0], **known)
        action, memory = result if isinstance(result, tuple) else (result, None)
        if isinstance(action, dict):
            return {name: np.asarray(part)[None] for name, part in action.items()}, memory
        return np.asarray(action)[None], memory


def takes_batches(policy: Predictor) -> bool:
    """Our policies do, and so do Stable-Baselines3's, which know their observation space."""
    return isinstance(policy, baselines.Policy) or hasattr(policy, "observation_space")


def _played(
    policy: Predictor, model: Model[Any, Any, Any], seeds: Sequence[int], actions: str
) -> Iterator[Episodes]:
    size = model.observation.size * model.config.episode_steps
    if size > 4 * MAX_STATE_SIZE:
        raise InputError(
            f"An episode of {size:,} numbers is past the evaluation's limit of "
            f"{4 * MAX_STATE_SIZE:,}. Lower episode_steps."
        )
    batch = max(_BATCH_SIZE // size, 1)
    if not takes_batches(policy):
        policy, batch = OneByOne(policy), 1
    for start in range(0, len(seeds), batch):
        yield rollout(policy, model, seeds[start : start + batch], actions)


def _references(reference: baselines.Reference, config: Any, played: Episodes) -> list[float]:
    episodes = range(len(played.outcomes["cost"]))
    return [float(reference.cost(config, *played.episode(index))) for index in episodes]


def score(
    policy: Predictor,
    model: Model[Any, Any, Any],
    seeds: Sequence[int],
    actions: str = "continuous",
    own_reference: bool = True,
) -> Score:
    """A policy's totals. `actions` is the format of a policy that does not know its own."""
    reference = baselines.reference(model) if own_reference else None
    totals: dict[str, list[float]] = {}
    references, times = [], []
    actions = policy.actions if isinstance(policy, baselines.Policy) else actions
    for played in _played(policy, model, seeds, actions):
        outcomes = played.outcomes
        mode, failed = outcomes["mode"], outcomes["failed"]
        counted = {name: outcomes[name] for name in ("cost", "failed", "latency_s", "energy_j")}
        counted["tasks"] = mode > 0
        counted["local"] = (mode == LOCAL) & ~failed
        counted["offloaded"] = (mode == OFFLOAD) & ~failed
        for name, values in counted.items():
            totals.setdefault(name, []).extend(values.sum(axis=(1, 2)).tolist())
        if reference and reference.follows_policy:
            references += _references(reference, model.config, played)
        times.append(played.decision_time_s)
    rule = model.turns.rule if actions == "discrete" else getattr(policy, "rule", "")
    return Score(
        totals=totals,
        reference=references or None,
        decision_time_s=float(np.mean(times)),
        rule=rule,
    )


def reference_costs(model: Model[Any, Any, Any], seeds: Sequence[int]) -> list[float] | None:
    """The reference of each episode, where one holds for all policies alike."""
    reference = baselines.reference(model)
    if reference is None or reference.follows_policy:
        return None
    batches = _played(baselines.make("random", model), model, seeds, "continuous")
    return [cost for played in batches for cost in _references(reference, model.config, played)]


def about_reference(model: Model[Any, Any, Any]) -> dict[str, str | None]:
    """The labels that go with every gap."""
    reference = baselines.reference(model)
    return {
        "reference": reference.name if reference else None,
        "reference_kind": reference.kind if reference else None,
    }
