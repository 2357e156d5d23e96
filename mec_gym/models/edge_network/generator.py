"""Places, hardware, tasks and channels."""

import math
from typing import Any

import numpy as np

from mec_gym.extend import (
    Array,
    Fading,
    GridPlaces,
    InputError,
    Outcome,
    PartRunner,
    Random,
    World,
    kernel,
    path_gain,
)
from mec_gym.models.edge_network.config import EdgeNetworkConfig
from mec_gym.models.edge_network.types import State, Waits

#: A user's channel model gets no shorter distance.
_NEAREST_M = 10.0


@kernel
def _between(ends: Array, draw: float) -> float:
    return float(ends[0] + (ends[1] - ends[0]) * draw)


@kernel
def _draw(
    params: Array, draws: Array, n_tasks: int, link_gain: Array
) -> tuple[Array, Array, Array, Array]:
    """The bits, cycles a bit, deadlines and gains, from each copy's uniform `draws`.

    Those are four for each task and then, for fading that is drawn anew, one for each link.
    """
    p, shape = params[0], (len(draws), n_tasks)
    task_bits, cycles_per_bit, deadline_s = np.empty(shape), np.empty(shape), np.empty(shape)
    gain = link_gain.copy()
    for b in range(len(draws)):
        for k in range(n_tasks):
            arrival, size, work, deadline = draws[b, 4 * k : 4 * k + 4]
            bits = _between(p.task_bits, size)
            task_bits[b, k] = bits * (arrival < p.task_probability)
            cycles_per_bit[b, k] = _between(p.cycles_per_bit, work)
            if math.isfinite(p.task_cycles[0]):
                cycles_per_bit[b, k] = _between(p.task_cycles, work) / bits
            deadline_s[b, k] = _between(p.deadline_s, deadline)
        links = gain[b].reshape(-1)
        for link, draw in enumerate(draws[b, 4 * n_tasks :]):
            links[link] *= -math.log(draw)
    return task_bits, cycles_per_bit, deadline_s, gain


def mean_gain(config: EdgeNetworkConfig, distance_m: Array | float) -> Array:
    """The gain by the path loss alone."""
    return np.asarray(path_gain(distance_m, config.path_loss_db, config.path_loss_exponent))


class NetworkWorld(World[State]):
    runs_arrival_model = True

    def __init__(self, config: EdgeNetworkConfig, random: Random, observation: Any) -> None:
        self._config, self._random, self._schedule = config, random, config.schedule
        self._links, self._n_tasks = (config.n_devices, config.n_servers), config.n_tasks
        is_correlated = config.fading and config.fading_correlation > 0
        self._fading = Fading(config, random, self._links) if is_correlated else None
        faded = math.prod(self._links) * (config.fading and not is_correlated)
        self._draws = (4 * config.n_tasks + faded,)
        self._fields = observation.fields
        self._arrivals = config.arrival_model and PartRunner(
            "arrival_model", config, random, (config.n_tasks,)
        )
        self.places = GridPlaces(config, random, roaming=False)
        self._measure_links()
        if self._schedule:
            self._slots = self._schedule.starts(random.spawn("workload"), config.episode_steps)

    @property
    def carries_over(self) -> bool:
        return self._config.carry_over

    def _measure_links(self) -> None:
        self.distance_m = np.maximum(self.places.distance_m(), _NEAREST_M)
        self._mean_gain = mean_gain(self._config, self.distance_m)

    def _slot(self) -> tuple[Array, Array, Array, Array]:
        """The fields that are drawn for each slot."""
        params, draws = self._config.params, self._random.uniform(shape=self._draws)
        bits, density, deadline_s, gain = _draw(params, draws, self._n_tasks, self._mean_gain)
        if self._schedule:
            bits[:] = 0
            self._schedule.arrive(
                self._slots, task_bits=bits, cycles_per_bit=density, deadline_s=deadline_s
            )
            self._slots = self._slots + 1
        if self._arrivals:
            own = self._own_tasks(draws[:, 2 : 4 * self._n_tasks : 4], density)
            bits, deadline_s = own.get("task_bits", bits), own.get("deadline_s", deadline_s)
            density = own.get("cycles_per_bit", density)
        if self._config.mobility:
            bits = bits * self.places.present.repeat(self._n_tasks // self._links[0], axis=1)
        return bits, density, deadline_s, gain * self._fading.draw() if self._fading else gain

    def _own_tasks(self, work_draws: Array, density: Array) -> dict[str, Array]:
        """What a user's ``arrival_model`` gives. Tasks of its sizes still have ``task_cycles``."""
        assert self._arrivals
        own, cycles = self._arrivals.draw_tasks(self._fields), self._config.task_cycles
        if cycles and "task_bits" in own and "cycles_per_bit" not in own:
            bits = own["task_bits"]
            np.divide(np.interp(work_draws, (0, 1), cycles), bits, out=density, where=bits > 0)
            try:
                own["cycles_per_bit"] = self._fields["cycles_per_bit"].checked(density, len(bits))
            except InputError:
                raise InputError(
                    f"arrival_model gave a task of {bits[bits > 0].min():g} bits, far below "
                    "task_bits. Set task_bits to the range of its sizes."
                ) from None
        return own

    def first(self) -> State:
        config, hardware = self._config, self._random.spawn("hardware")
        devices, servers = (config.n_devices,), (config.n_servers,)
        each_device, each_server = (np.zeros((len(self._random), *n)) for n in (devices, servers))
        least_bps, most_bps = config.rate_bps or (0, 0)
        links = self._links if config.rate_bps else (*devices, 0)
        return State(
            *self._slot(),
            *Waits(each_device, each_device.copy(), each_server, each_server.copy()),
            config.draw_each("max_frequency_hz", hardware),
            config.draw_each("max_power_w", hardware),
            config.draw_each("latency_weight", hardware),
            config.draw_each("energy_weight", hardware),
            config.draw_each("server_frequency_hz", hardware),
            config.draw_each("server_price", hardware),
            hardware.uniform(least_bps, most_bps, links),
        )

    def following(self, state: State, outcome: Outcome) -> State:
        if self._config.moves:
            self.places.advance()
            self._measure_links()
        # The waits are copied, since a user may write into a step's `info`.
        waits = [outcome[name].copy() for name in Waits._fields]
        return State._make((*self._slot(), *waits, *state[8:]))
