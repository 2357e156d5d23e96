"""List scheduling: one task after another takes the place at which it is done soonest."""

from typing import Any

import numpy as np

from baselines.task_graph.plans import decided
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array
from mec_gym.models.task_graph.config import TaskGraphConfig
from mec_gym.models.task_graph.dynamics import DONE, Application, add_task, empty_schedule, levels
from mec_gym.models.task_graph.types import State


@kernel
def _soonest(p: Any, app: Application, order: Array) -> Array:
    (clocks, times), plan = empty_schedule(app), np.zeros(len(order), np.int64)
    done_s = np.empty(len(app.link_s))
    for j in order:
        for place in range(len(done_s)):
            plan[j] = place
            add_task(p, app, plan, j, clocks.copy(), times)
            done_s[place] = times[j, DONE]
        plan[j] = done_s.argmin()
        add_task(p, app, plan, j, clocks, times)
    return plan


def heft_plan(p: Any, app: Application) -> Array:
    return _soonest(p, app, np.arange(len(app.run_s)))


def heft(config: TaskGraphConfig, state: State) -> Any:
    """HEFT: by falling upward rank, each task takes the place with its earliest finish time.

    Topcuoglu, Hariri and Wu, "Performance-Effective and Low-Complexity Task Scheduling for
    Heterogeneous Computing". Like theirs, it ignores energy. It departs from theirs in three ways.
    It inserts no task into an earlier gap, since a place runs its tasks in the stored order. A
    task's rank and finish include its own input and result. Messages wait for the radio.
    """
    return decided(config, state, heft_plan)


def greedy(config: TaskGraphConfig, state: State) -> Any:
    """The same choice, made level by level. The plan still runs in the stored order."""
    return decided(config, state, lambda p, app: _soonest(p, app, levels(app).argsort(stable=True)))
