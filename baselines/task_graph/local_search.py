"""The plans with one place, and a search that moves single tasks."""

import functools
from typing import Any

import numpy as np

from baselines.task_graph.heft import heft_plan
from baselines.task_graph.plans import decided, plan_cost
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array
from mec_gym.models.task_graph.config import TaskGraphConfig
from mec_gym.models.task_graph.dynamics import Application
from mec_gym.models.task_graph.types import State


def _one_place(app: Application) -> list[Array]:
    return [np.full(len(app.run_s), place) for place in range(len(app.link_s))]


def all_local(config: TaskGraphConfig, state: State) -> Any:
    """Every task runs on the device."""
    return decided(config, state, lambda p, app: _one_place(app)[0])


def all_offload(config: TaskGraphConfig, state: State) -> Any:
    """Every task runs on one server: that with the least cost."""

    def planner(p: Any, app: Application) -> Array:
        return min(_one_place(app)[1:], key=functools.partial(plan_cost, p, app))

    return decided(config, state, planner)


@kernel
def _cost_after(p: Any, app: Application, plan: Array, j: int, place: int) -> float:
    """The cost if task `j` moves to another `place`."""
    old = plan[j]
    plan[j] = place
    cost = np.inf if place == old else plan_cost(p, app, plan)
    plan[j] = old
    return cost


@kernel
def _improved(p: Any, app: Application, plan: Array) -> Array:
    """Each round prices all moves, and from the best on makes those that still lower the cost."""
    cost, before, places = plan_cost(p, app, plan), np.inf, len(app.link_s)
    costs = np.empty(len(plan) * places)
    while cost < before:
        before = cost
        for move in range(len(costs)):
            costs[move] = _cost_after(p, app, plan, move // places, move % places)
        for move in np.argsort(costs, kind="mergesort")[: (costs < before).sum()]:
            after = _cost_after(p, app, plan, move // places, move % places)
            if after < cost * (1 - 1e-12):
                plan[move // places], cost = move % places, after
    return plan


def searched_plan(p: Any, app: Application) -> Array:
    plans = [_improved(p, app, start) for start in (heft_plan(p, app), *_one_place(app))]
    return min(plans, key=functools.partial(plan_cost, p, app))


def local_search(config: TaskGraphConfig, state: State) -> Any:
    """Moves single tasks while that helps, from HEFT's plan and from each plan with one place."""
    return decided(config, state, searched_plan)


def refusal(config: TaskGraphConfig) -> str | None:
    moves = config.most_tasks * (1 + config.n_servers)
    return "it would take over 10 s a slot at this size. Use heft." if moves > 3500 else None
