"""Comparing policies on identical episodes."""

import contextlib
import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import baselines
from agents.evaluation import seeds
from agents.evaluation.episodes import Predictor
from agents.evaluation.naming import Baseline, parse_policies
from agents.evaluation.policies import every_baseline, is_away, make_policy, setting_for
from agents.evaluation.scores import about_reference, reference_costs, score
from agents.evaluation.statistics import summarise
from agents.evaluation.trace import Recorder, trace_file
from agents.evaluation.wrappers import behind_wrappers, step_limit
from agents.learners.agent import as_policy, has_graph_policy
from agents.learners.pretrained import Pretrained
from agents.storage.runs import Run
from baselines.catalog import unwrap, view_of
from baselines.policy import DecidingPolicy
from mec_gym.core.system.model import Model
from mec_gym.core.task_view import VIEWS
from mec_gym.errors import unknown
from mec_gym.registry import model_type


def player(member: Any, model: Model[Any, Any, Any], env: Any, view: str) -> Predictor:
    """Our policies read the bare observation. A user's object sees what `env` shows."""
    if isinstance(member, baselines.Policy):
        member = member.without_wrappers()
    if isinstance(member, DecidingPolicy) and member.view == "task":
        rounded = DecidingPolicy(member.name, member.model, member.decide_by_turns)
        rounded.tuned, rounded.rule = member.tuned, member.model.turns.rule
        rounded.track, rounded.learning = member.track, member.learning
        return rounded
    if has_graph_policy(member) or (isinstance(member, baselines.Policy) and member.view == "task"):
        return as_policy(member, model)
    if isinstance(member, Baseline | Pretrained | Run | baselines.Policy):
        return make_policy(member, model)
    if view == "task":
        return as_policy(behind_wrappers(member, env), model)
    return behind_wrappers(make_policy(member, model), env)


def _limited(model: Model[Any, Any, Any], env: Any, by_turns: bool) -> Model[Any, Any, Any]:
    """The model with the episodes that a ``TimeLimit`` around it leaves."""
    limit = None if isinstance(env, str) else step_limit(env)
    slots = limit and max(limit // (model.turns.n_turns if by_turns else 1), 1)
    if not slots or slots >= model.config.episode_steps:
        return model
    return model.with_config(model.config.replace(episode_steps=slots))


def evaluate(
    env: Any,
    policies: Any = None,
    *,
    episodes: int = 20,
    seed: int = 0,
    progress: Callable[[str, float], None] = lambda label, share: None,
    trace: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> list[dict[str, Any]]:
    """Run policies on identical episodes that no training has seen, as ``mec-gym evaluate`` does.

    Args:
        env: An environment's name, or what ``gym.make`` returned. Its view, format and wrappers
            apply to the user's own objects; a wrapper that cannot be applied is refused.
        policies: A baseline (``"lodco"``, ``"lodco:v=3e-4"``), ``"pretrained-ppo"``, a run folder
            or any object with ``predict``; a list of those; or a dict of them by label, in which a
            list holds the seeds of one agent. By default, every baseline.
        episodes: How many to play.
        seed: Episode i is the one of ``env.reset(seed=seed + i)``.
        progress: Told what is being run and the share of the work that is done.
        trace: A CSV file to write, with one row for each task that each policy met.
        **settings: With a name, the keywords of ``gym.make``. Without ``preset`` or ``config``, run
            folders are evaluated with the parameters that they were trained with.

    Returns:
        One dict a policy, as ``mec-gym evaluate --json`` prints them.

    Examples:
        >>> rows = agents.evaluate("SingleCell", ["optimal", "all-local"], episodes=2)
        >>> rows[1]["policy"], rows[1]["gap"] > 0
        ('all-local', True)
    """
    name = model_type(env).name if isinstance(env, str) else unwrap(env)[0].name
    view = settings.pop("view", "slot") if isinstance(env, str) else view_of(env)
    if view not in VIEWS:
        raise unknown("view", view, VIEWS)
    episode_seeds = seeds.evaluation(seed, episodes)
    found = parse_policies(name, [] if policies is None else policies)
    model, actions = setting_for(env, found, settings)
    if view == "slot" or not model.turns.independent_slots:
        model = _limited(model, env, by_turns=view == "task" or actions == "discrete")
    found, players = found or every_baseline(model), {}
    for done, (label, members) in enumerate(found.items()):
        progress("preparing", done / len(found))  # some baselines are tuned now
        players[label] = [player(member, model, env, view) for member in members]
    rows = []
    with contextlib.ExitStack() as stack:
        record: Recorder = lambda label, run, played: None  # noqa: E731
        if trace is not None:
            record = stack.enter_context(trace_file(Path(trace), model))
        progress("reference", 0)
        reference = reference_costs(model, episode_seeds)
        for done, (label, members) in enumerate(players.items(), 1):
            progress(label, done / (len(players) + 1))
            scores = [
                score(
                    each,
                    model,
                    episode_seeds,
                    actions,
                    record=functools.partial(record, label, i),
                    beside_random=is_away(found[label][i], model),
                )
                for i, each in enumerate(members)
            ]
            for each, member in zip(scores, found[label], strict=True):
                if steps := getattr(member, "num_timesteps", None):  # Stable-Baselines3 has these
                    each["track"], each["learning"] = each.get("track", "raw"), {"steps": steps}
            rows.append({"policy": label, **summarise(scores, reference), **about_reference(model)})
    return rows
