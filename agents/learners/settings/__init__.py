"""Training settings: data that ships with the package, and a user's changes to it."""

import inspect
import math
import tomllib
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from agents.learners.classes import named
from agents.learners.registry import ALGORITHMS, VIEW_SECTIONS, Algorithm, algorithm
from agents.storage.files import damaged
from mec_gym.core.configuration.config import Config
from mec_gym.core.configuration.parameters import Parameter
from mec_gym.errors import InputError, unknown
from mec_gym.registry import folder

REWARD_SCALE = Parameter("number", limits=(1e-6, 1e6))
#: The settings of every run, and their limits.
OWN = {
    "steps": Parameter("count", limits=(0, 1e12)),
    "copies": Parameter("count", limits=(1, 1e5)),
    "episode_steps": Parameter("count", limits=(0, 1e9)),
    "reward_scale": REWARD_SCALE,
    "centre_rewards": Parameter("flag"),
    "random_starts": Parameter("flag"),
    "long_run": Parameter("flag"),
    "twin_copies": Parameter("count", limits=(1, 1e4)),
    "move_levels": Config.parameters()["action_levels"],
    "turns_version": Parameter("count", limits=(1, 1e6)),
    "validations": Parameter("count", limits=(1, 1e4)),
    "validation_episodes": Parameter("count", limits=(1, 1e4)),
}
#: Ours too, for a Stable-Baselines3 class.
NETWORK = {
    "anneal": Parameter("flag"),
    "dueling": Parameter("flag"),
    "per_server": Parameter("flag"),
    "priced": Parameter("flag"),
    "quoted": Parameter("flag"),
    "net_arch": None,
    "activation": None,
}
#: These are off unless they are given, as in the runs that were stored before they existed.
_OFF = {
    "centre_rewards",
    "long_run",
    "move_levels",
    "random_starts",
    "turns_version",
    "twin_copies",
}
_OFF |= {"per_server", "priced", "quoted"}
#: The arguments of a Stable-Baselines3 class that the run gives.
_RESERVED = {"self", "env", "seed", "device", "verbose", "tensorboard_log", "_init_setup_model"}


def _shipped(*path: str | None) -> dict[str, Any]:
    file = resources.files(__name__).joinpath(f"{'/'.join(map(str, path))}.toml")
    return tomllib.loads(file.read_text(encoding="utf-8")) if file.is_file() else {}


def _flagged(env: str, config: Config | None, *place: str) -> dict[str, Any]:
    """The environment's file that is named after a flag which is on, if there is one."""
    flags = [name for name, value in config or () if value is True]
    return next(filter(None, (_shipped(*place, f"{folder(env)}.{flag}") for flag in flags)), {})


def _special(env: str, config: Config | None, is_long: bool) -> dict[str, Any]:
    """What goes on top of the environment's own file: the long settings, or a flag's."""
    if is_long:
        return _flagged(env, config, "long") or _shipped("long", folder(env))
    return _flagged(env, config)


def read(path: Path) -> dict[str, Any]:
    """A user's settings file."""
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise InputError(f"{path} is not TOML in UTF-8: {error}.") from error


def arguments(subclass: type) -> dict[str, Any]:
    """A constructor's parameters and defaults, with those that it passes on to its bases."""
    found: dict[str, Any] = {}
    for constructor in (vars(base).get("__init__") for base in subclass.__mro__[:-1]):
        if constructor:
            parameters = inspect.signature(constructor).parameters.values()
            fixed = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
            found = {p.name: p.default for p in fixed if p.name not in _RESERVED} | found
            if not any(p.kind is p.VAR_KEYWORD for p in parameters):
                break
    return found


def _valid(entry: Algorithm) -> list[str]:
    if entry.is_sb3:
        return [*OWN, *NETWORK, "policy", *arguments(entry.learner)]
    return [*OWN, *["gamma"] * (entry.view == "task"), *entry.settings]


