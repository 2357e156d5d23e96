"""Each device's options when its energy has a price, and the best choice among them."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import clip
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD
from mec_gym.models.energy_harvesting.dynamics import budget_j, frequencies, local, offload, powers
from mec_gym.models.energy_harvesting.types import Decision, State
from mec_gym.physics.cpu import best_frequency, frequency_for_energy
from mec_gym.physics.radio import best_power, power_for_energy

#: Allows for rounding alone. The environment's wider tolerance is left for float32.
_ROUNDING = 1 + 1e-9


class Options(NamedTuple):
    """A score is the cost plus the priced energy. It is infinite for an option that cannot work."""

    local: Array  # [N]
    offload: Array  # [N, M]
    drop: Array  # [N], 0 without a task
    frequency_hz: Array  # [N]
    power_w: Array  # [N, M]

    @property
    def fallback(self) -> Array:
        """The best score without a server."""
        return np.minimum(self.local, self.drop)


@kernel
def _score(
    p: Record, usage: tuple[float, float], battery_j: float, weight: float, least_j: float
) -> float:
    latency_s, energy_j = usage
    if latency_s > p.slot_s * _ROUNDING:
        return math.inf
    if not least_j / _ROUNDING <= energy_j <= budget_j(p, battery_j) * _ROUNDING:
        return math.inf
    return p.latency_weight * latency_s + weight * energy_j


@kernel
def local_option(p: Record, battery_j: float, price: float, least_j: float) -> tuple[float, float]:
    """The best score on the device among runs that use at least `least_j`, and its frequency."""
    weight = p.energy_weight + price
    low, high = frequencies(p, battery_j)
    low = max(low, frequency_for_energy(p.capacitance, p.task_cycles, least_j))
    frequency_hz = clip(best_frequency(p.capacitance, p.latency_weight, weight), low, high)
    return _score(p, local(p, frequency_hz), battery_j, weight, least_j), frequency_hz


@kernel
def offload_option(
    p: Record, battery_j: float, gain: float, price: float, least_j: float
) -> tuple[float, float]:
    """The best score over one link among uploads that use at least `least_j`, and its power."""
    weight, snr_per_w = p.energy_weight + price, gain / p.noise_w
    low, high = powers(p, battery_j, gain)
    low = max(low, power_for_energy(p.task_bits, p.bandwidth_hz, least_j, snr_per_w))
    power_w = clip(best_power(snr_per_w, p.latency_weight, weight), low, high)
    return _score(p, offload(p, gain, power_w), battery_j, weight, least_j), power_w


@kernel
def priced(params: Params, state: State, price: Array, least_j: float) -> Options:
    """The options where a joule costs `price`, ``[copies, devices]``, and each uses `least_j`."""
    p = params[0]
    options = Options(
        np.full(price.shape, np.inf),
        np.full(state.gain.shape, np.inf),
        state.has_task * p.failure_penalty,
        np.zeros(price.shape),
        np.zeros(state.gain.shape),
    )
    for b in range(len(price)):
        for n in np.flatnonzero(state.has_task[b]):
            battery_j = state.battery_j[b, n]
            options.local[b, n], options.frequency_hz[b, n] = local_option(
                p, battery_j, price[b, n], least_j
            )
            for m in range(p.n_servers):
                options.offload[b, n, m], options.power_w[b, n, m] = offload_option(
                    p, battery_j, state.gain[b, n, m], price[b, n], least_j
                )
    return options


def assign(options: Options, capacity: int) -> Array:
    """Each device's server or −1, ``[copies, devices]``, for the least score within capacity."""
    saving = np.maximum(options.fallback[..., None] - options.offload, 0)
    slots, _, n_servers = saving.shape
    servers = np.where(saving.any(axis=2), saving.argmax(axis=2), -1)
    places = np.arange(slots)[:, None] * n_servers + servers
    load = np.bincount(places[servers >= 0], minlength=slots * n_servers).reshape(slots, -1)
    for slot in np.flatnonzero(load.max(axis=1) > capacity):
        asking = np.flatnonzero(servers[slot] >= 0)
        matrix = saving[slot, asking].repeat(capacity, axis=1)
        devices, columns = linear_sum_assignment(matrix, maximize=True)
        servers[slot] = -1
        servers[slot, asking[devices]] = np.where(
            matrix[devices, columns] > 0, columns // capacity, -1
        )
    return servers


def _at(values: Array, servers: Array) -> Array:
    return np.take_along_axis(values, np.maximum(servers, 0)[..., None], axis=2)[..., 0]


def total(options: Options, servers: Array) -> Array:
    """Each slot's score."""
    return np.where(servers >= 0, _at(options.offload, servers), options.fallback).sum(axis=1)


def decide(options: Options, servers: Array) -> Decision:
    """Offload to these servers; the other devices take the better of running and dropping."""
    mode = np.where(servers >= 0, OFFLOAD, np.where(options.local <= options.drop, LOCAL, DROP))
    power_w = _at(options.power_w, servers)
    return Decision(mode, np.maximum(servers, 0), options.frequency_hz, power_w)


def must_serve(options: Options) -> Options:
    """The options with a drop so costly that as many tasks as possible are served."""
    highest = max(scores[np.isfinite(scores)].max(initial=0) for scores in options[:2])
    return options._replace(
        drop=np.full_like(options.drop, (highest or 1) * 2 * options.drop.shape[1])
    )
