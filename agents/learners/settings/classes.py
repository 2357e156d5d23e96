"""Classes among a run's settings, such as a feature extractor.

A run folder stores ``{"class": "module:Name"}``. The name is looked up among the network classes
that this process has already defined. Nothing is imported for it.
"""

import inspect
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mec_gym.errors import InputError


def _family(base: type) -> Iterator[type]:
    """The class and all that derive from it, the latest definition first."""
    children: list[type] = base.__subclasses__()
    for child in reversed(children):
        yield from _family(child)
    yield base


def _storable() -> list[type]:
    import torch
    from stable_baselines3.common.buffers import BaseBuffer

    bases = torch.nn.Module, torch.optim.Optimizer, BaseBuffer
    return [member for base in bases for member in _family(base)]


def _name(member: type) -> str:
    return f"{member.__module__}:{member.__qualname__}"


def named(value: Any, setting: str = "") -> Any:
    """Settings as JSON can hold them."""
    if isinstance(value, Mapping):
        return {str(key): named(item, str(key)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [named(item, setting) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if inspect.isclass(value) and value in _storable():
        return {"class": _name(value)}
    if isinstance(value, str | int | None) or (isinstance(value, float) and math.isfinite(value)):
        return value
    raise InputError(
        f"{setting} cannot be {value!r:.60}, which a run folder cannot store. Give finite numbers, "
        "text, lists, dicts, or the class of a network, an optimiser or a buffer. Build anything "
        "else inside a class of your own, and pass that to agents.register."
    )


def _find(name: str) -> type:
    module, _, qualname = name.partition(":")
    alike = [member for member in _storable() if member.__qualname__ == qualname]
    # A script is __main__ when it runs, and has its file's name as a plugin.
    found = [member for member in alike if member.__module__ == module]
    found += [member for member in alike if "__main__" in (module, member.__module__)]
    if not found:
        raise InputError(
            f"The settings name the class {name}, and no such network, optimiser or buffer is "
            "defined. Import it first, or name its file with --plugin."
        )
    return found[0]


def resolved(value: Any) -> Any:
    """The inverse of `named`."""
    if isinstance(value, Mapping) and list(value) == ["class"]:
        return _find(str(value["class"]))
    if isinstance(value, Mapping):
        return {key: resolved(item) for key, item in value.items()}
    return [resolved(item) for item in value] if isinstance(value, list) else value
