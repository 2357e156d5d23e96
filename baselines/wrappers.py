"""The wrappers around an environment, whether Gymnasium's or Stable-Baselines3's."""

import contextlib
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import WrapperSpec, load_env_creator

#: They change neither what a policy sees nor what its actions do. Costs come from ``info``.
_HARMLESS = {
    *("OrderEnforcing", "PassiveEnvChecker", "Autoreset", "TimeLimit", "ActionMasker"),
    *("Monitor", "VecMonitor", "RecordEpisodeStatistics", "VecCheckNan", "DictInfoToList"),
    *("NormalizeReward", "TransformReward", "ClipReward"),
    *("RecordVideo", "VecVideoRecorder", "RenderCollection", "HumanRendering"),
}


def layers(env: Any, copies: int | None = 1) -> Iterator[Any]:
    """The wrappers from the outside in. Of one in another process there is only its spec.

    Where each copy in a batch has its own, they are those of the first `copies`; None is all.
    """
    parts = getattr(env, "__dict__", {})
    if (inner := parts.get("venv") or parts.get("env")) is not None:
        yield env
        yield from layers(inner, copies)
    elif "processes" in parts:
        for spec in env.get_attr("spec")[:copies]:
            yield from spec.additional_wrappers if spec else ()
    else:
        for each in parts.get("envs", ())[:copies]:
            yield from layers(each, copies)


def name_of(layer: Any) -> str:
    return layer.name if isinstance(layer, WrapperSpec) else type(layer).__name__


def class_of(layer: Any) -> Any:
    if isinstance(layer, WrapperSpec):
        with contextlib.suppress(ImportError, AttributeError):  # a class inside a function
            return load_env_creator(layer.entry_point)
    return type(layer)


def is_only(wrapper: type, *kinds: type) -> bool:
    """It is one of these kinds of wrapper, and keeps no state from step to step."""
    return any(
        issubclass(wrapper, kind)
        and all(getattr(wrapper, method) is getattr(kind, method) for method in ("step", "reset"))
        for kind in kinds
    )


def is_harmless(layer: Any) -> bool:
    """It is known to leave observations and actions alone."""
    plain = gym.Wrapper, gym.RewardWrapper, gym.vector.VectorRewardWrapper
    only_rewards = getattr(layer, "__dict__", {}).get("norm_obs") is False
    return only_rewards or name_of(layer) in _HARMLESS or is_only(class_of(layer), *plain)
