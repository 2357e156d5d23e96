"""What an environment's wrappers mean for an evaluation, which plays on the native batch."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from agents.learners.agent import action_and_memory, own_normalizer
from baselines.wrappers import is_harmless, is_only, layers, name_of
from mec_gym.errors import InputError

Transform = Callable[[Any], Any]


def step_limit(env: Any) -> int | None:
    """The steps after which a ``TimeLimit``, or a batch's own limit, ends an episode."""
    limits = [
        each._max_episode_steps for each in layers(env) if isinstance(each, gym.wrappers.TimeLimit)
    ]
    limits.append(getattr(getattr(env, "unwrapped", env), "max_episode_steps", None) or -1)
    return min((limit for limit in limits if limit > 0), default=None)


def _frozen(wrapper: Any, observation: Any) -> Any:
    """Running statistics must not learn from the evaluation, nor change for the user."""
    if not getattr(wrapper, "update_running_mean", False):
        return wrapper.observation(observation)
    wrapper.update_running_mean = False
    try:
        return wrapper.observation(observation)
    finally:
        wrapper.update_running_mean = True


class Wrapped:
    """A user's policy behind the wrappers that it was trained under."""

    def __init__(self, policy: Any, observe: list[Transform], act: list[Transform]) -> None:
        self._policy, self._observe, self._act = policy, observe, act

        @functools.wraps(policy.predict)  # callers read its keywords
        def predict(observation: Any, *args: Any, **keywords: Any) -> Any:
            return self._predict(observation, *args, **keywords)

        self.predict = predict

    def _predict(self, observation: Any, *args: Any, **keywords: Any) -> tuple[Any, Any]:
        if np.ndim(observation) > 1:
            raise ValueError("A wrapper takes one observation at a time")
        for transform in self._observe:
            observation = transform(observation)
        action, memory = action_and_memory(self._policy.predict(observation, *args, **keywords))
        for transform in self._act:
            action = transform(action)
        return action, memory


def behind_wrappers(policy: Any, env: Any) -> Any:
    """The policy as the bare environment must call it. `env` may be a name, which has none.

    A Stable-Baselines3 model that holds its ``VecNormalize`` gets that, unless `env` has wrappers.
    """
    observe: list[Transform] = []
    act: list[Transform] = []
    for layer in layers(env):
        if is_harmless(layer):
            continue
        if inspect.getattr_static(layer, "normalize_obs", None):
            observe.insert(0, layer.normalize_obs)
        elif is_only(type(layer), gym.ObservationWrapper):
            observe.insert(0, functools.partial(_frozen, layer))
        elif is_only(type(layer), gym.ActionWrapper):
            act.append(layer.action)
        else:
            raise InputError(
                f"An evaluation cannot apply the wrapper {name_of(layer)}: it takes VecNormalize, "
                "and plain observation and action wrappers of a single environment. Do its work "
                "inside your policy's predict, and pass the environment without it."
            )
    if not observe and (normalize := own_normalizer(policy)):
        observe = [normalize]
    return Wrapped(policy, observe, act) if observe or act else policy
