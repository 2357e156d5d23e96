"""Users' Python files, which register policies and models or define parts."""

import sys
import types
from collections.abc import Mapping
from pathlib import Path

from mec_gym.errors import InputError

#: The source of each plugin by its path. Jobs carry this to their workers.
LOADED: dict[str, bytes] = {}


def load(sources: Mapping[str, bytes]) -> None:
    """Run each file once, as the module that is named after it."""
    for path, source in sources.items():
        if LOADED.get(path) == source:
            continue
        name = Path(path).stem
        if name in sys.modules and path not in LOADED:
            raise InputError(f"There is already a module {name!r}. Rename the plugin {path}.")
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = path
        exec(compile(source, path, "exec"), module.__dict__)
        LOADED[path] = source
