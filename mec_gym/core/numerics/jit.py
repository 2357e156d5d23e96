"""Compilation of the hot loops."""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

_SOURCES: dict[str, set[str]] = {}


@functools.cache
def _digest(file: str) -> bytes:
    return hashlib.sha256(Path(file).read_bytes()).digest()


def _sources(function: Callable[..., Any]) -> set[str]:
    """The files of the function's module and of every kernel that it can reach by import."""
    files = _SOURCES.setdefault(function.__module__, {function.__code__.co_filename})
    for value in list(function.__globals__.values()):
        if isinstance(value, numba.core.dispatcher.Dispatcher):
            files |= _SOURCES.get(value.py_func.__module__, set())
        elif isinstance(value, type(numba)):
            files |= _SOURCES.get(value.__name__, set())
    return files


def _save_if_possible(cache: Any, signature: Any, code: Any) -> None:
    """On a full disk the kernel runs without its cache."""
    try:
        type(cache).save_overload(cache, signature, code)
    except OSError:
        # numba writes the index first, and it may now name a file that holds older code.
        with contextlib.suppress(OSError):
            Path(cache._cache_file._index_path).unlink()


def kernel(function: F) -> F:
    """Compile with numba: cached on disk, free of the GIL, dividing by zero as NumPy does.

    numba stamps a cache entry with the kernel's own file alone, so it would keep running the old
    code of a formula that changed in another file. The stamp here covers those files too.
    """
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    # Without a writable cache folder or a source file, the kernel is compiled in each process.
    with contextlib.suppress(RuntimeError, OSError, AttributeError):
        stamp = sorted(_digest(file) for file in _sources(function))
        compiled.enable_caching()
        compiled._cache._cache_file._source_stamp = stamp
        compiled._cache.save_overload = functools.partial(_save_if_possible, compiled._cache)
    return cast(F, compiled)
