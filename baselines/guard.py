"""Keeps a policy from playing through a wrapper that changes its observations or its actions.

The check is made as the policy plays, and on the numbers themselves. So a wrapper of the user's own
that only watches is no obstacle, nor is one that the caller goes around.
"""

import copy
import functools
import warnings
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import WrapperSpec
from gymnasium.error import ResetNeeded

from baselines.wrappers import class_of, is_harmless, is_only, layers, name_of
from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError

_ON_ACTIONS = gym.ActionWrapper, gym.vector.VectorActionWrapper
_ON_OBSERVATIONS = gym.ObservationWrapper, gym.vector.VectorObservationWrapper
_REMEDY = (
    "Make the environment without that wrapper for this policy, or give both to agents.evaluate, "
    "which plays it on the bare environment."
)


def _bare_observations(env: Any) -> Array | None:
    """What the environment shows beneath its wrappers, as a batch; None before a reset."""
    inner = env.unwrapped
    try:
        if shards := getattr(inner, "shards", None) or getattr(inner, "_shards", None):
            return np.asarray(shards.gather(lambda interface: interface.observe()))
        each = inner.get_attr("_interface") if hasattr(inner, "get_attr") else [inner._interface]
        return np.concatenate([interface.observe() for interface in each])
    except (ResetNeeded, AttributeError):
        return None


def _is_among(observation: Any, bare: Array) -> bool:
    """Whether each observation given is one of `bare`, and there are no more of them."""
    try:
        rows = np.atleast_2d(np.asarray(observation, np.float32))
    except (TypeError, ValueError):
        return False
    return len(rows) <= len(bare) and {r.tobytes() for r in rows} <= {r.tobytes() for r in bare}


def _changes_actions(layer: Any, env: Any, bare: spaces.Space[Any]) -> bool:
    """Whether an action of the `bare` space arrives as another one, or does not fit."""
    plain = is_only(class_of(layer), *_ON_ACTIONS)
    if name_of(layer) == "ClipAction":
        return False
    if isinstance(layer, WrapperSpec):  # it is in another process, so it cannot be tried
        rescales = name_of(layer) == "RescaleAction"
        return env.unwrapped.get_attr("action_space")[0] != bare if rescales else plain
    if not plain:
        inner = vars(layer).get("venv") or layer.env
        return bool(layer.action_space != inner.action_space)
    space = copy.deepcopy(layer.unwrapped.action_space)
    space.seed(0)
    change = layer.action if isinstance(layer, gym.ActionWrapper) else layer.actions
    flat: Any = functools.partial(spaces.flatten, space)
    try:
        actions = (space.sample() for _ in range(16))
        return not all(np.allclose(flat(a), flat(change(a)), atol=1e-6) for a in actions)
    except Exception:  # whatever a wrapper does with an action that it was not made for
        return True


class WrapperGuard:
    """The wrappers of a policy's environment that may stand in its way. Without `env`, none do."""

    def __init__(self, env: Any = None, actions: Any = None) -> None:
        self._suspects = [layer for layer in layers(env, None) if not is_harmless(layer)]
        self._env, self._actions = env if self._suspects else None, actions
        self._on_observations = [
            layer for layer in self._suspects if not is_only(class_of(layer), *_ON_ACTIONS)
        ]

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """A pickled policy leaves its environment behind."""
        return WrapperGuard, ()

    @functools.cached_property
    def _on_actions(self) -> list[Any]:
        return [each for each in self._suspects if _changes_actions(each, self._env, self._actions)]

    def check_actions(self, policy: str) -> None:
        if self._on_actions:
            raise InputError(
                f"{policy} gives the bare environment's actions, and the wrapper "
                f"{name_of(self._on_actions[0])} changes them. {_REMEDY}"
            )

    def check_observation(self, policy: str, observation: Any) -> None:
        if not self._on_observations:
            return
        bare = _bare_observations(self._env)
        if bare is not None and _is_among(observation, bare):
            return
        known = [
            layer
            for layer in self._on_observations
            if issubclass(class_of(layer), _ON_OBSERVATIONS) or "norm_obs" in vars(layer)
        ]
        names = " or ".join(dict.fromkeys(map(name_of, known or self._on_observations)))
        if bare is None and not known:
            warnings.warn(
                f"{policy} is playing outside the environment that it was made with, so it cannot "
                f"check that the wrapper {names} leaves observations alone. If it does, make the "
                "policy with env.unwrapped.",
                stacklevel=3,
            )
            return
        raise InputError(
            f"{policy} reads the bare environment's observation, and got another one under the "
            f"wrapper {names}. {_REMEDY} If you do mean it to read these numbers as they are, make "
            "it with a bare environment."
        )
