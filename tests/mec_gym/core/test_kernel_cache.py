"""The disk cache of kernels, which processes share."""

import os
import shutil
from pathlib import Path

import pytest

import mec_gym
from tests.processes import python


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    """Files stand where the cache folders would go, which stops root too."""
    package = tmp_path / "mec_gym"
    shutil.copytree(
        Path(mec_gym.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    for folder in [package, *filter(Path.is_dir, package.rglob("*"))]:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    environment = {"PATH": os.environ["PATH"], "HOME": str(tmp_path / "home")}
    code = "from mec_gym.physics import cpu; print(cpu.cpu_energy_j(2., 3., 4.), cpu.__file__)"
    assert python(code, cwd=tmp_path, env=environment) == f"96.0 {package / 'physics' / 'cpu.py'}"


HEAD = """
import collections, numpy as np
from mec_gym.core.numerics.jit import kernel
"""
INNER = """
CONSTANT = {0}
TABLE = np.full(5000, 7)
TABLE[2500] = {0}
Pair = collections.namedtuple("Pair", "a b" if {0} == 1 else "b a")
@kernel
def formula(): return {0}
"""
OUTER = """
import inner
from inner import CONSTANT, TABLE, Pair, formula
@kernel
def calls(): return formula()
@kernel
def imported(): return CONSTANT
@kernel
def attribute(): return inner.CONSTANT
@kernel
def array(): return TABLE[2500]
@kernel
def derived(): return LATER
@kernel
def indirect(): return imported()
@kernel
def field(pair: Pair): return pair.a
LATER = int(TABLE[2500])
"""


def test_a_cached_kernel_follows_whatever_it_takes_from_another_file(tmp_path):
    """The hits also show that numba still has the private attributes that the cache uses."""
    (tmp_path / "outer.py").write_text(HEAD + OUTER)
    code = """
from outer import *
kernels = calls, imported, attribute, array, derived, indirect
print({each() for each in kernels} | {field(Pair(1, 22))})
print({len(each.stats.cache_hits) for each in (*kernels, field)})
"""
    for value, hits in ((1, 0), (1, 1), (22, 0)):
        (tmp_path / "inner.py").write_text(HEAD + INNER.format(value))
        assert python(code, cwd=tmp_path).split() == [f"{{{value}}}", f"{{{hits}}}"]


def test_a_cached_kernel_survives_the_move_of_its_argument_class(tmp_path):
    for module in ("before", "after"):
        (tmp_path / f"{module}.py").write_text(HEAD + "Pair = collections.namedtuple('Pair', 'a')")
        source = f"{HEAD}from {module} import Pair\n@kernel\ndef f(pair): return pair.a"
        (tmp_path / "formula.py").write_text(source)
        assert python("from formula import *; print(f(Pair(3)))", cwd=tmp_path) == "3"
        (tmp_path / f"{module}.py").unlink()


def test_nothing_is_cached_if_numba_renames_its_stamp(tmp_path):
    (tmp_path / "formula.py").write_text(f"{HEAD}@kernel\ndef f(): return 1")
    code = """
from numba.core.caching import IndexDataCacheFile as File
made = File.__init__
File.__init__ = lambda self, **given: made(self, **given) or delattr(self, "_source_stamp")
from formula import f
print(f(), f.stats.cache_path)
"""
    assert python(code, cwd=tmp_path) == "1 None"


@pytest.mark.slow
def test_a_full_cache_disk_costs_only_the_cache(tmp_path):
    """The limit on a file's size lets numba write its index, and not the code that this names."""
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)); "
    code = "from formula import f; print(f(), len(f.stats.cache_hits))"
    for value, disk in ((1, ""), (22, full), (22, "")):
        (tmp_path / "formula.py").write_text(f"{HEAD}@kernel\ndef f(): return {value}")
        assert python(disk + code, cwd=tmp_path) == f"{value} 0"


