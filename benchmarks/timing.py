"""Timing that a busy machine disturbs as little as may be."""

import itertools
import time
import timeit
from collections.abc import Callable, Mapping
from typing import Any

import gymnasium as gym

Rows = list[list[str]]


def side_by_side(calls: Mapping[str, Callable[[], Any]], rounds: int = 7) -> dict[str, float]:
    """Seconds a call: the best of several rounds that give each call a tenth of a second."""
    counts = {}
    for name, call in calls.items():
        call()
        counts[name] = max(int(0.1 / (timeit.timeit(call, number=3) / 3)), 1)
    times = [
        {name: timeit.timeit(calls[name], number=count) / count for name, count in counts.items()}
        for _ in range(rounds)
    ]
    return {name: min(each[name] for each in times) for name in calls}


def seconds(call: Callable[..., Any], *arguments: Any) -> float:
    start = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - start


def stepper(env: Any) -> Callable[[], None]:
    """A step with the next of some random actions, and a reset where an episode ends."""
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = itertools.cycle([env.action_space.sample() for _ in range(32)])
    resets_itself = isinstance(env, gym.vector.VectorEnv)

    def step() -> None:
        _, _, terminated, truncated, _ = env.step(next(actions))
        if not resets_itself and (terminated or truncated):
            env.reset()

    return step


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"
