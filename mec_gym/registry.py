"""The system models by name, and their Gymnasium ids."""

import os
import pkgutil
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import gymnasium as gym

from mec_gym.errors import InputError, unknown, unknown_keyword

if TYPE_CHECKING:
    from mec_gym.core.system.model import Model

#: A registered name or id, or the class itself.
ModelSource: TypeAlias = "str | type[Model[Any, Any, Any]]"

#: The models that ship, by the name of their folder. They are imported on first use.
_BUILT_IN = {
    "EnergyHarvesting": "energy_harvesting",
    "OFDMA": "ofdma",
    "SingleCell": "single_cell",
    "MultiCell": "multi_cell",
    "PartialOffloading": "partial_offloading",
    "MultiTask": "multi_task",
    "Queueing": "queueing",
    "WirelessPower": "wireless_power",
    "EdgeNetwork": "edge_network",
    "BitQueues": "bit_queues",
    "Migration": "migration",
    "Caching": "caching",
    "TaskGraph": "task_graph",
}
#: An earlier release left these names free, so a user's own model may still take them.
_REPLACEABLE = (
    "Queueing",
    "WirelessPower",
    "EdgeNetwork",
    "BitQueues",
    "Migration",
    "Caching",
    "TaskGraph",
)
_OWN: dict[str, "type[Model[Any, Any, Any]]"] = {}


def env_id(name: str) -> str:
    return f"mec_gym/{name}-v0"


def model_names() -> list[str]:
    """List the environments.

    Returns:
        The names of the shipped environments, then of those that were registered.

    Examples:
        >>> mec_gym.model_names()[:2]
        ['EnergyHarvesting', 'OFDMA']
    """
    return [*(name for name in _BUILT_IN if name not in _OWN), *_OWN]


def folder(name: str) -> str | None:
    """The name of a shipped model's folder in ``mec_gym.models`` and ``baselines``."""
    return None if name in _OWN else _BUILT_IN.get(name)


def _register_id(name: str, source: ModelSource) -> None:
    gym.register(
        env_id(name),
        entry_point="mec_gym.core.env:OffloadingEnv",
        vector_entry_point="mec_gym.core.vector:OffloadingVectorEnv",
        kwargs={"model": source},
    )


def register_model(model: "type[Model[Any, Any, Any]]") -> None:
    """Make your own system model an environment, ``mec_gym/<model.name>-v0``.

    Args:
        model: A subclass of `mec_gym.extend.Model`, with a name that is not taken.

    Examples:
        >>> class MyCell(type(mec_gym.make_model("SingleCell"))):
        ...     name = "MyCell"
        >>> mec_gym.register_model(MyCell)
        >>> env = gym.make("mec_gym/MyCell-v0")
    """
    if model.name in _REPLACEABLE and model.name not in _OWN:
        del gym.registry[env_id(model.name)]
    elif model.name in model_names():
        raise InputError(f"The name {model.name!r} is taken; give your model another.")
    _OWN[model.name] = model
    _register_id(model.name, model)


def model_type(source: ModelSource) -> "type[Model[Any, Any, Any]]":
    if not isinstance(source, str):
        return source
    name = source.removeprefix("mec_gym/").removesuffix("-v0")
    if name in _OWN:
        return _OWN[name]
    if name not in _BUILT_IN:
        raise unknown("environment", source, model_names())
    found: type[Model[Any, Any, Any]]
    found = pkgutil.resolve_name(f"mec_gym.models.{_BUILT_IN[name]}.model:{name}")
    return found


def make_model(
    source: ModelSource,
    /,
    preset: str | None = None,
    config: Any = None,
    turns_version: int | None = None,
    **parameters: Any,
) -> "Model[Any, Any, Any]":
    """Make a system model: an environment's formulas and parameters, without an episode.

    Args:
        source: The environment's name or id, or a model's class.
        preset: The values to start from; ``standard`` unless a scenario file names another.
        config: Values on top of the preset: a scenario file, a dict or a whole configuration.
        turns_version: A version of the task view's features and actions other than the default.
        **parameters: Values on top of those. ``track``, which is ``features`` or ``assisted``, is
            no parameter: it picks the task view that is on that track.

    Returns:
        The model. An environment has its own as ``env.unwrapped.model``.

    Examples:
        >>> model = mec_gym.make_model("SingleCell", devices_per_cell=4, radius_m="0.2 km")
        >>> model.n_tasks, model.config.radius_m
        (4, 200.0)
    """
    model = model_type(source)
    if "track" not in model.config_type.model_fields and (track := parameters.pop("track", None)):
        turns_version = model.version_on(track, turns_version)
    for name in parameters.keys() - model.config_type.model_fields.keys():
        raise unknown_keyword(model.name, name, model.config_type.model_fields)
    return model(_configuration(model, preset, config, parameters)).with_turns(turns_version)


def _configuration(
    model: "type[Model[Any, Any, Any]]", preset: str | None, config: Any, parameters: dict[str, Any]
) -> Any:
    if isinstance(config, model.config_type) and preset is None:
        return config.replace(**parameters) if parameters else config
    if isinstance(config, str | os.PathLike):
        from mec_gym.files.scenario import read_scenario

        named, config = read_scenario(config, model.name, model.config_type)
        preset = preset or named
    if config is not None and not isinstance(config, Mapping):
        raise InputError(
            f"config cannot be {config!r:.60}: give a scenario file, a dict, or a "
            f"{model.config_type.__name__} without a preset."
        )
    return model.config_type.create(preset or "standard", **{**(config or {}), **parameters})


for _name in _BUILT_IN:
    _register_id(_name, _name)
