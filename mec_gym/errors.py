"""The error that a user's mistake raises."""

import contextlib
import difflib
import importlib
from collections.abc import Collection, Iterator
from types import ModuleType


class InputError(ValueError):
    """A mistake in what the user gave. It is a ``ValueError``.

    Attributes:
        args: The message, which names the value and the remedy.

    Examples:
        >>> mec_gym.make_model("SingleCell", radius_m=True)
        Traceback (most recent call last):
        mec_gym.errors.InputError: radius_m (m) cannot be True: give a number.
    """


class KeywordError(InputError, TypeError):
    """An unknown keyword, in Python's words for it: TorchRL tries keywords and looks for those."""

    def __init__(self, message: str) -> None:
        # gym.make raises a TypeError anew, with all its arguments run on after the last sentence.
        super().__init__(message.partition(" was raised from the environment creator")[0])


class DoesNotFit(InputError):
    """A valid learner or policy cannot run on this model. An experiment then leaves it out."""


@contextlib.contextmanager
def must_fit() -> Iterator[None]:
    """For code whose settings are checked already, so that only the model can be in its way."""
    try:
        yield
    except InputError as error:
        raise DoesNotFit(str(error)) from None


def _suggestion(name: object, valid: Collection[str]) -> str:
    lowered = {option.lower(): option for option in valid}
    nearest = difflib.get_close_matches(str(name).lower(), lowered, n=1, cutoff=0)
    hint = f"Did you mean {lowered[nearest[0]]!r}? " if nearest else ""
    return f"{hint}Valid: {', '.join(valid) or 'none'}."


def unknown(kind: str, name: object, valid: Collection[str]) -> InputError:
    """The error for a misspelt name, which suggests the nearest valid one."""
    return InputError(f"Unknown {kind} {name!r}. {_suggestion(name, valid)}")


def unknown_keyword(owner: str, name: str, valid: Collection[str]) -> KeywordError:
    return KeywordError(
        f"{owner} got an unexpected keyword argument {name!r}. {_suggestion(name, valid)}"
    )


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f"This needs the package {module}. Install the '{extra}' extra: "
            f'pip install ".[{extra}]" in the mec-gym checkout.'
        ) from error
