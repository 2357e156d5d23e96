"""Compilation of the hot loops, and a disk cache that never gives old code.

numba builds the constants that a kernel reads, and the kernels that it calls, into its machine
code. Yet it renews a cache entry only when the kernel's own file changes. The cache here is
stamped with all that goes into the code, whichever file it comes from.
"""

import contextlib
import enum
import hashlib
import inspect
import numbers
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

F = TypeVar("F", bound=Callable[..., Any])

_CONSTANTS = (numbers.Number, str, bytes, np.generic, np.dtype)

# Where one model's task record extends another's, numba warns that a kernel compiled for the
# shorter would fit both. It still compiles the kernel for each.
warnings.filterwarnings("ignore", ".*considered a subtype of Record", numba.NumbaWarning)


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of the functions and comprehensions inside it."""
    yield code
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _code_objects(inner)


def _values_read(function: FunctionType) -> Iterator[Any]:
    """What a function takes from outside: globals, modules' attributes, defaults and types."""
    names = [name for code in _code_objects(function.__code__) for name in code.co_names]
    scopes, modules = [function.__globals__], set()
    for scope in scopes:
        for value in (scope[name] for name in names if name in scope):
            if not inspect.ismodule(value):
                yield value
            elif value not in modules and value is not np:
                modules.add(value)
                scopes.append(vars(value))
    yield from (cell.cell_contents for cell in function.__closure__ or ())
    yield from function.__defaults__ or ()
    yield from function.__annotations__.values()


def _ingredients(value: Any, seen: set[int]) -> Iterator[Any]:
    """Plain values that change whenever numba's machine code for `value` would."""
    if isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif value is None or isinstance(value, (*_CONSTANTS, enum.Enum)):
        yield value
    elif isinstance(value, tuple | enum.EnumType):
        yield getattr(value, "_fields", "("), [list(_ingredients(each, seen)) for each in value]
    elif isinstance(value, type):  # the fields of a named tuple are read by their position
        yield value.__module__, value.__name__, getattr(value, "_fields", ())
    elif is_jitted(value):
        yield sorted(value.targetoptions.items())
        yield from _ingredients(value.py_func, seen)
    elif isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__
        if id(value) not in seen:
            seen.add(id(value))
            for code in _code_objects(value.__code__):
                literals = [c for c in code.co_consts if not inspect.iscode(c)]
                literals = [c for c in literals if c is not value.__doc__]
                yield code.co_code, code.co_names, code.co_varnames, literals
            for each in _values_read(value):
                yield from _ingredients(each, seen)


class _Cache(FunctionCache):
    def __init__(self, compiled: Any) -> None:
        super().__init__(compiled.py_func)
        self._compiled = compiled
        # These are private to numba. If a version renames one, this raises and nothing is cached.
        self._cache_file._source_stamp, self._cache_file._index_path  # noqa: B018

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba calls this before it compiles, which is when it reads the constants too."""
        ingredients = list(_ingredients(self._compiled, set())), numba.config.BOUNDSCHECK
        self._cache_file._source_stamp = hashlib.sha256(repr(ingredients).encode()).digest()
        try:
            return super().load_overload(signature, context)
        except (ImportError, AttributeError):  # the entry names a class that has since moved
            self._forget()
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        """On a full disk the kernel runs without its cache."""
        try:
            super().save_overload(signature, code)
        except (OSError, ImportError, AttributeError):
            # numba writes the index first, and it may now name a file that holds older code.
            self._forget()

    def _forget(self) -> None:
        with contextlib.suppress(OSError):
            Path(self._cache_file._index_path).unlink()


def kernel(function: F) -> F:
    """Compile with numba: cached on disk, free of the GIL, dividing by zero as NumPy does.

    A kernel takes arrays, named tuples of them, and ``Config.params``, whose only record has the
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
        compiled._cache = _Cache(compiled)
    return cast(F, compiled)
