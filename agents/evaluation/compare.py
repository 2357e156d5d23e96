"""Comparing policies on identical episodes."""

from collections.abc import Callable
from typing import Any

import baselines
from agents.evaluation import seeds
from agents.evaluation.policies import labelled, make_policy, setting_for
from agents.evaluation.scores import about_reference, reference_costs, score
from agents.evaluation.statistics import summarise
from baselines.catalog import unwrap
from mec_gym.registry import model_type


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
