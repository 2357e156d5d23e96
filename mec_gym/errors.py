"""The error that a user's mistake raises."""

import difflib
import importlib
from collections.abc import Collection
from types import ModuleType


class InputError(ValueError):
    """A mistake in what the user gave. The message names the value and the remedy."""


def unknown(kind: str, name: object, valid: Collection[str]) -> InputError:
    """The error for a misspelt name, which offers the nearest valid one."""
    lowered = {option.lower(): option for option in valid}
    nearest = difflib.get_close_matches(str(name).lower(), lowered, n=1, cutoff=0)
    hint = f" Did you mean {lowered[nearest[0]]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Valid: {', '.join(valid) or 'none'}.")


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f"This needs the package {module}. Install the '{extra}' extra: "
            f'pip install ".[{extra}]" in the mec-gym checkout.'
        ) from error
