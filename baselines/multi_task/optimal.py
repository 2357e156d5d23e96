"""The exact optimum, by branch and bound over each task's mode in the list's order."""

import math

import numpy as np

from baselines.multi_task import annealing
from baselines.multi_task.modes import decide, lists
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD
from mec_gym.core.system.simulation import Simulation
from mec_gym.errors import InputError
from mec_gym.models.multi_task import best_frequencies
from mec_gym.models.multi_task.best_frequencies import NO_MULTIPLIERS, Prices
from mec_gym.models.multi_task.config import MultiTaskConfig
from mec_gym.models.multi_task.load import Load, add, fits, idle, load_of, task_at
from mec_gym.models.multi_task.model import MultiTask
from mec_gym.models.multi_task.types import Decision, State

#: Limits on the search of one list, in tasks looked at: before the multipliers are worth fitting,
#: for a trial list, and in all.
_QUICK_WORK, _TRIAL_WORK, _MAX_WORK = 200_000, 10_000_000, 2_000_000_000
#: Up to this size the whole tree is within the limit.
_ALWAYS_SOLVED = 16
_TRIAL_LISTS = 8


@kernel
def _bound(p: Record, tasks: State, prices: Prices, load: Load, first: int) -> float:
    """A lower bound on the cost of every way to decide the tasks from `first` on.

    Each of them takes the cheapest mode that would fit if it came next, at the load's present unit
    costs.
    """
    units = best_frequencies.unit_costs(p, prices, load)
    total = best_frequencies.cost(p, load, units) - prices.relaxation_term
    for n in range(first, len(tasks.task_cycles)):
        task, least = task_at(tasks, n), p.failure_penalty
        kept, sent = units[0] * task[0], units[1] * task[0] + units[2] * task[1]
        if kept < least and fits(p, add(p, load, LOCAL, task), prices.budget_j):
            least = kept
        if sent < least and fits(p, add(p, load, OFFLOAD, task), prices.budget_j):
            least = sent
        total += least
    return total


@kernel
def _root_bound(params: Params, tasks: State, multipliers: tuple[float, float, float]) -> float:
    p = params[0]
    return _bound(p, tasks, best_frequencies.priced(p, tasks, multipliers), idle(p), 0)


@kernel
def _search(
    params: Params, tasks: State, multipliers: tuple[float, float, float], best: Array, work: int
) -> tuple[Array, bool]:
    """The best modes, starting from the feasible `best`, and whether `work` was enough."""
    p = params[0]
    plain = best_frequencies.priced(p, tasks, NO_MULTIPLIERS)
    relaxed = best_frequencies.priced(p, tasks, multipliers)
    load, last = load_of(p, tasks, best), len(best) - 1
    least = best_frequencies.cost(p, load, best_frequencies.unit_costs(p, plain, load))
    modes, loads = best.copy(), [idle(p)] * len(best)
    bounds = np.empty((len(best), DROP + 1))
    n, entered = 0, True
    while n >= 0 and work > 0:
        cutoff, task, choice = least * (1 - 1e-12), task_at(tasks, n), LOCAL
        for mode in range(LOCAL, DROP + 1):
            if entered:
                work -= len(best) - n
                load, bound = add(p, loads[n], mode, task), math.inf
                if fits(p, load, plain.budget_j):
                    bound = _bound(p, tasks, plain, load, n + 1)
                if bound < cutoff and relaxed.relaxation_term and n < last:
                    bound = max(bound, _bound(p, tasks, relaxed, load, n + 1))
                bounds[n, mode] = bound
            if bounds[n, mode] < bounds[n, choice]:
                choice = mode
        modes[n], bound, entered = choice, bounds[n, choice], False
        bounds[n, choice] = math.inf
        if bound >= cutoff:
            n -= 1
        elif n == last:
            best, least = modes.copy(), bound
        else:
            loads[n + 1] = add(p, loads[n], choice, task)
            n, entered = n + 1, True
    return best, n < 0


def _solve(params: Params, tasks: State, work: int) -> tuple[Array, bool]:
    n_tasks = len(tasks.task_cycles)
    one_descent = 2 * n_tasks**2
    nothing = np.full(n_tasks, DROP)
    modes, finished = _search(params, tasks, NO_MULTIPLIERS, nothing, one_descent + _QUICK_WORK)
    if finished:
        return modes, True
    # The deadlines or the budget bind: put a price on them, and start from a good decision.
    from scipy.optimize import minimize

    fitted = minimize(
        lambda roots: -_root_bound(params, tasks, tuple(roots**2)), np.ones(3), method="Nelder-Mead"
    )
    streams = Random([0]).streams
    modes = annealing.anneal(params, tasks, streams, annealing.FIRST_TEMPERATURE, annealing.SWEEPS)
    return _search(params, tasks, tuple(fitted.x**2), modes, one_descent + work)


def optimal(config: MultiTaskConfig, state: State) -> Decision:
    """Ours: the least cost of any decision, by branch and bound.

    Dropping is a third mode at the price of ``failure_penalty``, so tasks are dropped exactly where
    that lowers the total. The bound keeps the frequencies that the decided tasks force; on a hard
    list it also relaxes the budget and both processors' time with Lagrange multipliers.
    """

    def choose(tasks: State) -> Array:
        modes, finished = _solve(config.params, tasks, _MAX_WORK)
        if not finished:
            raise InputError(
                f"optimal gave up on a list of {config.n_tasks} tasks, whose deadlines or budget "
                "are too tight for an exact search of that size. Use annealing."
            )
        return modes

    return decide(config, state, choose)


def _solves_trial_lists(config: MultiTaskConfig) -> bool:
    state = Simulation(MultiTask(config), Random(range(_TRIAL_LISTS)).spawn("trial")).state
    return all(_solve(config.params, tasks, _TRIAL_WORK)[1] for tasks in lists(state))


def refusal(config: MultiTaskConfig) -> str | None:
    """How tight the lists are matters more than their length, so a few are tried briefly."""
    if config.n_tasks > annealing.MAX_TASKS:
        return annealing.refusal(config)
    if config.n_tasks <= _ALWAYS_SOLVED or _solves_trial_lists(config):
        return None
    return (
        f"with these deadlines and this budget, lists of {config.n_tasks} tasks are too hard to "
        f"solve exactly. Use annealing, or at most {_ALWAYS_SOLVED} tasks."
    )
