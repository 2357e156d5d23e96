"""How much memory this process can still take, and what to say when it runs out."""

import contextlib
import gc
import math
import os
import sys
from pathlib import Path

from mec_gym.errors import DoesNotFit

REMEDY = (
    "Use fewer devices, servers or channels, or a lower episode_steps. A training also needs less "
    "with --tune copies=1, or a lower n_steps or buffer_size."
)


def collect_garbage_seldom() -> None:
    """For our own processes. A third of numba's compiling and of torch's import is collection."""
    gc.set_threshold(50_000, 10, 2)


def out_of_memory(error: BaseException) -> str | None:
    """The message for an error that is a lack of memory. torch's is a ``RuntimeError``."""
    if not isinstance(error, MemoryError) and "can't allocate memory" not in str(error):
        return None
    detail = f" ({error})" if isinstance(error, MemoryError) and str(error) else ""
    return f"The memory has run out{detail}. {REMEDY}"


def check_memory(what: str, needed: float, available: float) -> None:
    """Refuse before the memory is taken, since the system may kill a process without a word."""
    if needed > available:
        raise DoesNotFit(
            f"{what} needs about {needed / 1e9:,.1f} GB, and {available / 1e9:,.1f} GB of memory "
            f"are free. {REMEDY}"
        )


def available_bytes() -> float:
    """The least that the machine, its container and ``ulimit -v`` leave, where they tell."""
    if sys.platform == "win32":
        return math.inf
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    mapped = resident = 0
    with contextlib.suppress(OSError):
        mapped, resident = (page * int(n) for n in Path("/proc/self/statm").read_text().split()[:2])
    left = [page * os.sysconf("SC_PHYS_PAGES") - resident]
    with contextlib.suppress(OSError, ValueError):  # it holds "max" where there is no limit
        left.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - resident)
    cap, _ = resource.getrlimit(resource.RLIMIT_AS)
    if cap != resource.RLIM_INFINITY:
        left.append(cap - mapped)
    return max(min(left), 0)
