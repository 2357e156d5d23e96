"""The environments in other processes, and what a process must not do."""

import functools
import tracemalloc

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.vec_env import SubprocVecEnv

from tests.processes import python

ID = "mec_gym/EnergyHarvesting-v0"


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
@pytest.mark.slow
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


@pytest.mark.slow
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
