"""Running the shards of a batch side by side. Kernels release the GIL, so threads are enough."""

import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool a process: a forked child inherits its parent's pool without the threads."""
    return ThreadPoolExecutor(available_cores(), thread_name_prefix="mec-gym")


def in_threads(function: Callable[..., T], *arguments: Sequence[Any]) -> list[T]:
    """``map`` with the first call in this thread and the others beside it."""
    first, *others = zip(*arguments, strict=True)
    futures = [_pool(os.getpid()).submit(function, *call) for call in others]
    return [function(*first), *(future.result() for future in futures)]