def _defaults(env: str, entry: Algorithm, special: Mapping[str, Any]) -> dict[str, Any]:
    sections = ["all", VIEW_SECTIONS[entry.view]]
    if entry.inherits:
        sections += [algorithm(entry.inherits).inherits or "", entry.inherits]
    files, valid = (_shipped("default"), _shipped(folder(env)), special), _valid(entry)
    layers = [file.get(section, {}) for file in files for section in (*sections, entry.name)]
    shipped = {name: value for layer in layers for name, value in layer.items() if name in valid}
    return shipped | dict(entry.settings)


def _changes(entry: Algorithm, changes: Mapping[str, Any], valid: list[str]) -> dict[str, Any]:
    """A user's settings for this algorithm: the plain ones, and then those of its sections."""
    known = ["all", *VIEW_SECTIONS.values(), *ALGORITHMS]
    plain = {}
    for name, value in changes.items():
        if not isinstance(value, Mapping):
            plain[name] = value
        elif name not in known:
            if name not in valid and not name.endswith("_kwargs"):
                raise unknown("section of settings", name, known)
            plain[name] = value
    inherited = entry.inherits if entry.shipped else None
    for section in ("all", VIEW_SECTIONS[entry.view], inherited or "", entry.name):
        part = changes.get(section)
        for name, value in part.items() if isinstance(part, Mapping) else ():
            # A file's [all] may hold settings that only a Stable-Baselines3 class has.
            if name in valid or name not in NETWORK or section == entry.name:
                plain[name] = value
    return plain


def _like(name: str, value: Any, default: Any) -> Any:
    """Where the default is a number, text is a mistake, and ``1e3`` may stand for a count."""
    if isinstance(default, int | float) and isinstance(value, str):
        raise InputError(f"{name} cannot be {value!r}: give a value such as {default}.")
    whole = type(default) is int and isinstance(value, float) and value.is_integer()
    return int(value) if whole else value


def resolve(
    env: str,
    algo: str,
    changes: Mapping[str, Any] | None = None,
    stored: Mapping[str, Any] | None = None,
    config: Config | None = None,
) -> dict[str, Any]:
    """The settings of an algorithm, as JSON can hold them.

    `changes` holds settings, sections of them, or both. A resumed run gives those that it `stored`
    in place of the defaults, which a later release may have changed. The defaults follow the flags
    of `config`, and with ``long_run`` they are the long ones.
    """
    entry = algorithm(algo)
    valid = _valid(entry)
    changed = _changes(entry, named(changes or {}), valid)
    is_long = OWN["long_run"].validate("long_run", changed.get("long_run", False))
    settings = dict(stored or _defaults(env, entry, _special(env, config, is_long)))
    for name, value in changed.items():
        # A user's feature extractor goes beside the shipped keywords of the policy.
        merges = name == "policy_kwargs" and value and isinstance(value, Mapping)
        settings[name] = {**settings.get(name, {}), **value} if merges else value
    for name in settings.keys() - valid:
        raise unknown(f"{algo} setting", name, valid)
    defaults = (arguments(entry.learner) if entry.is_sb3 else {"gamma": 0.0}) | {**entry.settings}
    for name in settings.keys() & defaults.keys() - OWN.keys():
        settings[name] = _like(name, settings[name], defaults[name])
    for name, parameter in (OWN | NETWORK).items():
        if parameter and name in settings and (entry.is_sb3 or name in OWN):
            settings[name] = parameter.validate(name, settings[name])
    if "twin_copies" in settings and "twin_copies" not in changed:  # it fits a user's copies
        settings["twin_copies"] = math.gcd(settings["twin_copies"], settings["copies"])
    return settings


def check_stored(entry: Algorithm, settings: Mapping[str, Any], path: Path) -> None:
    for name in (*OWN, *(NETWORK if entry.is_sb3 else ())):
        if name not in settings and name not in _OFF:
            raise damaged(path, f"the setting {name!r} is missing")
