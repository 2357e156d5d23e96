"""From a choice of modes to a decision."""

from collections.abc import Callable

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Record
from mec_gym.core.system.outcome import DROP
from mec_gym.models.multi_task.best_frequencies import frequencies_for
from mec_gym.models.multi_task.config import MultiTaskConfig
from mec_gym.models.multi_task.load import Load, add, fits, idle, task_at
from mec_gym.models.multi_task.types import Decision, State


@kernel
def drop_infeasible(p: Record, tasks: State, modes: Array) -> Load:
    """Drop each task that cannot be served after the earlier ones, and give the load left."""
    load = idle(p)
    for n in range(len(modes)):
        task = task_at(tasks, n)
        if not fits(p, add(p, load, modes[n], task), tasks.energy_budget_j):
            modes[n] = DROP
        load = add(p, load, modes[n], task)
    return load


def lists(state: State) -> list[State]:
    return [State(*fields) for fields in zip(*state, strict=True)]


def decide(config: MultiTaskConfig, state: State, choose: Callable[[State], Array]) -> Decision:
    """The modes that `choose` gives to each list, at their best frequencies."""
    modes = np.array([choose(tasks) for tasks in lists(state)])
    return Decision(modes, *frequencies_for(config.params, state, modes))