SORTS = """
@kernel
def values(x): return np.sort(x)
@kernel
def order(x): return np.argsort(x)
X = np.array([3.0, 1.0, 2.0])
"""
#: With these, a counter stands at the same number when it comes to either function's quicksort.
THREE_MORE = "import numba; [numba.njit(lambda: 0)() for _ in range(3)]"
ALONE = "from sorts import *; values(X)", f"from sorts import *; {THREE_MORE}; order(X)"
FORKED = f"""
import os
from sorts import *
for code in {ALONE}:
    if os.fork():
        os.wait()
    else:
        exec(code)
        os._exit(0)
"""
#: numba keeps the quicksort that it has compiled, and would build it into the kernel.
BEFORE_THE_IMPORT = "import numba, numpy as np; {}; numba.njit(lambda x: np.{}(x))(np.ones(3)); {}"


@pytest.mark.parametrize(
    ("programs", "cached"),
    [
        (ALONE, 1),
        ([FORKED], 1),
        (
            [
                BEFORE_THE_IMPORT.format("pass", "sort", ALONE[0]),
                BEFORE_THE_IMPORT.format(THREE_MORE, "argsort", ALONE[1]),
            ],
            0,
        ),
    ],
    ids=["alone", "forked", "compiled before the import"],
)
@pytest.mark.slow
def test_kernels_that_two_processes_cached_each_run_their_own_code(tmp_path, programs, cached):
    (tmp_path / "sorts.py").write_text(HEAD + SORTS)
    for program in programs:
        python(program, cwd=tmp_path)
    code = """
from sorts import *
print(values(X), order(X), {len(each.stats.cache_hits) for each in (values, order)})
"""
    assert python(code, cwd=tmp_path) == f"[1. 2. 3.] [1 2 0] {{{cached}}}"


def test_two_processes_that_choose_one_file_for_different_types_get_their_own_code(
    tmp_path, monkeypatch
):
    """Both read an empty index. The first writes the index last, and the second the code."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "formula.py").write_text(f"{HEAD}@kernel\ndef double(x): return 2 * x")
    python("from formula import *; double(3)", cwd=tmp_path)
    (index,) = tmp_path.rglob("*.nbi")
    of_integers = index.read_bytes()
    index.unlink()
    python("from formula import *; double(1.5)", cwd=tmp_path)
    index.write_bytes(of_integers)
    code = "from formula import *; print(double(3), len(double.stats.cache_hits))"
    assert [python(code, cwd=tmp_path) for _ in range(2)] == ["6 0", "6 1"]


@pytest.mark.slow
def test_an_entry_of_an_earlier_version_of_the_cache_is_never_loaded(tmp_path):
    """Such an entry is not labelled. Here it even lies under the present stamp."""
    (tmp_path / "formula.py").write_text(f"{HEAD}@kernel\ndef f(): return 1")
    code = "from formula import f; {}; print(f(), len(f.stats.cache_hits))"
    earlier = "files = f._cache._cache_file; files.__class__ = files.__class__.__base__"
    runs = [python(code.format(first), cwd=tmp_path) for first in (earlier, "pass", "pass")]
    assert runs == ["1 0", "1 0", "1 1"]


@pytest.mark.parametrize(
    "change",
    [
        "del caching.IndexDataCacheFile",
        "del bytecode.FunctionIdentity._unique_ids",
        "bytecode.next = lambda x, own=itertools.count(1): next(own if type(x) in COUNTERS else x)",
    ],
    ids=["files", "counter", "counter unused"],
)
def test_nothing_is_cached_if_numba_changes_a_private_part(tmp_path, change):
    (tmp_path / "formula.py").write_text(f"{HEAD}@kernel\ndef f(): return 1")
    code = f"""
import itertools
from numba.core import bytecode, caching
COUNTERS = itertools.count, type(iter(int, 0))
{change}
from formula import f
bytecode.FunctionIdentity._unique_ids = itertools.count(1)  # for numba's own use
print(f(), f.stats.cache_path)
"""
    assert python(code, cwd=tmp_path) == "1 None"
