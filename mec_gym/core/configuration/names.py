"""From ``"module:function"`` to the function, where the name may come from someone else's file.

A name reaches the user's own code and installed packages. It never imports a file from inside a
run folder, and never reaches the standard library.
"""

import functools
import importlib
import importlib.util
import json
import re
import sys
import sysconfig
from collections.abc import Sequence
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from mec_gym.errors import InputError

#: The files that mark the folders which our commands write, and which people pass on.
RECORDS = ("run.json", "benchmark.json", "sweep.json", "suite.json")
_NAME = re.compile(r"(\w+(?:\.\w+)*)(?::(\w+(?:\.\w+)*))?")
_STANDARD = "it leads into Python's standard library. Name a function of your own"


def _is_record(file: Path) -> bool:
    """Whether one of our commands wrote this file. Another program's may have its name."""
    try:
        return "format_version" in dict(json.loads(file.read_bytes()))
    except (OSError, ValueError, TypeError):
        return False


class _Guard:
    """An import hook that sees every file on the way: parent packages, and what they import."""

    def __init__(self) -> None:
        self._is_run = functools.cache(lambda at: any(_is_record(at / name) for name in RECORDS))

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> None:
        spec = PathFinder.find_spec(name, path)
        if spec and spec.origin:
            file = Path(spec.origin).absolute()
            for folder in filter(self._is_run, (*file.parents, *file.resolve().parents)):
                raise InputError(
                    f"it would run {file}, which is inside the run folder {folder}. If you trust "
                    "that file, pass it with --plugin or import it first"
                )


def _is_standard(name: str, file: str | None) -> bool:
    """Whether a module is the standard library's: by its path, as a user's may share its name."""
    if file in (None, "built-in", "frozen"):
        return name.partition(".")[0] in {*sys.stdlib_module_names, *sys.builtin_module_names}
    base = Path(sys.base_exec_prefix)
    compiled = sysconfig.get_path("platstdlib", vars={"platbase": str(base)})
    path = Path(str(file)).resolve()
    return not {"site-packages", "dist-packages"} & set(path.parts) and any(
        path.is_relative_to(Path(folder).resolve())
        for folder in (sysconfig.get_path("stdlib"), compiled, base / "DLLs")
    )


def _file_of(module: ModuleType | None) -> str | None:
    return getattr(module, "__file__", None)


def _check_not_standard(found: Any) -> None:
    while isinstance(found, functools.partial):
        found = found.func
    # The methods of built-in types belong to no module.
    name = found.__name__ if isinstance(found, ModuleType) else getattr(found, "__module__", None)
    if not name or _is_standard(name, _file_of(sys.modules.get(name))):
        raise InputError(_STANDARD)


def _module(name: str) -> ModuleType:
    """Import one level of a dotted name, whose parent has been checked already."""
    if name not in sys.modules and (spec := importlib.util.find_spec(name)):
        if _is_standard(name, spec.origin):
            raise InputError(_STANDARD)
        if name.endswith("__main__"):
            raise InputError("it would start a program. Name a function of your own")
    module = importlib.import_module(name)
    _check_not_standard(module)
    return module


def _plugin(parent: ModuleType, name: str) -> ModuleType | None:
    """A plugin is named after its file alone, and so stands for ``folder.file`` too."""
    loaded = sys.modules.get(name.rpartition(".")[2])
    spec = PathFinder.find_spec(name, getattr(parent, "__path__", []))
    if name not in sys.modules and spec and spec.origin and (file := _file_of(loaded)):
        return loaded if Path(file).resolve() == Path(spec.origin).resolve() else None
    return None


def _is_submodule(parent: ModuleType, name: str) -> bool:
    return name in sys.modules or bool(PathFinder.find_spec(name, getattr(parent, "__path__", [])))


def _find(modules: list[str], attributes: list[str]) -> Any:
    if ".".join(modules) in sys.modules:  # a plugin with a dot in its name has no parent
        modules = [".".join(modules)]
    found: Any = _module(modules[0])
    for end in range(1, len(modules)):
        name = ".".join(modules[: end + 1])
        if not attributes and not _is_submodule(found, name):  # a name without a colon
            attributes = modules[end:]
            break
        found = _plugin(found, name) or _module(name)
    for attribute in attributes:
        if attribute.startswith("__"):
            raise InputError(_STANDARD)
        found = getattr(found, attribute)
        if isinstance(found, ModuleType):
            _check_not_standard(found)
    _check_not_standard(found)
    return found


def resolve(name: str) -> Any:
    """What ``"module:function"`` or ``"module.function"`` stands for."""
    guard = _Guard()
    sys.meta_path.insert(0, guard)
    try:
        if not (match := _NAME.fullmatch(name)):
            raise ValueError("it is not a name")
        return _find(match[1].split("."), match[2].split(".") if match[2] else [])
    except InputError as error:
        raise InputError(f"Cannot load {name!r}: {str(error).rstrip('.')}.") from None
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"Cannot load {name!r} ({error}). Write 'module:function', and put the module on "
            "the import path or name its file with --plugin."
        ) from error
    finally:
        sys.meta_path.remove(guard)
