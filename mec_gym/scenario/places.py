"""Where the sites and devices of an episode are, and how the devices move."""

import numpy as np

from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array, Range
from mec_gym.scenario.config import PlacesConfig
from mec_gym.scenario.replay import Replay


def _in_ring(random: Random, ring_m: Range, count: int) -> Array:
    """Points that are uniform over a ring's area, as complex numbers."""
    radius_m = np.sqrt(random.uniform(ring_m[0] ** 2, ring_m[1] ** 2, (count,)))
    return radius_m * np.exp(1j * random.uniform(0, 2 * np.pi, (count,)))


def _choose(random: Random, pool: Array, count: int) -> Array:
    """`count` different points of a pool for each copy, all equally likely (stratified sampling).

    The pool is rotated at random, unless it has no point to spare.
    """
    edges = np.arange(count + 1) * len(pool) // count
    picks = edges[:-1] + (random.uniform(shape=(count,)) * np.diff(edges)).astype(int)
    turn = (random.uniform(shape=(1,)) * len(pool)).astype(int) * (len(pool) > count)
    return pool[(picks + turn) % len(pool)]


def _as_pairs(points: Array) -> Array:
    return points[..., None].copy().view(float)


def _as_points(pairs: Array) -> Array:
    return pairs[..., 0] + 1j * pairs[..., 1]


class Places:
    """One episode's positions for each copy, moved by the random-waypoint model without pauses.

    With ``config.mobility``, the devices follow that trace instead.

    Args:
        config: Its `coverage` gives the numbers of sites and devices.
        random: The episode's streams, which are left as they are.
        sites_m: The model's own sites, ``(copies, sites, 2)``, for when no file gives them. By
            default they are uniform within the ring's outer radius.
        devices_m: The model's own starts for the devices, ``(copies, devices, 2)``, likewise. By
            default each is uniform over the ring around its site.

    Attributes:
        present: Whether each device is there to have a task, ``(copies, devices)``.

    Examples:
        >>> Places(mec_gym.make_model("SingleCell").config, Random([0, 1])).distance_m().shape
        (2, 10, 1)
    """

    _waypoints: Array
    _strides_m: Array
    _stride: Array
    _arrives: Array

    def __init__(
        self,
        config: PlacesConfig,
        random: Random,
        sites_m: Array | None = None,
        devices_m: Array | None = None,
    ) -> None:
        self._config = config
        self._random = random = random.spawn("places")
        n_sites, n_devices, self._ring_m, attached = config.coverage
        layout = config.layout
        if layout:
            self._sites = np.tile(layout.sites, (len(random), 1))
        elif sites_m is None:
            self._sites = _in_ring(random, (0, self._ring_m[1]), n_sites)
        else:
            self._sites = _as_points(sites_m)
        self._replay = Replay(config, config.paths, random) if config.paths else None
        if self._replay:
            self.advance()
            return
        self._homes = self._sites[:, np.arange(n_devices) * n_sites // n_devices]
        if layout and layout.pools:
            count = n_devices // len(layout.pools)
            self._devices = np.hstack([_choose(random, pool, count) for pool in layout.pools])
            if not attached:
                self._homes = layout.sites[self.distance_m().argmin(axis=2)]
        elif devices_m is not None and not layout:
            self._devices = _as_points(devices_m)
            self._homes = np.take_along_axis(self._sites, self.distance_m().argmin(axis=2), 1)
        else:
            self._devices = self._homes + _in_ring(random, self._ring_m, n_devices)
        self.present = np.ones(self._devices.shape, bool)
        self._set_out()

    @property
    def sites_m(self) -> Array:
        """East and north, ``(copies, sites, 2)``."""
        return _as_pairs(self._sites)

    @property
    def devices_m(self) -> Array:
        """East and north, ``(copies, devices, 2)``."""
        return _as_pairs(self._devices)

    @property
    def velocities_m_per_s(self) -> Array:
        """East and north, ``(copies, devices, 2)``."""
        return _as_pairs(self._velocities)

    def distance_m(self) -> Array:
        """The length of each link, ``(copies, devices, sites)``. It may be 0."""
        return abs(self._devices[:, :, None] - self._sites[:, None])

    def advance(self) -> None:
        """Move on by a slot. A device that reaches its waypoint sets out anew in the next."""
        if self._replay:
            self._devices, self._velocities, self.present = self._replay.draw()
            return
        arrives = self._arrives
        self._devices = np.where(arrives, self._waypoints, self._devices + self._stride)
        # Every copy draws in every slot, so that none depends on the batch around it.
        waypoints, strides_m = self._draw_legs()
        self._waypoints = np.where(arrives, waypoints, self._waypoints)
        self._strides_m = np.where(arrives, strides_m, self._strides_m)
        self._aim()

    def _set_out(self) -> None:
        self._waypoints, self._strides_m = self._draw_legs()
        self._aim()

    def _aim(self) -> None:
        way = self._waypoints - self._devices
        self._arrives = abs(way) <= self._strides_m
        self._stride = self._strides_m * np.exp(1j * np.angle(way))
        self._velocities = self._stride / self._config.move_s

    def _draw_legs(self) -> tuple[Array, Array]:
        speed = self._random.uniform(*self._config.speed_m_per_s, self._homes.shape[1:])
        waypoints = self._homes + _in_ring(self._random, self._ring_m, self._homes.shape[1])
        return waypoints, speed * self._config.move_s
