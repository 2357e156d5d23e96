"""The best places for the stored order of the tasks, by depth-first branch and bound."""

from typing import Any

import numpy as np

from baselines.task_graph.bounds import forest_costs, mixes, remaining_paths_s
from baselines.task_graph.heft import heft_plan
from baselines.task_graph.local_search import searched_plan
from baselines.task_graph.plans import decided, plan_cost
from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.models.task_graph.config import TaskGraphConfig
from mec_gym.models.task_graph.dynamics import (
    END,
    ENERGY,
    LATENCY,
    Application,
    add_task,
    application,
    cost_of,
    empty_schedule,
)
from mec_gym.models.task_graph.types import State

#: With no more plans than this, a search always runs to its end.
_EXACT_PLANS = 50_000_000
#: The nodes that any other may visit. Past `_MANY_TASKS` it would seldom end, so it gets fewer.
_NODES, _FEWER_NODES, _MANY_TASKS = 5_000_000, 200_000, 32


def is_exact(config: TaskGraphConfig) -> bool:
    return bool((1 + config.n_servers) ** config.most_tasks <= _EXACT_PLANS)


@kernel
def _search(p: Any, app: Application, weights: Array, best: Array, nodes: float) -> float:
    """Improve the plan `best` in place, and give a bound. It is that plan's cost if nodes remain.

    A node at depth j has places for the tasks before j. Its children give task j each place.
    """
    (n, places), (start, times) = app.run_s.shape, empty_schedule(app)
    paths_s, (parent, whole, below) = remaining_paths_s(app), forest_costs(p, app, weights)
    # For each depth: the clocks, the longest path and each mix's cost of the tasks yet to place.
    clocks, path_s = np.zeros((n + 1, len(start))), np.zeros(n + 1)
    rest, plan = np.zeros((n + 1, len(weights))), np.full(n, -1)
    for j in range(n):
        path_s[0] = max(path_s[0], (app.run_s[j] + paths_s[j]).min())
        rest[0] += whole[j, 0] * (parent[j] == j)
    least, unexplored, j = plan_cost(p, app, best), np.inf, 0
    while j >= 0:
        plan[j] = here = plan[j] + 1
        if here == places:
            plan[j], j = -1, j - 1
            continue
        after, nodes = clocks[j + 1], nodes - 1
        for i in range(len(after)):
            after[i] = clocks[j, i]
        add_task(p, app, plan, j, after, times)
        path_s[j + 1] = max(path_s[j], after[LATENCY], times[j, END] + paths_s[j, here])
        lower = 0.0
        for k in range(len(weights)):
            rest[j + 1, k] = rest[j, k] - whole[j, plan[parent[j]], k] + below[j, here, k]
            mixed_s = weights[k, -1] * path_s[j + 1]
            for i in range(places + 1):  # the uplink's clock follows the places'
                mixed_s += weights[k, i] * after[i]
            lower = max(lower, cost_of(p, mixed_s, after[ENERGY]) + rest[j + 1, k])
            if lower >= least:
                break
        if j == n - 1:
            cost = cost_of(p, after[LATENCY], after[ENERGY])
            if cost < least:
                least, best[:] = cost, plan
        elif lower < least * (1 - 1e-12):
            if nodes > 0:
                j += 1
            else:
                unexplored = min(unexplored, lower)
    return float(min(least, unexplored))


def solved(p: Any, app: Application, plan: Array, nodes: float) -> tuple[Array, float]:
    """The best plan that the search finds from a first `plan`, and a bound on every plan."""
    return plan, _search(p, app, mixes(p, app), plan, float(nodes)) if len(plan) else 0.0


def _limit(config: TaskGraphConfig) -> float:
    if is_exact(config):
        return np.inf
    return _FEWER_NODES if config.most_tasks > _MANY_TASKS else _NODES


def optimal(config: TaskGraphConfig, state: State, *, nodes: int | None = None) -> Any:
    """The least cost for the stored order of the tasks. Another order may allow less.

    After `nodes` nodes it gives the best plan so far. By default small graphs have no limit.
    """
    limit = Parameter("count", limits=(1, 1e15), optional=True).validate("nodes", nodes)
    limit = limit or _limit(config)
    return decided(config, state, lambda p, app: solved(p, app, searched_plan(p, app), limit)[0])


def bound(config: TaskGraphConfig, states: State, outcomes: Outcome) -> float:
    """For each slot the optimum or, past the limit of nodes, the least bound of an open branch."""
    p, first = config.params[0], heft_plan if config.most_tasks > _MANY_TASKS else searched_plan
    apps = (application(p, states, slot) for slot in range(len(states.run_s)))
    return sum(solved(p, app, first(p, app), _limit(config))[1] for app in apps)
