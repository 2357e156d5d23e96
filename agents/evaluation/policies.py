"""From what a user calls a policy to the policy, and to the model that it runs in."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import baselines
from agents.evaluation.episodes import Predictor
from agents.storage.runs import Run
from baselines.catalog import catalog, unwrap
from mec_gym.core.system.model import Model
from mec_gym.errors import InputError
from mec_gym.registry import make_model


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
        from agents.learners.build import stored_agent

        return stored_agent(found, model)
    if isinstance(found, str):
        return baselines.make(found, model)
    seen = getattr(getattr(found, "observation_space", None), "shape", None)
    if model.turns_type and seen == (model.turns.n_features,) != (model.observation.size,):
        raise InputError(
            f"This {type(found).__name__} was trained in the task view. Evaluate "
            "agents.as_policy(network, env)."
        )
    return found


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


def load(folder: str | os.PathLike[str], env: Any = None) -> baselines.Policy:
    """A trained agent, as a policy with ``predict`` on the ordinary environment's observation.

    Args:
        folder: A run folder.
        env: The environment to act in, which may differ in size and parameters from the training's.
            By default, the training's.
    """
    from agents.learners.build import stored_agent

    run = Run.read(Path(folder), None if env is None else unwrap(env)[0].name)
    return stored_agent(
        run, make_model(run.spec.env, config=run.spec.config) if env is None else env
    )
