"""Training settings: data that ships with the package, and a user's changes to it."""

import tomllib
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from mec_gym.core.configuration.parameters import Parameter
from mec_gym.errors import InputError, unknown
from mec_gym.registry import folder


class Algorithm(NamedTuple):
    #: The Stable-Baselines3 class.
    source: str
    #: The sections of a settings file that apply before the algorithm's own.
    inherits: tuple[str, ...] = ()
    #: For a stock agent, the action format of the ordinary environment that it trains on.
    actions: str | None = None


ALGORITHMS = {
    "ppo": Algorithm("stable_baselines3:PPO"),
    "dqn": Algorithm("stable_baselines3:DQN"),
    "a2c": Algorithm("stable_baselines3:A2C"),
    "sac": Algorithm("stable_baselines3:SAC"),
    "masked-ppo": Algorithm("sb3_contrib:MaskablePPO", ("ppo",)),
    "stock-ppo": Algorithm("stable_baselines3:PPO", ("stock",), "continuous"),
    "stock-dqn": Algorithm("stable_baselines3:DQN", ("stock",), "discrete"),
}
#: The settings that are ours, and the limits of the numeric ones.
OWN: dict[str, Parameter | None] = {
    "steps": Parameter("count", limits=(1, 1e12)),
    "copies": Parameter("count", limits=(1, 1e5)),
    "episode_steps": Parameter("count", limits=(0, 1e9)),
    "reward_scale": Parameter("number", limits=(1e-6, 1e6)),
    "anneal": Parameter("flag"),
    "dueling": Parameter("flag"),
    "validations": Parameter("count", limits=(1, 1e4)),
    "validation_episodes": Parameter("count", limits=(1, 1e4)),
    "net_arch": None,
    "activation": None,
}
_SECTIONS = ["all", "stock", *ALGORITHMS]


def _shipped(name: str | None) -> dict[str, Any]:
    file = resources.files(__name__) / f"{name}.toml"
    return tomllib.loads(file.read_text(encoding="utf-8")) if file.is_file() else {}


def read(path: Path) -> dict[str, Any]:
    """A user's settings file."""
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise InputError(f"{path} is not TOML in UTF-8: {error}.") from error


def resolve(env: str, algo: str, changes: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The settings of an algorithm. `changes` holds settings, sections of them, or both."""
    if algo not in ALGORITHMS:
        raise unknown("algorithm", algo, ALGORITHMS)
    sections = ["all", *ALGORITHMS[algo].inherits, algo]
    changes = dict(changes or {})
    for name, value in changes.items():
        if isinstance(value, Mapping) and name not in _SECTIONS and not name.endswith("_kwargs"):
            raise unknown("section of settings", name, _SECTIONS)
    default, tuned = _shipped("default"), _shipped(folder(env))
    layers = [default.get(section, {}) for section in sections]
    if algo in ("a2c", "sac"):  # the discount belongs to the environment
        layers.append({"gamma": {**default["ppo"], **tuned.get("ppo", {})}["gamma"]})
    # A stock agent takes none of the environment's common tuning.
    layers += [tuned.get(section, {}) for section in sections[bool(ALGORITHMS[algo].actions) :]]
    layers.append({name: value for name, value in changes.items() if name not in _SECTIONS})
    layers += [changes.get(section, {}) for section in sections]
    settings = {name: value for layer in layers for name, value in layer.items()}
    for name, parameter in OWN.items():
        if parameter:
            settings[name] = parameter.validate(name, settings[name])
    return settings
