"""A plan is each task's place, ``[n]``. ``p`` is the record of parameters."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.decisions import decision_type
from mec_gym.models.task_graph.config import TaskGraphConfig
from mec_gym.models.task_graph.dynamics import (
    ENERGY,
    LATENCY,
    Application,
    add_task,
    application,
    cost_of,
    empty_schedule,
)
from mec_gym.models.task_graph.types import State


def decided(
    config: TaskGraphConfig, state: State, planner: Callable[[Any, Application], Array]
) -> Any:
    """The decision of a batch, from a plan for each copy."""
    p, place = config.params[0], np.zeros(state.has_task.shape, np.int64)
    for b, own in enumerate(place):
        plan = planner(p, application(p, state, b))
        own[: len(plan)] = plan
    return decision_type("place")(place)


@kernel
def plan_cost(p: Any, app: Application, plan: Array) -> float:
    clocks, times = empty_schedule(app)
    for j in range(len(plan)):
        add_task(p, app, plan, j, clocks, times)
    return cost_of(p, clocks[LATENCY], clocks[ENERGY])
