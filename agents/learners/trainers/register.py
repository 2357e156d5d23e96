"""Checking a user's learner, and giving it an entry in the registry."""

import inspect
import re
from collections.abc import Collection, Mapping
from typing import Any

from agents.learners import registry
from agents.learners.registry import ALGORITHMS, SB3_ACTIONS, SHIPPED, VIEW_SECTIONS, Algorithm
from agents.learners.settings.classes import named
from agents.learners.trainers.protocol import decides, lacks
from mec_gym.core.interface import ACTIONS
from mec_gym.core.system.turns import TRACKS
from mec_gym.core.task_view import TASK_ACTIONS, VIEWS
from mec_gym.errors import InputError, unknown
from mec_gym.registry import model_type

_RESERVED = ("all", "none", "baselines", *VIEW_SECTIONS.values())
#: What a class gets for the keywords that are left out, if it is like none of ours.
_USUAL = Algorithm("", object, "task", "discrete")


def _nearest(learner: type, actions: str) -> str:
    """The shipped algorithm of the same family as a class that derives from none of them."""
    if "stable_baselines3:OffPolicyAlgorithm" not in registry.bases(learner):
        return "ppo"
    return "dqn" if actions == "discrete" else "sac"


def _check_name(name: str, learner: type) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][\w-]{0,59}", name, re.ASCII):
        raise InputError(
            f"An algorithm cannot be named {name!r:.60}: give a letter, then letters, digits, '-' "
            "or '_'."
        )
    # A notebook's cell or a plugin may run again, and define its class anew.
    taken = ALGORITHMS.get(name)
    again = taken and not taken.shipped and taken.learner.__qualname__ == learner.__qualname__
    if name in _RESERVED or (taken and not (again or taken.yields)):
        raise InputError(f"The name {name!r} is taken; give your algorithm another.")


def _env_names(envs: Any) -> tuple[str, ...]:
    listed = [envs] if isinstance(envs, str) else envs
    if not (isinstance(listed, Collection) and all(isinstance(env, str) for env in listed)):
        raise InputError(f"envs cannot be {envs!r:.60}: give an environment's name, or a list.")
    return tuple(model_type(env).name for env in listed)


def register(
    name: str,
    learner: type,
    *,
    like: str | None = None,
    view: str | None = None,
    actions: str | None = None,
    settings: Mapping[str, Any] | None = None,
    envs: str | Collection[str] | None = None,
    rule: str | None = None,
    track: str | None = None,
    any_size: bool | None = None,
) -> None:
    """Add your own algorithm to ``train``, ``benchmark``, ``sweep`` and ``suite``.

    Args:
        name: What ``--algo`` and run folders call it.
        learner: A Stable-Baselines3 class, or a class with the methods of `agents.Learner`.
        like: The shipped algorithm that it is a variant of. It gets all of that one's settings,
            with ``--long`` too, and its value of each keyword that is left out here.
        view: ``task`` for one task's features a step, which is the default, or ``slot`` for the
            ordinary environment.
        actions: The action format. By default that of the shipped algorithm that the class derives
            from, or else ``discrete``.
        settings: Its own settings and their defaults, which ``--tune`` can change. In the task
            view, a Stable-Baselines3 class starts from those of the nearest shipped algorithm. A
            subclass of one of our own learners starts from that one's.
        envs: The environments that it is made for, if not for all. Their benchmarks then train it
            by default, and the others refuse it.
        rule: The part of a decision that it leaves to a fixed rule or a solver. Results show it.
        track: ``raw`` by default, ``assisted`` if a solver scores its candidates, or ``features``
            if it makes features of its own by hand. The view that it trains on can raise its
            track, and never lower it.
        any_size: With ``view="slot"``, its weights fit every size of a model, as those of
            `agents.GraphNetwork` do. Its runs then act at other sizes too.

    Examples:
        >>> agents.register("gentle-ppo", PPO, settings={"clip_range": 0.1})
        >>> agents.register("wide", agents.GraphPPO, like="graph-ppo", settings={"width": 64})
    """
    if not inspect.isclass(learner):
        raise InputError(f"{learner!r:.60} is not a class. Register the class, not an object.")
    _check_name(name, learner)
    ancestor = registry.ancestor(learner)
    is_sb3 = "stable_baselines3:BaseAlgorithm" in registry.bases(learner)
    fitting = [each.name for each in SHIPPED.values() if each.is_sb3 or not is_sb3]
    if like is not None and like not in fitting:
        raise unknown(f"algorithm for {learner.__name__} to be like", like, fitting)
    original = SHIPPED[like] if like else ancestor
    # A class that names its view, and nothing that it is like, describes itself.
    usual = original if original and (like or view is None) else _USUAL
    view = usual.view if view is None else view
    track = usual.track if track is None else track
    rule = usual.rule if rule is None else rule
    if view not in VIEWS:
        raise unknown("view", view, VIEWS)
    if track not in TRACKS:
        raise unknown("track", track, TRACKS)
    missing = (
        sorted(getattr(learner, "__abstractmethods__", ())) if is_sb3 else lacks(learner, view)
    )
    if missing:
        raise InputError(
            f"{learner.__name__} cannot be a learner: it lacks {', '.join(missing)}. Add what is "
            "missing, as agents.Learner describes it, or give a Stable-Baselines3 algorithm."
        )
    takes = ancestor.takes if ancestor else SB3_ACTIONS if is_sb3 else ACTIONS
    if decides(learner, view):  # of all formats, this one can express every decision
        takes, actions = ("continuous",), actions or "continuous"
    valid = [each for each in takes if view == "slot" or each in TASK_ACTIONS]
    actions = actions or (original or _USUAL).actions
    if actions not in valid:
        raise unknown(f"action format for {learner.__name__} in the {view} view", actions, valid)
    if not isinstance(settings, Mapping | None):
        raise InputError(f"settings cannot be {settings!r:.60}: give a dict of defaults by name.")
    if not isinstance(rule, str):
        raise InputError(f"rule cannot be {rule!r:.60}: say in words what the rule decides.")
    inherits = original.name if original else None
    if is_sb3 and not like:
        inherits = (inherits or _nearest(learner, actions)) if view == "task" else None
    ALGORITHMS[name] = Algorithm(
        name,
        learner,
        view,
        actions,
        takes,
        inherits,
        named(settings or {}),
        is_sb3,
        before=(original or _USUAL).before,
        envs=usual.envs if envs is None else _env_names(envs),
        rule=rule,
        track=track,
        any_size=(original or _USUAL).any_size if any_size is None else any_size,
        shipped=False,
    )
