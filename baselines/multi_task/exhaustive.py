"""Trying every choice of modes."""

import math

import numpy as np

from baselines.multi_task.modes import decide
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import DROP, NO_TASK
from mec_gym.errors import InputError
from mec_gym.models.multi_task.best_frequencies import NO_MULTIPLIERS, cost, priced, unit_costs
from mec_gym.models.multi_task.config import MultiTaskConfig
from mec_gym.models.multi_task.load import add, fits, idle, task_at
from mec_gym.models.multi_task.types import Decision, State

#: The most sets that a configuration may ask for, and the most steps that one list may take.
_MAX_SETS, _MAX_STEPS = 2**28, 2**31


@kernel
def _enumerate(params: Params, tasks: State, steps: int) -> tuple[Array, bool]:
    """The best modes, and whether the steps were enough. Sets share the load of a common start."""
    p = params[0]
    prices, last = priced(p, tasks, NO_MULTIPLIERS), len(tasks.task_cycles) - 1
    modes, loads = np.full(last + 1, NO_TASK), [idle(p)] * (last + 1)
    best, least = modes.copy(), math.inf
    n = 0
    while n >= 0 and steps > 0:
        steps -= 1
        modes[n] += 1
        load = add(p, loads[n], modes[n], task_at(tasks, n))
        if fits(p, load, prices.budget_j) and p.failure_penalty * load.dropped < least:
            if n < last:
                n += 1
                modes[n], loads[n] = NO_TASK, load
                continue
            total = cost(p, load, unit_costs(p, prices, load))
            if total < least:
                best, least = modes.copy(), total
        while n >= 0 and modes[n] == DROP:
            n -= 1
    return best, n < 0


def exhaustive(config: MultiTaskConfig, state: State) -> Decision:
    """ESO of El Ghmary et al., "Energy and Latency Minimization in a Mobile Edge Computing System".

    It prices every feasible set of offloaded tasks. Departure: it also tries every way to drop
    tasks whose penalties alone are below the best cost so far, so its result is the optimum even
    where no set serves the whole list.
    """

    def choose(tasks: State) -> Array:
        modes, finished = _enumerate(config.params, tasks, _MAX_STEPS)
        if not finished:
            raise InputError(
                f"exhaustive gave up on a list of {config.n_tasks} tasks, which has too many ways "
                "to drop some of them. Use optimal or annealing."
            )
        return modes

    return decide(config, state, choose)


def refusal(config: MultiTaskConfig) -> str | None:
    # A served list costs about 0.5. Below a penalty of 1, dropping is a third mode to try.
    modes = 2 if config.failure_penalty >= 1 else 3
    limit = int(math.log2(_MAX_SETS) / math.log2(modes))
    if config.n_tasks <= limit:
        return None
    return (
        f"{config.n_tasks} tasks are {modes}^{config.n_tasks} sets, and its limit is {limit} "
        "tasks. Use optimal or annealing."
    )
