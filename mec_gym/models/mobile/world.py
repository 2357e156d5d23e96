"""Paths, tasks and servers: the part of the state that no action changes."""

import collections
import math
from typing import Any

import numpy as np

from mec_gym.extend import Array, GridPlaces, PartRunner, Random, World, between, kernel
from mec_gym.models.mobile.tasks import indices, uplink_bps


@kernel
def _draw(params: Array, streams: Array, present: Array) -> tuple[Array, Array, Array]:
    """Each task's bits and cycles ``[copies, N]``, and each server's wait ``[copies, M]``."""
    p, bits, cycles = params[0], np.empty(present.shape), np.empty(present.shape)
    for b, n in indices(present.shape):
        has_task = between(streams, b, (0, 1)) < p.task_probability and present[b, n]
        bits[b, n] = has_task * between(streams, b, p.task_bits)
        cycles[b, n] = bits[b, n] * between(streams, b, p.cycles_per_bit)
    wait_s = np.empty((len(streams), p.n_servers))
    for b, m in indices(wait_s.shape):
        wait_s[b, m] = between(streams, b, p.server_wait_s)
    return bits, cycles, wait_s


@kernel
def _links(params: Array, device_m: Array, velocity: Array, site_m: Array) -> tuple[Array, ...]:
    """Each device's rate and site ``[copies, N]``, and its distances and how fast they fall."""
    copies, devices, sites = len(device_m), device_m.shape[1], site_m.shape[1]
    rate, site = np.empty((copies, devices)), np.zeros((copies, devices), np.int64)
    distance_m, closing = np.empty((copies, devices, sites)), np.empty((copies, devices, sites))
    for b, n in indices(copies, devices):
        for m in range(sites):
            east, north = site_m[b, m, 0] - device_m[b, n, 0], site_m[b, m, 1] - device_m[b, n, 1]
            distance_m[b, n, m] = away_m = math.sqrt(east * east + north * north)
            towards = east * velocity[b, n, 0] + north * velocity[b, n, 1]
            closing[b, n, m] = towards / max(away_m, 1e-9)
            if away_m < distance_m[b, n, site[b, n]]:
                site[b, n] = m
        rate[b, n] = uplink_bps(params[0], distance_m[b, n, site[b, n]])
    return rate, site, distance_m, closing


@kernel
def _drawn(params: Array, streams: Array, present: Array, *places: Array) -> tuple[Array, ...]:
    return _draw(params, streams, present) + _links(params, *places)


class MobileWorld(World[Any]):
    """Draws the fields that both models' states begin with."""

    runs_arrival_model = True

    def __init__(self, config: Any, random: Random, fields: Any) -> None:
        self.config, self.random, self._fields = config, random, fields
        self._places = GridPlaces(config, random)
        self._arrivals = config.arrival_model and PartRunner(
            "arrival_model", config, random, (config.n_devices,)
        )
        #: The first copy's latest positions, ``[N, 2]`` each, for the picture.
        self.trail: collections.deque[Array] = collections.deque(maxlen=16)

    def _slot(self, site_m: Array, server_hz: Array, service_bits: Array) -> tuple[Array, ...]:
        params, places = self.config.params, self._places
        device_m, velocity = places.devices_m, places.velocities_m_per_s
        drawn = _drawn(params, self.random.streams, places.present, device_m, velocity, site_m)
        bits, cycles, wait_s, rate, site, distance_m, closing = drawn
        if self._arrivals:
            own = self._arrivals.draw_tasks(self._fields)
            bits = own.get("task_bits", bits) * places.present
            least, most = self.config.cycles_per_bit
            density = self.random.uniform(least, most, bits.shape[1:])
            cycles = own.get("task_cycles", bits * density) * (bits > 0)
        self.trail.append(device_m[0])
        moving = device_m, velocity, site_m, distance_m, closing
        return bits, cycles, rate, site, *moving, server_hz, wait_s, service_bits

    def first_slot(self) -> tuple[Array, ...]:
        hardware = self.random.spawn("hardware")
        drawn = (
            self.config.draw_each(n, hardware) for n in ("server_frequency_hz", "service_bits")
        )
        return self._slot(self._places.sites_m, *drawn)

    def next_slot(self, state: Any) -> tuple[Array, ...]:
        self._places.advance()
        return self._slot(state.site_m, state.server_frequency_hz, state.service_bits)
