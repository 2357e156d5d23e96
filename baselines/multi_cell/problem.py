"""One slot as the algorithms see it: who gains how much by sending on which channel.

Signals are in units of the noise and rates in nats a second and hertz. An upload at the power p
and the rate r then costs ``(time_price + energy_price·p) / r`` plus the server's time, meets its
deadline if ``r ≥ least_rate`` and fits its battery if ``r ≥ drain·p``.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from baselines.cells.options import Fallback, best_upload
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import OFFLOAD
from mec_gym.models.cells.device import powers, server_s, task_of
from mec_gym.models.multi_cell.config import MultiCellConfig
from mec_gym.models.multi_cell.dynamics import without_interference
from mec_gym.models.multi_cell.types import Decision, State
from mec_gym.physics.radio import LN2

#: `reward` is what the device saves if its upload is free. The last four hold with no other device
#: on the channel; `saving` is −∞ where no power serves the task.
_NUMBERS = "reward time_price energy_price least_rate drain low_w high_w best_w saving"
LINK = np.dtype([("cell", "i8"), *((name, "f8") for name in _NUMBERS.split())])


class Problem(NamedTuple):
    links: Array  # [K, N] of LINK
    snr_per_w: Array  # [K, M, N]
    interference_limit: float


class Plan(NamedTuple):
    """Who sends in each cell on each channel."""

    sender: Array  # [N, M], −1 for nobody
    power_w: Array  # [N, M]


@kernel
def empty_plan(problem: Problem) -> Plan:
    _, cells, channels = problem.snr_per_w.shape
    return Plan(np.full((channels, cells), -1), np.zeros((channels, cells)))


@kernel
def _links(params: Params, state: State, b: int, fallback_cost: Array, fixed_w: float) -> Array:
    p = params[0]
    links = np.zeros((len(fallback_cost), p.n_channels), LINK)
    for k in range(len(links)):
        task = task_of(p, state, b, k)
        size = task.bits * LN2 / p.channel_bandwidth_hz
        time_s = max(task.deadline_s - server_s(p, task), 1e-6 * task.deadline_s)
        for n in range(p.n_channels):
            link, (snr_per_w, max_w) = links[k, n], without_interference(p, state, b, k, n)
            link.cell = state.cell[b, k]
            link.reward = fallback_cost[k] - task.latency_weight * server_s(p, task)
            link.time_price = task.latency_weight * size
            link.energy_price = task.energy_weight * size
            link.least_rate, link.drain = size / time_s, size / task.battery_j
            interval = (fixed_w, fixed_w) if fixed_w else powers(p, task, snr_per_w, max_w)
            link.low_w, link.high_w = interval
            link.best_w, cost = best_upload(p, task, snr_per_w, interval)
            link.saving = fallback_cost[k] - cost if fixed_w <= max_w else -np.inf
    return links


def problems(
    config: MultiCellConfig, state: State, fallback: Fallback, fixed_w: float = 0.0
) -> Iterator[Problem]:
    """Each copy's slot. With `fixed_w`, that is the only power."""
    limit = (config.interference_limit_w or np.inf) / config.noise_w
    for b, fallback_cost in enumerate(fallback.cost):
        links = _links(config.params, state, b, fallback_cost, fixed_w)
        yield Problem(links, state.gain[b] / config.noise_w, limit)


def decide(
    config: MultiCellConfig,
    state: State,
    fallback: Fallback,
    planner: Callable[[Problem], Plan],
    fixed_w: float = 0.0,
) -> Decision:
    """The planner's uploads for each copy, and `fallback` for the remaining devices."""
    mode, frequency_hz = fallback.mode.copy(), fallback.frequency_hz.copy()
    channel, power_w = np.zeros_like(mode), np.zeros_like(frequency_hz)
    for b, plan in enumerate(map(planner, problems(config, state, fallback, fixed_w))):
        n, cell = np.nonzero(plan.sender >= 0)
        k = plan.sender[n, cell]
        mode[b, k], frequency_hz[b, k] = OFFLOAD, 0
        channel[b, k], power_w[b, k] = n, plan.power_w[n, cell]
    return Decision(mode, channel, frequency_hz, power_w)


class Group(NamedTuple):
    """The m devices that send on one channel, each from another cell."""

    links: Array  # [m] of LINK
    signal: Array  # [m] the SNR of a watt at the device's own base station
    leak: Array  # [M, m] the same at each base station, and 0 at its own
    interference_limit: float


@kernel
def group_of(problem: Problem, n: int, members: Array) -> Group:
    links, signal = np.empty(len(members), LINK), np.empty(len(members))
    leak = np.empty((problem.snr_per_w.shape[1], len(members)))
    for i, k in enumerate(members):
        links[i] = problem.links[k, n]
        for j in range(len(leak)):
            leak[j, i] = problem.snr_per_w[k, j, n]
        signal[i], leak[links[i].cell, i] = leak[links[i].cell, i], 0.0
    return Group(links, signal, leak, problem.interference_limit)


@kernel
def interference(leak: Array, cell: int, power_w: Array) -> float:
    """The interference at a cell's base station over the noise, from a group's powers ``[m]``."""
    total = 0.0
    for i in range(leak.shape[1]):
        total += leak[cell, i] * power_w[i]
    return total
