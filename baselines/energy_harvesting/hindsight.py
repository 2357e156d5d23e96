"""A lower bound on the cost of a finished episode.

Put a price λ ≥ 0 on each device's energy in each slot. Whatever a policy does, it costs at least

    Σ slots: the least total of cost + λ·energy within the servers' capacity
    − Σ λ·supply − Σ room·max(λ' − λ, 0),

where the supply is the first charge and then the last slot's harvest, λ' is the next slot's price,
and the room is what the battery can carry into that slot beside its supply. Any prices give a valid
bound, so the search for good ones needs no proof. With one price a device and no capacity this is
the plain hindsight bound; prices that vary add the battery's timing.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from baselines.energy_harvesting import options as scoring
from baselines.energy_harvesting.options import Options
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Outcome, Params
from mec_gym.core.system.outcome import TOLERANCE
from mec_gym.models.energy_harvesting.config import EnergyHarvestingConfig
from mec_gym.models.energy_harvesting.types import State


class Supply(NamedTuple):
    arriving_j: Array  # [slots, N]
    room_j: Array  # [slots, N]


@kernel
def _best_path(
    params: Params, states: State, supply: Supply, grid: Array, server_prices: Array
) -> Array:
    """The prices from `grid` [slots, N, G] with the highest bound, by dynamic programming.

    The servers' capacity is relaxed: a task pays its server's price, [slots, M].
    """
    p = params[0]
    slots, n_devices, size = grid.shape
    path = np.empty((slots, n_devices))
    came_from = np.zeros((slots, size), np.int64)
    for n in range(n_devices):
        value = np.zeros(size)
        for t in range(slots):
            previous, gain, battery_j = value.copy(), states.gain[t, n], states.battery_j[t, n]
            strongest = gain.argmax()
            for i in range(size):
                price = grid[t, n, i]
                value[i] = -np.inf if t else 0.0
                for j in range(size if t else 0):
                    rise = max(price - grid[t - 1, n, j], 0.0)
                    if previous[j] - rise * supply.room_j[t, n] > value[i]:
                        value[i], came_from[t, i] = previous[j] - rise * supply.room_j[t, n], j
                value[i] -= price * supply.arriving_j[t, n]
                if states.has_task[t, n]:
                    best = min(p.failure_penalty, scoring.local_option(p, battery_j, price, 0.0)[0])
                    for m in range(p.n_servers):
                        if m == strongest or server_prices[t, m] < server_prices[t, strongest]:
                            score = scoring.offload_option(p, battery_j, gain[m], price, 0.0)[0]
                            best = min(best, score + server_prices[t, m])
                    value[i] += best
        i = int(value.argmax())
        for t in range(slots - 1, -1, -1):
            path[t, n] = grid[t, n, i]
            i = came_from[t, i]
    return path


def _server_prices(options: Options, capacity: int) -> Array:
    """Prices ``[slots, servers]`` that about fill each server: its best rejected task's saving."""
    slots, n_devices, n_servers = options.offload.shape
    server_prices = np.zeros((slots, n_servers))
    for server in list(range(n_servers)) * 8:
        others = options.offload + server_prices[:, None]
        others[..., server] = options.fallback
        saving = np.sort(others.min(axis=2) - options.offload[..., server], axis=1).clip(0)
        server_prices[:, server] = saving[:, n_devices - capacity - 1 :][:, :2].mean(axis=1)
    return server_prices


class _Dual:
    """The bound of one episode as a function of the prices."""

    def __init__(self, config: EnergyHarvestingConfig, states: State, harvest_j: Array) -> None:
        # Every limit is widened by the tolerance that the environment grants.
        self.params = config.params.copy()
        for limit in ("slot_s", "max_discharge_j", "max_power_w", "max_frequency_hz"):
            self.params[limit] *= TOLERANCE
        capacity_j = TOLERANCE * config.battery_capacity_j
        arriving_j = np.minimum(
            TOLERANCE * np.vstack([states.battery_j[:1], harvest_j[:-1]]), capacity_j
        )
        self.supply = Supply(arriving_j, capacity_j - arriving_j)
        self.states = states._replace(battery_j=np.minimum(arriving_j.cumsum(axis=0), capacity_j))
        self.capacity = config.server_capacity
        #: At this price the whole supply is worth as much as dropping every task.
        self.max_price = (
            config.failure_penalty * states.has_task.sum() / max(arriving_j.sum(), 1e-30)
        )

    def options(self, prices: Array) -> Options:
        return scoring.priced(self.params, self.states, prices, 0.0)

    def value(self, prices: Array, capacity: int | None = None) -> float:
        options = self.options(prices)
        spent = scoring.total(options, scoring.assign(options, capacity or self.capacity)).sum()
        carried = (self.supply.room_j[1:] * np.diff(prices, axis=0).clip(0)).sum()
        return float(spent - (prices * self.supply.arriving_j).sum() - carried)

    def best_flat(self) -> Array:
        """The best single price for all devices and slots."""
        flat = np.full_like(self.supply.room_j, self.max_price)
        found = minimize_scalar(
            lambda power: -self.value(flat * 2**power), bounds=(-12, 1), options={"xatol": 0.05}
        )
        return flat * 2**found.x

    def best_path(self, server_prices: Array) -> Array:
        coarse = self.max_price * np.append(0, 2.0 ** np.arange(-13, 4))
        grid = np.tile(coarse, (*self.supply.room_j.shape, 1))
        for step in (1 / 3, 1 / 9, 1 / 27, 0):
            path = _best_path(self.params, self.states, self.supply, grid, server_prices)
            grid = path[..., None] * 2 ** (step * np.arange(-2, 3))
        return path


def hindsight_bound(config: EnergyHarvestingConfig, states: State, outcomes: Outcome) -> float:
    """No policy costs less on this episode, even one that knows it in advance."""
    dual = _Dual(config, states, outcomes["harvest_j"])
    prices = dual.best_path(np.zeros((len(states.gain), config.n_servers)))
    bound = dual.value(prices)
    if bound > 1.005 * dual.value(prices, config.n_devices):  # the servers' capacity matters
        prices = dual.best_flat()
        bound = max(bound, dual.value(prices))
        if config.server_capacity < config.n_devices:
            server_prices = _server_prices(dual.options(prices), config.server_capacity)
            bound = max(bound, dual.value(dual.best_path(server_prices)))
    return max(bound, 0.0)
