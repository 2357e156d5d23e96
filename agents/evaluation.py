"""Comparing policies on identical episodes."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import baselines
from agents import seeds
from agents.rollout import Predictor
from agents.runs import Run
from agents.scoring import about_reference, reference_costs, score
from agents.statistics import summarise
from baselines.catalog import catalog, unwrap
from mec_gym.core.model import Model
from mec_gym.errors import InputError
from mec_gym.registry import make_model, model_type


def find_policy(env: str, policy: Any) -> Any:
    """The stored run, where `policy` is a run folder; else `policy` itself."""
    if not isinstance(policy, str | os.PathLike):
        if not callable(getattr(policy, "predict", None)):
            raise InputError(
                f"{policy!r:.60} has no predict; give a policy, a name or a run folder."
            )
        return policy
    named = policy == "random" or policy in catalog(env).policies
    if not named and (Path(policy).exists() or not isinstance(policy, str) or os.sep in policy):
        return Run.read(Path(policy), env)
    return policy


def make_policy(found: Any, model: Model[Any, Any, Any]) -> Predictor:
    """The policy for what `find_policy` returned."""
    if isinstance(found, Run):
        return found.policy(model)
    return baselines.make(found, model) if isinstance(found, str) else found


def setting_for(
    env: Any, policies: Sequence[Any], settings: Mapping[str, Any]
) -> tuple[Model[Any, Any, Any], str]:
    """The model and format to run in. Without a preset or a config, that of the stored runs."""
    if not isinstance(env, str):
        if settings:
            raise InputError(
                f"Give {sorted(settings)} to gym.make, or pass the environment's name."
            )
        return unwrap(env)
    settings = {
        name: value
        for name, value in settings.items()
        if value is not None or name not in ("preset", "config")
    }
    actions = settings.pop("actions", "continuous")
    configs = [policy.spec.config for policy in policies if isinstance(policy, Run)]
    if configs and not settings.keys() & {"preset", "config"}:
        if any(config != configs[0] for config in configs):
            raise InputError(
                "The runs were trained with different parameters. Say which to compare them on, "
                "with a preset or a scenario file."
            )
        settings["config"] = configs[0]
    return make_model(env, **settings), actions


def labelled(env: str, policies: Any) -> dict[str, Any]:
    """What `find_policy` gives for each policy, under a label of its own."""
    if not isinstance(policies, Mapping):
        listed = policies if isinstance(policies, list | tuple) else [policies]
        policies = {}
        for policy in listed:
            stored = isinstance(policy, str | os.PathLike)
            label = str(policy if stored else getattr(policy, "name", type(policy).__name__))
            policies[f"{label} ({len(policies) + 1})" if label in policies else label] = policy
    return {label: find_policy(env, policy) for label, policy in policies.items()}


def evaluate(
    env: Any,
    policies: Any = None,
    *,
    episodes: int = 20,
    seed: int = 0,
    progress: Callable[[str, float], None] = lambda label, share: None,
    **settings: Any,
) -> list[dict[str, Any]]:
    """Run policies on identical episodes that no training has seen, as ``mec-gym evaluate`` does.

    Args:
        env: An environment's name, or what ``gym.make`` returned.
        policies: A baseline's name, a run folder or any object with ``predict``; a list of those;
            or a dict of them by label. By default, every baseline.
        episodes: How many; episode i is the one of ``env.reset(seed=seed + i)``.
        progress: Told what is being run and the share of the work that is done.
        settings: With a name, the keywords of ``gym.make``. Without ``preset`` or ``config``, run
            folders are evaluated with the parameters that they were trained with.

    Returns:
        One dict a policy, as ``mec-gym evaluate --json`` prints them.
    """
    name = model_type(env).name if isinstance(env, str) else unwrap(env)[0].name
    episode_seeds = seeds.evaluation(seed, episodes)
    found = labelled(name, [] if policies is None else policies)
    model, actions = setting_for(env, list(found.values()), settings)
    found = found or {policy: policy for policy in baselines.names(model)}
    players = {label: make_policy(policy, model) for label, policy in found.items()}
    progress("reference", 0)
    reference = reference_costs(model, episode_seeds)
    rows = []
    for done, (label, policy) in enumerate(players.items(), 1):
        progress(label, done / (len(players) + 1))
        summary = summarise([score(policy, model, episode_seeds, actions)], reference)
        rows.append({"policy": label, **summary, **about_reference(model)})
    return rows
