"""Training settings: data that ships with the package, and a user's changes to it."""

import copy
import inspect
import math
import tomllib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from agents.learners.registry import ALGORITHMS, VIEW_SECTIONS, Algorithm, algorithm
from agents.learners.settings import draw, shipped
from agents.learners.settings.classes import named
from agents.storage.files import damaged
from mec_gym.core.configuration.config import Config
from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.system.model import Model
from mec_gym.errors import InputError, unknown
from mec_gym.registry import make_model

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
    "draw_groups": Parameter("count", limits=(1, 1e4)),
    "move_levels": Config.parameters()["action_levels"],
    "turns_version": Parameter("count", limits=(1, 1e6)),
    "validations": Parameter("count", limits=(1, 1e4)),
    "validation_episodes": Parameter("count", limits=(1, 1e4)),
}
#: Ours too, for a Stable-Baselines3 class.
NETWORK = {
    "anneal": Parameter("flag"),
    "double_q": Parameter("flag"),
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
    "draw_groups",
    "long_run",
    "move_levels",
    "random_starts",
    "turns_version",
    "twin_copies",
}
_OFF |= {"double_q", "per_server", "priced", "quoted"}
#: These mean nothing to a Stable-Baselines3 class on the graph network.
_OF_TURNS = ("centre_rewards", "move_levels", "turns_version")
#: The arguments of a Stable-Baselines3 class that the run gives.
_RESERVED = {"self", "env", "seed", "device", "verbose", "tensorboard_log", "_init_setup_model"}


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
    if entry.is_on_graph:
        return [*(name for name in OWN if name not in _OF_TURNS), "draw", *entry.defaults]
    if entry.is_sb3:
        return [*OWN, "draw", *NETWORK, "policy", *arguments(entry.learner)]
    return [*OWN, "draw", *["gamma"] * (entry.view == "task"), *entry.defaults]


def setting_names(algo: str) -> list[str]:
    """Those that the algorithm has in either view."""
    return [*_valid(algorithm(algo)), *_valid(algorithm(algo, "slot"))]


def with_setting(changes: Mapping[str, Any], name: str, value: Any) -> dict[str, Any]:
    """A user's changes with one more on top. `name` may have a section, as ``ppo.gamma`` does."""
    changed = copy.deepcopy(dict(changes))
    section, _, key = name.rpartition(".")
    for part in changed.values():  # an algorithm's section would go on top of the later value
        if isinstance(part, dict):
            part.pop(section or key, None)
    if not section:
        return changed | {key: value}
    held = changed[section] = changed.get(section) or {}
    for table in held if isinstance(held, list) else [held]:
        if not isinstance(table, dict):
            raise InputError(
                f"--tune {name} cannot go with {section}={held!r:.60}. Leave one of them out."
            )
        table[key] = value
    return changed


def _merged(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """A later layer goes on top of an earlier one."""
    return copy.deepcopy({name: value for layer in layers for name, value in layer.items()})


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


def _yield_to_user(settings: dict[str, Any], changed: Mapping[str, Any], config: Config) -> None:
    """Drop a shipped draw that goes against what a user gave. Then one group is enough."""
    if "draw" not in changed and draw.goes_against(settings["draw"], config):
        settings["draw"] = []
    if not settings["draw"] and "copies" not in changed:
        settings["copies"] //= math.gcd(
            settings.get("draw_groups", draw.GROUPS), settings["copies"]
        )


def asked_track(algo: str, changes: Mapping[str, Any] | None) -> str | None:
    """The track that a user's settings name, unless the algorithm has a setting of that name."""
    valid = _valid(entry := algorithm(algo))
    return None if "track" in valid else _changes(entry, changes or {}, valid).get("track")


