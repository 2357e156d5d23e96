"""A disk cache of compiled kernels that never gives the wrong code.

numba's own can, in three ways:

- It builds the constants that a kernel reads, and the kernels that it calls, into the machine code.
  Yet it renews an entry only when the kernel's own file changes. Here an entry is stamped with all
  that goes into the code, whichever file it comes from.
- It tells functions of one name apart by a counter of the process. So ``np.sort`` from one process
  and ``np.argsort`` from another can get the same name, and whichever is loaded first runs for
  both. Here they get random numbers instead.
- It writes its index without a lock, so two processes can choose one file for different code. Here
  each file says what it holds, and one that holds something else is compiled again.

All this needs private parts of numba. If one is gone, importing this module or making a
`KernelCache` raises an error, and the kernels run without a cache.
"""

import contextlib
import enum
import hashlib
import inspect
import numbers
import secrets
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numba
import numpy as np
from numba.core.bytecode import FunctionIdentity
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import is_jitted

_CONSTANTS = (numbers.Number, str, bytes, np.generic, np.dtype)
#: Part of each stamp. Raise it to make every earlier entry stale.
_VERSION = 2
#: The random numbers start here, where no counter gets to.
_FIRST_RANDOM = 2**64


def _next_number() -> int:
    return int(FunctionIdentity.from_function(_next_number).unique_id)


#: What numba has compiled by now has a counted name, and could become part of a kernel.
_ALL_NAMES_ARE_RANDOM = not 1 < _next_number() < _FIRST_RANDOM
# Each number is drawn anew, since forked processes would count on from the same random start.
FunctionIdentity._unique_ids = iter(lambda: _FIRST_RANDOM + secrets.randbits(64), None)
if _next_number() < _FIRST_RANDOM:
    raise ImportError("This version of numba numbers its functions in another way.")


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


class _LabelledFiles(IndexDataCacheFile):
    """A kernel's files. Each holds its stamp and its key, the argument types, beside the code."""

    def save(self, key: Any, code: Any) -> None:
        super().save(key, (self._source_stamp, key, code))

    def load(self, key: Any) -> Any:
        entry = super().load(key)
        return entry[2] if entry and entry[:2] == (self._source_stamp, key) else None


class KernelCache(FunctionCache):
    """The cache of one compiled function."""

    def __init__(self, compiled: Any) -> None:
        super().__init__(compiled.py_func)
        self._compiled = compiled
        self._cache_file._source_stamp, self._cache_file._index_path  # noqa: B018 (they must exist)
        self._cache_file.__class__ = _LabelledFiles

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba calls this before it compiles, which is when it reads the constants too."""
        compiler = _VERSION, numba.__version__, numba.config.BOUNDSCHECK
        ingredients = compiler, list(_ingredients(self._compiled, set()))
        self._cache_file._source_stamp = hashlib.sha256(repr(ingredients).encode()).digest()
        try:
            return super().load_overload(signature, context)
        except (ImportError, AttributeError):  # the entry names a class that has since moved
            with contextlib.suppress(OSError):
                Path(self._cache_file._index_path).unlink()
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        """On a full disk the kernel runs without its cache."""
        if _ALL_NAMES_ARE_RANDOM:
            with contextlib.suppress(OSError, ImportError, AttributeError):
                super().save_overload(signature, code)
