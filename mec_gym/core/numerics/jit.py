"""Compilation of the hot loops."""

import contextlib
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

try:
    from mec_gym.core.numerics.cache import KernelCache
except (ImportError, AttributeError):  # numba has changed a private part that the cache needs
    KernelCache = None  # type: ignore[assignment, misc]

F = TypeVar("F", bound=Callable[..., Any])

# Where one model's task record extends another's, numba warns that a kernel compiled for the
# shorter would fit both. It still compiles the kernel for each.
warnings.filterwarnings("ignore", ".*considered a subtype of Record", numba.NumbaWarning)


def kernel(function: F) -> F:
    """Compile with numba: cached on disk, free of the GIL, dividing by zero as NumPy does.

    A kernel takes arrays, named tuples of them, and ``Config.params``, whose first record has the
    parameters as attributes. Unlike numba's own cache, this one notices a change in another file.

    Args:
        function: Plain loops over numbers and arrays.

    Returns:
        The compiled function. It is compiled when it is first called.

    Examples:
        >>> kernel(lambda params: 2 * params[0].slot_s)(mec_gym.make_model("Queueing").params)
        0.2
    """
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    # Without a writable cache folder or a source file, the kernel is compiled in each process.
    with contextlib.suppress(RuntimeError, OSError, AttributeError):
        if KernelCache is not None:
            compiled._cache = KernelCache(compiled)
    return cast(F, compiled)
