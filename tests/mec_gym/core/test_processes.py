"""The environments in other processes, and what a process must not do."""

import functools
import os
import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.vec_env import SubprocVecEnv

import mec_gym

ID = "mec_gym/EnergyHarvesting-v0"


def python(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_subprocesses_equal_the_native_batch(method):
    native = gym.make_vec(ID, 2, threads=2)
    first, _ = native.reset(seed=3)
    action = native.action_space.sample()
    second = native.step(action)[0]  # the parent has threads by now
    makers = [functools.partial(gym.make, f"mec_gym:{ID}")] * 2
    theirs = gym.vector.AsyncVectorEnv(makers, context=method)
    np.testing.assert_array_equal(theirs.reset(seed=3)[0], first)
    np.testing.assert_array_equal(theirs.step(action)[0], second)
    theirs.close()
    theirs = SubprocVecEnv(makers, method)
    theirs.seed(3)
    np.testing.assert_array_equal(theirs.reset(), first)
    np.testing.assert_array_equal(theirs.step(action)[0], second)
    theirs.close()


def test_a_threaded_batch_goes_on_in_a_forked_child():
    code = f"""
import os, signal, gymnasium as gym, mec_gym
envs = gym.make_vec({ID!r}, 4, threads=2)
envs.reset(seed=0)
action = envs.action_space.sample()
envs.step(action)
child = os.fork()
signal.alarm(60)
os.write(1, f"{{envs.step(action)[1].sum()}} ".encode())
os.wait() if child else os._exit(0)
"""
    parent, child = python(code).split()
    assert parent == child


def test_environments_and_baselines_leave_torch_alone():
    code = """
import sys, gymnasium as gym, mec_gym, agents
for name in mec_gym.model_names():
    agents.evaluate(name, "all-local", episodes=1, episode_steps=1)
print("torch" in sys.modules)
"""
    assert python(code) == "False"


def test_a_kernel_takes_two_models_task_records_without_a_warning():
    """The second record extends the first."""
    code = """
import warnings; warnings.simplefilter("error")
import numpy as np
from mec_gym.extend import fail, kernel, task_dtype
drop = kernel(lambda tasks: fail(tasks[0], 2.0, 1))
for record in (task_dtype(a="i8"), task_dtype(a="i8", b="f8")):
    drop(np.zeros(1, record))
print(len(drop.signatures))
"""
    assert python(code) == "2"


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


def test_a_full_cache_disk_costs_only_the_cache(tmp_path):
    """The limit on a file's size lets numba write its index, and not the code that this names."""
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)); "
    code = "from formula import f; print(f(), len(f.stats.cache_hits))"
    for value, disk in ((1, ""), (22, full), (22, "")):
        (tmp_path / "formula.py").write_text(f"{HEAD}@kernel\ndef f(): return {value}")
        assert python(disk + code, cwd=tmp_path) == f"{value} 0"


def test_steps_keep_no_memory(env_id):
    env = gym.make(env_id, episode_steps=20)
    action = env.action_space.sample()

    def memory_after(episodes):
        for _ in range(episodes):
            env.reset()
            for _ in range(20):
                env.step(action)
        return tracemalloc.get_traced_memory()[0]

    memory_after(1)
    tracemalloc.start()
    try:
        before = memory_after(25)
        assert memory_after(100) - before < 16_000  # 8 bytes a step
    finally:
        tracemalloc.stop()