def view_for(model: Model[Any, Any, Any], algo: str, changes: Mapping[str, Any] | None) -> str:
    """The view of a new run. On the raw track, ``ppo`` and ``dqn`` decide whole slots.

    They stay in the task view if they are given what only that has, such as ``net_arch``.
    """
    entry, track = algorithm(algo), asked_track(algo, changes)
    if not entry.on_raw_track or model.turns_version or track not in (None, "raw"):
        return entry.view
    if model.turns_type:
        return "slot" if track else "task"
    changed, valid = _changes(entry, changes or {}, _valid(entry)), _valid(entry)
    needs = [name for name in changed if name in {*valid} - {*_valid(algorithm(algo, "slot"))}]
    needs += ["[task]"] * bool((changes or {}).get("task"))
    drawn = draw.extremes(draw.checked(changed.get("draw", []), model.config), model.config)
    if any(model.with_config(each).observation.size != model.observation.size for each in drawn):
        needs.append("a drawn size")
    if needs:
        warnings.warn(
            f"With {', '.join(needs)}, {algo} trains in the automatic task view, where it learns "
            "less well. Leave that out to train it on the graph network.",
            stacklevel=2,
        )
    return "task" if needs else "slot"


def resolve(
    env: str,
    algo: str,
    changes: Mapping[str, Any] | None = None,
    stored: Mapping[str, Any] | None = None,
    config: Config | None = None,
    view: str | None = None,
) -> dict[str, Any]:
    """The settings of an algorithm, as JSON can hold them.

    From the bottom up, they are the `shipped.layers`, those that a user registered it with, and the
    `changes`, which hold settings, sections of them, or both. A resumed run gives those that it
    `stored` in place of the first two, which a later release may have changed.
    """
    entry = algorithm(algo, view)
    valid = _valid(entry)
    registered = {} if entry.shipped else entry.settings
    changed = _changes(algorithm(algo), named(changes or {}), valid)
    is_long = OWN["long_run"].validate("long_run", {**registered, **changed}.get("long_run", False))
    if (track := asked_track(algo, changes)) is not None:
        del changed["track"]
    layers = shipped.layers(entry, env, config, track if entry.view == "task" else None, is_long)
    ours = {name: value for name, value in _merged(*layers).items() if name in valid}
    start = stored or _merged(ours, registered)
    for name, old in entry.before.items():
        if name not in start and changed.get(name, old) != old:
            raise InputError(f"This run was started with {name}={old}. Leave {name} out.")
    # A user's feature extractor goes beside the shipped keywords of the policy.
    if (keywords := changed.get("policy_kwargs")) and isinstance(keywords, Mapping):
        changed["policy_kwargs"] = _merged(start.get("policy_kwargs", {}), keywords)
    settings = _merged(start, changed)
    for name in settings.keys() - valid:
        raise unknown(f"{algo} setting", name, valid)
    defaults = arguments(entry.learner) if entry.is_sb3 else {"gamma": 0.0} | entry.defaults
    defaults.update(registered)
    for name in settings.keys() & defaults.keys() - OWN.keys():
        settings[name] = _like(name, settings[name], defaults[name])
    for name, parameter in (OWN | NETWORK).items():
        if parameter and name in settings and (entry.is_sb3 or name in OWN):
            settings[name] = parameter.validate(name, settings[name])
    if "draw" in settings and not entry.has_own_draw:
        config = config or make_model(env).config
        settings["draw"] = draw.checked(settings["draw"], config)
        if not stored and "draw" in start:
            _yield_to_user(settings, changed, config)
        if not stored and any("episode_steps" in table for table in settings["draw"]):
            if changed.get("episode_steps"):
                raise InputError("episode_steps is both a setting and drawn. Leave one out.")
            settings["episode_steps"] = 0  # a shipped length would replace the drawn ones
    if "twin_copies" in settings and "twin_copies" not in changed:  # it must divide a user's copies
        settings["twin_copies"] = math.gcd(settings["twin_copies"], settings["copies"])
    return settings


def check_stored(entry: Algorithm, settings: Mapping[str, Any], path: Path) -> None:
    for name in (*OWN, *(NETWORK if entry.is_sb3 and not entry.is_on_graph else ())):
        if name not in settings and name not in _OFF:
            raise damaged(path, f"the setting {name!r} is missing")
