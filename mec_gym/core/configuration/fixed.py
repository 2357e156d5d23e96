"""An environment keeps its parameters, so an attempt to set one must not pass unnoticed."""

import sys
import warnings
from typing import Any

from mec_gym.core.configuration.config import Config, cannot_set

_SETTINGS = ("model", "config", "preset", "view", "actions")
#: The modules of the wrappers that ``gym.make`` and Stable-Baselines3 add by themselves.
_WRAPPERS = ("gymnasium.wrappers.common", "stable_baselines3.common.monitor")


def would_change(env: Any, name: str, value: Any) -> bool:
    """Whether this is another value for something that `env` takes only when it is made."""
    if not isinstance(config := getattr(env, "config", None), Config):
        return False
    if name in _SETTINGS:
        return value is not getattr(env, name, None)
    if name not in type(config).model_fields:
        return False
    # An attribute of the environment itself may happen to be named like a user's parameter.
    present = getattr(config, name)
    return value is not present and getattr(env, name, present) is present


class FixedSettings:
    """Refuses a new parameter, ``config`` or ``model``. A constructor sets ``config`` last."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name[0] != "_" and would_change(self, name, value):
            raise cannot_set(name)
        super().__setattr__(name, value)


def warn_of_wrappers(env: Any) -> None:
    """Look for settings on the wrappers around the environment whose ``reset`` asks.

    Stable-Baselines3's ``set_attr`` writes onto the outermost wrapper, and an environment is told
    nothing of its wrappers. So they are read from the calls to ``reset``.
    """
    caller: Any = sys._getframe(1).f_back
    while caller and caller.f_code.co_name == "reset":
        own = vars(caller.f_locals["self"]) if caller.f_globals.get("__name__") in _WRAPPERS else {}
        for name in own:
            is_known = name in _SETTINGS or name in vars(env.config)
            if is_known and would_change(env, name, own[name]):
                warnings.warn(f"A wrapper's {name} is ignored. {cannot_set(name)}", stacklevel=2)
        caller = caller.f_back
