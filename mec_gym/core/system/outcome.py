"""What happened to each task of a slot, and what that costs."""

from typing import Any

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Outcome, Record
from mec_gym.failures import DEADLINE, DROPPED, ENERGY, OUT_OF_RANGE

NO_TASK, LOCAL, OFFLOAD, DROP = range(4)
#: A constraint holds up to this factor, so that an exact decision survives float32.
TOLERANCE = 1 + 1e-5
#: The key of the end codes ``[tasks, ages]``, where tasks outlast their slot. For a task that
#: arrived that many slots ago and ends now it is an index into ``FAILURES``, and otherwise −1.
FATE = "fate"
#: The entries that ``execute`` must give, and those that it may leave out.
REQUIRED, OPTIONAL = ("mode", "cost"), ("failed", "latency_s", "energy_j")


def task_dtype(**extra: str) -> np.dtype[Any]:
    """The record in which a kernel writes one task's outcome.

    Args:
        **extra: The NumPy type of each entry beyond those that every ``info`` has.

    Returns:
        The type, for an array ``[copies, tasks]``.

    Examples:
        >>> task_dtype(server="i8").names
        ('mode', 'failed', 'cost', 'latency_s', 'energy_j', 'failure', 'server')
    """
    common = {"mode": "i8", "failed": "?", "cost": "f8", "latency_s": "f8", "energy_j": "f8"}
    return np.dtype(list({**common, "failure": "i1", **extra}.items()), align=True)


def columns(tasks: Array) -> Outcome:
    """Turn a kernel's records into an outcome.

    Args:
        tasks: ``[copies, tasks]`` of a `task_dtype`.

    Returns:
        An array for each entry, by its name.

    Examples:
        >>> columns(np.zeros((1, 2), task_dtype()))["cost"]
        array([[0., 0.]])
    """
    return {name: tasks[name] for name in tasks.dtype.names or ()}


def completed(outcome: Outcome) -> Outcome:
    """With what a model left out: only a dropped task fails, and none takes time or energy."""
    if "failed" in outcome and "latency_s" in outcome and "energy_j" in outcome:
        return outcome
    shape = outcome["mode"].shape
    zeros = {"latency_s": np.zeros(shape), "energy_j": np.zeros(shape)}
    return {"failed": outcome["mode"] == DROP, **zeros, **outcome}


def blank(outcome: Outcome) -> Outcome:
    """An outcome of the same shape in which no task ran. Indices, such as a server, are −1."""
    return {
        name: np.full_like(values, -(values.dtype.kind == "i" and name not in ("mode", "failure")))
        for name, values in completed(outcome).items()
    }


@kernel
def within(value: float, limit: float) -> bool:
    """Whether `value` keeps to `limit`, with a tolerance of 1e-5 for float32 actions.

    Examples:
        >>> within(1.000001, 1.0)
        True
    """
    return value <= limit * TOLERANCE


@kernel
def serve(
    task: Record, latency_s: float, energy_j: float, latency_weight: float, energy_weight: float
) -> None:
    """Record a task as served, at the weighted sum of its latency and energy.

    Examples:
        >>> tasks = np.zeros(1, task_dtype())
        >>> serve(tasks[0], 0.5, 0.25, 1.0, 2.0)
        >>> tasks["cost"]
        array([1.])
    """
    task.latency_s = latency_s
    task.energy_j = energy_j
    task.cost = latency_weight * latency_s + energy_weight * energy_j


@kernel
def failure_code(mode: int, in_range: bool, lacks_energy: bool) -> int:
    """Why a task failed, as an index into ``FAILURES``, where no other task is the cause."""
    if mode != LOCAL and mode != OFFLOAD:
        return DROPPED
    return ENERGY if lacks_energy else DEADLINE if in_range else OUT_OF_RANGE


@kernel
def is_energy_limited(
    energy_j: float, budget_j: float, fastest_s: float, deadline_s: float
) -> bool:
    """Whether a task takes all the energy at hand or more, and could be in time with enough."""
    return within(fastest_s, deadline_s) and not energy_j * TOLERANCE < budget_j


@kernel
def fail(task: Record, penalty: float, failure: int) -> None:
    """Record a task as dropped or as breaking a constraint. It uses no time and no energy.

    Examples:
        >>> tasks = np.zeros(1, task_dtype())
        >>> fail(tasks[0], 2.0, mec_gym.FAILURES.index("deadline"))
        >>> tasks["cost"]
        array([2.])
    """
    task.failed, task.failure = True, failure
    task.latency_s = 0.0
    task.energy_j = 0.0
    task.cost = penalty


@kernel
def reward(cost: Array, scale: float) -> Array:
    """Each copy's reward ``[copies]``, from its tasks' costs ``[copies, tasks]``."""
    rewards = np.zeros(len(cost))
    for copy in range(len(cost)):
        for task in range(cost.shape[1]):
            rewards[copy] -= cost[copy, task] / scale
    return rewards
