"""Simulated annealing over the modes."""

import math

import numpy as np

from baselines.multi_task.modes import decide, drop_infeasible
from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.random import Random, exponential, uniform
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD
from mec_gym.models.multi_task.best_frequencies import NO_MULTIPLIERS, cost, priced, unit_costs
from mec_gym.models.multi_task.config import MultiTaskConfig
from mec_gym.models.multi_task.types import Decision, State

#: A list takes time in proportion to the square of its length.
MAX_TASKS = 2000
FIRST_TEMPERATURE, SWEEPS = 100.0, 100
#: Divided by the number of tasks: about 0.2% of one task's cost.
_LAST_TEMPERATURE = 1e-3
_DROP_CHANCE, _SECOND_CHANGE_CHANCE = 0.3, 0.5


@kernel
def _change_one(modes: Array, streams: Array) -> None:
    n, draw = int(uniform(streams, 0) * len(modes)), uniform(streams, 0)
    if modes[n] == DROP:
        modes[n] = LOCAL if draw < 0.5 else OFFLOAD
    else:
        modes[n] = DROP if draw < _DROP_CHANCE else LOCAL + OFFLOAD - modes[n]


@kernel
def anneal(params: Params, tasks: State, streams: Array, temperature: float, sweeps: int) -> Array:
    """The best modes met in `sweeps` moves a task."""
    p = params[0]
    prices, n_tasks = priced(p, tasks, NO_MULTIPLIERS), len(tasks.task_cycles)
    cooling = min(_LAST_TEMPERATURE / n_tasks / temperature, 1.0) ** (1 / (sweeps * n_tasks))
    trial = np.empty(n_tasks, np.int64)
    for n in range(n_tasks):
        trial[n] = LOCAL if uniform(streams, 0) < 0.5 else OFFLOAD
    best, least, modes, current = trial, math.inf, trial, math.inf
    for _ in range(sweeps * n_tasks + 1):
        load = drop_infeasible(p, tasks, trial)
        total = cost(p, load, unit_costs(p, prices, load))
        if total < current + temperature * exponential(streams, 0):  # Metropolis's rule
            modes, current = trial, total
        if total < least:
            best, least = trial, total
        temperature *= cooling
        trial = modes.copy()
        _change_one(trial, streams)
        while uniform(streams, 0) < _SECOND_CHANGE_CHANCE:
            _change_one(trial, streams)
    return best


def annealing(
    config: MultiTaskConfig,
    state: State,
    *,
    rng: np.random.Generator,
    temperature: float = FIRST_TEMPERATURE,
    sweeps: int = SWEEPS,
) -> Decision:
    """SAO of El Ghmary et al., "Energy and Latency Minimization in a Mobile Edge Computing System".

    From a random set of offloaded tasks it changes the modes of one or a few tasks, `sweeps` times
    a task. The paper gives the first temperature alone; the geometric cooling and the moves are
    ours. Departure: a move may drop a task, and a task that does not fit after the earlier ones is
    dropped, so that every list has a result.
    """
    temperature = Parameter("number", limits=(1e-30, 1e30)).validate("temperature", temperature)
    sweeps = Parameter("count", limits=(1, 1e6)).validate("sweeps", sweeps)
    streams = Random(rng.integers(2**63, size=1)).streams
    return decide(
        config, state, lambda tasks: anneal(config.params, tasks, streams, temperature, sweeps)
    )


def refusal(config: MultiTaskConfig) -> str | None:
    if config.n_tasks <= MAX_TASKS:
        return None
    return f"its limit is {MAX_TASKS:,} tasks. Use all-local, or split the list."
