"""Gymnasium's ``max_episode_steps``, which can shorten an episode and cannot lengthen it."""

import math
import numbers
import sys
import warnings
from typing import Any

from mec_gym.core.interface import Interface
from mec_gym.errors import InputError


def limit_of_make() -> Any:
    """The limit that ``gym.make`` is about to put around the environment whose constructor asks.

    Gymnasium tells an environment nothing of it, so it is read from the call itself.
    """
    caller = sys._getframe(2)
    if caller.f_globals.get("__name__") != "gymnasium.envs.registration":
        return None
    registered = getattr(caller.f_locals.get("env_spec"), "max_episode_steps", None)
    return caller.f_locals.get("max_episode_steps") or registered


def checked_limit(limit: Any, interface: Interface) -> float:
    """The steps that an episode may take, with a warning if it ends before them anyway."""
    if limit is None or limit == -1:
        return math.inf
    if not isinstance(limit, numbers.Integral) or int(limit) < 1:
        raise InputError(f"max_episode_steps cannot be {limit!r:.60}: give a whole number from 1.")
    model, steps = interface.model, int(limit)
    turns = interface.steps_per_slot
    length = model.config.episode_steps * turns
    if steps > length:
        warnings.warn(
            f"{model.name} ends after {length} steps, before max_episode_steps={steps}. "
            f"For episodes that long, pass episode_steps={math.ceil(steps / turns)}.",
            stacklevel=4,
        )
    return steps
