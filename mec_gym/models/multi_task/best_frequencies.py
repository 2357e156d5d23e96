"""The cost of a choice of modes at its best frequencies: the paper's equations 9 to 12.

Departures: the server's stationary point takes the server's κ, and the device's highest frequency
is what the budget leaves after the uploads.
"""

from typing import NamedTuple

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import clip
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.outcome import TOLERANCE
from mec_gym.models.multi_task.dynamics import horizon_s, local, one_list, remote, upload, weights
from mec_gym.models.multi_task.load import Load, load_of, local_interval, server_interval
from mec_gym.models.multi_task.types import State
from mec_gym.physics.cpu import best_frequency

NO_MULTIPLIERS = (0.0, 0.0, 0.0)


class Prices(NamedTuple):
    """What a second and a joule cost in one list, and the frequencies that are cheapest then."""

    local_s: float
    server_s: float
    device_j: float
    server_j: float
    local_hz: float
    server_hz: float
    budget_j: float
    #: The Lagrangian's constant term: the most that the multipliers add to a feasible cost.
    relaxation_term: float


@kernel
def priced(p: Record, tasks: State, multipliers: tuple[float, float, float]) -> Prices:
    """The list's own weights, plus Lagrange multipliers.

    `multipliers` belong to the limits on the device's time, the server's time and the energy.
    """
    per_s, per_j = weights(p, tasks)
    local_s = per_s + multipliers[0] / horizon_s(tasks)
    server_s = per_s + multipliers[1] / horizon_s(tasks)
    device_j = per_j + multipliers[2] / tasks.energy_budget_j
    return Prices(
        local_s,
        server_s,
        device_j,
        per_j,
        best_frequency(p.capacitance, local_s, device_j),
        best_frequency(p.server_capacitance, server_s, per_j),
        tasks.energy_budget_j,
        (multipliers[0] + multipliers[1] + multipliers[2]) * TOLERANCE,
    )


@kernel
def best_frequencies(p: Record, prices: Prices, load: Load) -> tuple[float, float]:
    return (
        clip(prices.local_hz, *local_interval(p, load, prices.budget_j)),
        clip(prices.server_hz, *server_interval(p, load)),
    )


@kernel
def unit_costs(p: Record, prices: Prices, load: Load) -> tuple[float, float, float]:
    """The cost of a local cycle, a server cycle and an uploaded bit. More load never lowers one."""
    local_hz, server_hz = best_frequencies(p, prices, load)
    cycle, server_cycle, bit = local(p, 1.0, local_hz), remote(p, 1.0, server_hz), upload(p, 1.0)
    return (
        prices.local_s * cycle[0] + prices.device_j * cycle[1],
        prices.server_s * server_cycle[0] + prices.server_j * server_cycle[1],
        prices.server_s * bit[0] + prices.device_j * bit[1],
    )


@kernel
def cost(p: Record, load: Load, units: tuple[float, float, float]) -> float:
    served = units[0] * load.local_cycles + units[1] * load.server_cycles + units[2] * load.bits
    return served + p.failure_penalty * load.dropped


@kernel
def frequencies_for(params: Params, state: State, modes: Array) -> tuple[Array, Array]:
    """The best frequencies (Hz) of the device and of the server, both ``[copies]``."""
    p = params[0]
    local_hz, server_hz = np.empty(len(modes)), np.empty(len(modes))
    for b in range(len(modes)):
        tasks = one_list(state, b)
        prices = priced(p, tasks, NO_MULTIPLIERS)
        local_hz[b], server_hz[b] = best_frequencies(p, prices, load_of(p, tasks, modes[b]))
    return local_hz, server_hz
