"""Places, hardware, tasks and channels."""

import math

import numpy as np

from mec_gym.extend import Array, Fading, Outcome, Places, Random, World, kernel
from mec_gym.models.edge_network.config import EdgeNetworkConfig
from mec_gym.models.edge_network.types import State, Waits

#: The path loss is given from this distance on.
_NEAREST_M = 10.0


@kernel
def _between(ends: Array, draw: float) -> float:
    return float(ends[0] + (ends[1] - ends[0]) * draw)


@kernel
def _tasks(params: Array, draws: Array) -> tuple[Array, Array, Array]:
    """The bits, cycles a bit and deadlines, from uniform `draws` ``[copies, tasks, 4]``."""
    p, shape = params[0], draws.shape[:2]
    task_bits, cycles_per_bit, deadline_s = np.empty(shape), np.empty(shape), np.empty(shape)
    for b in range(shape[0]):
        for k in range(shape[1]):
            bits = _between(p.task_bits, draws[b, k, 1])
            task_bits[b, k] = bits * (draws[b, k, 0] < p.task_probability)
            cycles_per_bit[b, k] = _between(p.cycles_per_bit, draws[b, k, 2])
            if math.isfinite(p.task_cycles[0]):
                cycles_per_bit[b, k] = _between(p.task_cycles, draws[b, k, 2]) / bits
            deadline_s[b, k] = _between(p.deadline_s, draws[b, k, 3])
    return task_bits, cycles_per_bit, deadline_s


def mean_gain(config: EdgeNetworkConfig, distance_m: Array | float) -> Array:
    """The gain by the path loss alone."""
    km = np.maximum(distance_m, _NEAREST_M) / 1000
    return np.asarray(10 ** (-config.path_loss_db / 10) * km**-config.path_loss_exponent)


def _places(config: EdgeNetworkConfig, random: Random) -> Places:
    """Sites on a square grid, and devices that are uniform over their squares."""
    rows, columns = np.divmod(np.arange(config.n_servers), math.ceil(math.sqrt(config.n_servers)))
    sites_m = config.site_spacing_m * np.column_stack([columns, rows])
    squares = random.uniform(0, config.n_servers, (config.n_devices,)).astype(int)
    within_m = config.site_spacing_m * random.uniform(-0.5, 0.5, (config.n_devices, 2))
    return Places(
        config, random, np.tile(sites_m, (len(random), 1, 1)), sites_m[squares] + within_m
    )


class NetworkWorld(World[State]):
    def __init__(self, config: EdgeNetworkConfig, random: Random) -> None:
        self._config, self._random, self._schedule = config, random, config.schedule
        self._links, self._task_draws = (config.n_devices, config.n_servers), (config.n_tasks, 4)
        self._fading = Fading(config, random, self._links) if config.fading_correlation else None
        self.places = _places(config, random)
        self._measure_links()
        if self._schedule:
            self._slots = self._schedule.starts(random.spawn("workload"), config.episode_steps)

    def _measure_links(self) -> None:
        self.distance_m = np.maximum(self.places.distance_m(), _NEAREST_M)
        self._mean_gain = mean_gain(self._config, self.distance_m)

    def _slot(self) -> tuple[Array, Array, Array, Array]:
        """The fields that are drawn for each slot."""
        config, random = self._config, self._random
        bits, density, deadline_s = _tasks(config.params, random.uniform(shape=self._task_draws))
        if self._schedule:
            bits[:] = 0
            self._schedule.arrive(
                self._slots, task_bits=bits, cycles_per_bit=density, deadline_s=deadline_s
            )
            self._slots = self._slots + 1
        gain = self._mean_gain
        if config.fading:
            gain = gain * (self._fading.draw() if self._fading else random.exponential(self._links))
        return bits, density, deadline_s, gain

    def first(self) -> State:
        config, draw = self._config, self._random.spawn("hardware").uniform
        devices, servers = (config.n_devices,), (config.n_servers,)
        each_device, each_server = (np.zeros((len(self._random), *n)) for n in (devices, servers))
        rates_bps = config.rate_bps or (0, 0)
        links = self._links if config.rate_bps else (*devices, 0)
        return State(
            *self._slot(),
            *Waits(each_device, each_device.copy(), each_server, each_server.copy()),
            draw(*config.max_frequency_hz, devices),
            draw(*config.max_power_w, devices),
            draw(*config.latency_weight, devices),
            draw(*config.energy_weight, devices),
            draw(*config.server_frequency_hz, servers),
            draw(*config.server_price, servers),
            draw(*rates_bps, links),
        )

    def following(self, state: State, outcome: Outcome) -> State:
        if self._config.moves:
            self.places.advance()
            self._measure_links()
        # The waits are copied, since a user may write into a step's `info`.
        waits = [outcome[name].copy() for name in Waits._fields]
        return State._make((*self._slot(), *waits, *state[8:]))
