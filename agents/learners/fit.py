"""The refusal of a learner or a policy that is valid, but cannot run on the model at hand."""

import contextlib
from collections.abc import Iterator

from mec_gym.core import memory
from mec_gym.errors import InputError


class DoesNotFit(InputError):
    """An experiment leaves such a learner or policy out. Any other `InputError` stops it."""


@contextlib.contextmanager
def must_fit() -> Iterator[None]:
    """For code whose settings are checked already, so that only the model can be in its way."""
    try:
        yield
    except InputError as error:
        raise DoesNotFit(str(error)) from None


def check_memory(what: str, needed: float, available: float) -> None:
    """Refuse before the memory is taken, since the system may kill a process without a word."""
    if needed > available:
        raise DoesNotFit(
            f"{what} needs about {needed / 1e9:,.1f} GB, and {available / 1e9:,.1f} GB of memory "
            f"are free. {memory.REMEDY}"
        )
