"""Where torch computes, and with how many threads."""

import contextlib
import sys
from collections.abc import Iterator

from mec_gym.errors import InputError


def check_device(device: str) -> None:
    """Stable-Baselines3 would fall back to the CPU without a word."""
    import torch

    try:
        torch.zeros(1, device=device).item()
    except Exception as error:  # each backend has its own errors
        cause = str(error).partition("\n")[0].partition(". ")[0].rstrip(".")
        raise InputError(
            f"torch cannot use the device {device!r} here ({cause}). Give 'cpu', or a device that "
            "this machine and its build of torch have, such as 'cuda:0' or 'mps'."
        ) from None


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Small networks gain nothing from threads, and results must not depend on their number."""
    import torch

    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


@contextlib.contextmanager
def acting() -> Iterator[None]:
    """One thread and no gradients. A network that is not torch's does not cause its import."""
    if "torch" not in sys.modules:
        yield
        return
    with one_thread(), sys.modules["torch"].no_grad():
        yield
