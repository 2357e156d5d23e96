"""An output folder that belongs to one piece of work, and can be resumed."""

import contextlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock

from agents.storage.files import read_json, write_json
from agents.storage.runs import versions
from mec_gym.core.configuration.config import Config
from mec_gym.core.configuration.units import show
from mec_gym.core.system.model import Model
from mec_gym.errors import InputError


def stored_config(config: Config) -> dict[str, Any]:
    """The configuration as JSON, checked to load again."""
    stored = dict(json.loads(config.model_dump_json()))
    try:
        config.create(**stored)
    except InputError as error:
        raise InputError(
            f"This configuration cannot be stored. Define your parts as functions at the top level "
            f"of a module. {error}"
        ) from None
    return stored


def _difference(stored: Any, wanted: Any, name: str) -> str | None:
    if isinstance(stored, dict) and isinstance(wanted, dict):
        # A key that an older release did not store is not a difference.
        found = (_difference(stored[key], wanted[key], key) for key in wanted if key in stored)
        return next(filter(None, found), None)
    return None if stored == wanted else f"{name} is {stored!r:.60} there and {wanted!r:.60} here"


def as_stored(
    model: Model[Any, Any, Any], stored: Mapping[str, Any] | None
) -> Model[Any, Any, Any]:
    """The model to resume with. An older release may have laid out the same files otherwise."""
    if stored is None or _difference(stored, wanted := stored_config(model.config), "it"):
        return model
    config = model.config.create(**stored)
    for name in stored_config(config).keys() ^ wanted.keys():  # some are stored only when set
        raise InputError(
            f"This work was started with {name}={show(getattr(config, name))}. Repeat the first "
            "command with --resume, or name a new folder."
        )
    return model.with_config(config)


@contextlib.contextmanager
def workspace(file: Path, spec: Mapping[str, Any], resume: bool, **notes: Any) -> Iterator[None]:
    """Hold the folder of `file`, which records the work's `spec`, its `notes` and the versions.

    A folder with anything in it is refused, unless it is to be resumed and has the same spec.
    """
    folder = file.parent
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give the name of a new folder.")
    if file.exists() and not resume:
        raise InputError(f"{folder} already exists. Add --resume to go on, or name a new folder.")
    if not file.exists() and any(not path.name.startswith(".") for path in folder.glob("*")):
        raise InputError(f"{folder} holds other files, and no {file.name}. Name a new folder.")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        held = filelock.FileLock(folder / ".lock").acquire(timeout=5)
    except filelock.Timeout:
        raise InputError(
            f"Another process is working in {folder}. Wait for it, or stop it."
        ) from None
    with held:
        if not file.exists():
            write_json(file, {**spec, **notes, "versions": versions()})
        elif difference := _difference(read_json(file), json.loads(json.dumps(spec)), "it"):
            raise InputError(
                f"{folder} was started with other settings: {difference}. Repeat the first "
                "command with --resume, or name a new folder."
            )
        yield
