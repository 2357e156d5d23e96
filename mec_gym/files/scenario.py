"""Scenario files: a preset and parameters, in TOML."""

import re
import tomllib
from pathlib import Path
from typing import Any

from mec_gym.core.configuration.config import Config
from mec_gym.errors import InputError, unknown
from mec_gym.files.data import FromFile
from mec_gym.files.mobility import SAMPLE
from mec_gym.files.text import FilePath, decode, read_bytes

FORMAT_VERSION = 1
MAX_SCENARIO_BYTES = 1_000_000
_OWN_KEYS = ("env", "preset", "format_version")


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1 if at else -1].strip()
        raise InputError(
            f"{error}, in {line!r:.80}. Write name = value once for each name, with a decimal "
            'point in a number, straight quotation marks around text ("2 ms") and / in a path.'
        ) from None


def _check_heading(values: dict[str, Any], env_name: str) -> None:
    version = values.pop("format_version", FORMAT_VERSION)
    if not re.fullmatch(r"[1-9]\d*(\.0)?", str(version)):
        raise InputError(f"format_version cannot be {version!r}: give {FORMAT_VERSION}.")
    if float(version) > FORMAT_VERSION:
        raise InputError(
            f"Its format_version {version} is newer than this program's {FORMAT_VERSION}. Upgrade "
            "mec-gym to read it."
        )
    env = str(values.pop("env", env_name))
    if env.strip().removeprefix("mec_gym/").removesuffix("-v0").lower() != env_name.lower():
        raise InputError(
            f"It is for {env!r}, not for {env_name}. Run that environment, or change env."
        )


def _parameter(config_type: type[Config], name: str, value: Any, folder: Path) -> Any:
    if name not in config_type.model_fields:
        if isinstance(value, dict):
            raise InputError(f"Parameters stand at the top level; remove the heading [{name}].")
        raise unknown("parameter", name, [*config_type.model_fields, *_OWN_KEYS])
    if parameter := config_type.parameters().get(name):
        return parameter.validate(name, value)
    is_file = any(isinstance(item, FromFile) for item in config_type.model_fields[name].metadata)
    if is_file and isinstance(value, str) and value.lower() != "none":
        if not value.isprintable():
            raise InputError(f"{name} cannot be {value!r}: write the path with /, not with \\.")
        if (name, value) != ("mobility", SAMPLE):
            return folder / Path(value.replace("\\", "/")).expanduser()
    return value


def read_scenario(
    path: FilePath, env_name: str, config_type: type[Config]
) -> tuple[str | None, dict[str, Any]]:
    """The preset that the file names, if any, and its parameters. Paths start from its folder."""
    text = decode(path, read_bytes(path, MAX_SCENARIO_BYTES))
    folder = Path(path).expanduser().parent
    try:
        values = _parse(text.replace("\xa0", " "))
        if not values:
            raise InputError("It is empty. Give a preset or a parameter, as name = value.")
        _check_heading(values, env_name)
        preset = values.pop("preset", None)
        if preset not in [None, *config_type.presets]:
            raise unknown("preset", preset, config_type.presets)
        return preset, {
            name: _parameter(config_type, name, value, folder) for name, value in values.items()
        }
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
