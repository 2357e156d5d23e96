"""Sites at the centres of a grid of squares, and devices anywhere in those squares."""

import math
from typing import ClassVar

import numpy as np

from mec_gym.core.configuration.parameters import count, number
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.random import Random, between, uniform
from mec_gym.core.numerics.types import Array, Range
from mec_gym.scenario.config import PlacesConfig
from mec_gym.scenario.layout import grid_squares
from mec_gym.scenario.places import Places
from mec_gym.scenario.pools import Coverage


class GridConfig(PlacesConfig):
    """A `Config` for `GridPlaces`. Subclass it, and declare a parameter anew for your own default.

    Attributes:
        n_devices: The devices.
        n_servers: The servers, each at its own site. They fill the grid row by row.
        slot_s: The time that devices move for between two slots.
        site_spacing_m: The side of the square around each site.

    Examples:
        >>> GridConfig.create(n_servers=9, site_spacing_m=100).reach_m
        300.0
    """

    overridden: ClassVar[dict[str, str]] = PlacesConfig.overridden | {
        "mobility_without_sites": "site_spacing_m"
    }

    n_devices: int = count(12, "Devices")
    n_servers: int = count(16, "Edge servers, each at its own site")
    slot_s: float = number(1, "s", "Length of a slot")
    site_spacing_m: float = number(200, "m", "Side of the square around each site")

    @property
    def move_s(self) -> float:
        return self.slot_s

    @property
    def spacing_m(self) -> float:
        """The side of a square. A grid over the paths of a trace has its own."""
        return (self.layout and self.layout.spacing_m) or self.site_spacing_m

    @property
    def mobility_without_sites(self) -> bool:
        return self.mobility is not None and self.sites is None

    @property
    def sites_per_row(self) -> int:
        return math.ceil(math.sqrt(self.n_servers))

    @property
    def coverage(self) -> Coverage:
        """The circle around a site's square."""
        ring_m = 0, self.site_spacing_m / math.sqrt(2)
        return Coverage(self.n_servers, self.n_devices, ring_m, attached=False)

    @property
    def reach_m(self) -> float:
        """No coordinate of a site or a device is larger in size."""
        if not self.layout:
            return self.spacing_m * self.sites_per_row
        furthest_m = abs(np.hstack([self.layout.sites, *self.layout.pools])).max()
        return max(float(furthest_m + self.spacing_m), self.paths.reach_m if self.paths else 0)


@kernel
def _roam(
    devices: Array,
    waypoints: Array,
    velocities: Array,
    arrives: Array,
    sites: Array,
    spacing_m: float,
    move_s: float,
    speed_m_per_s: Range,
    streams: Array,
) -> None:
    """Move the devices ``[copies, N]`` by a slot, in place. Points are east + 1j × north."""
    for b, n in np.ndindex(devices.shape):
        if arrives[b, n]:
            devices[b, n] = waypoints[b, n]
            site = sites[b, int(uniform(streams, b) * sites.shape[1])]
            east, north = uniform(streams, b) - 0.5, uniform(streams, b) - 0.5
            waypoints[b, n] = site + spacing_m * complex(east, north)
            way = waypoints[b, n] - devices[b, n]
            velocities[b, n] = way / max(abs(way), 1e-300) * between(streams, b, speed_m_per_s)
        else:
            devices[b, n] += velocities[b, n] * move_s
        way, stride = waypoints[b, n] - devices[b, n], velocities[b, n] * move_s
        arrives[b, n] = way.real**2 + way.imag**2 <= stride.real**2 + stride.imag**2


class GridPlaces(Places):
    """`Places` whose sites are on a grid, unless a file gives them.

    Args:
        config: The grid.
        random: The episode's streams.
        roaming: Waypoints are uniform over all squares. Otherwise a device keeps near its site.

    Examples:
        >>> GridPlaces(GridConfig.create(n_servers=4), Random([0])).sites_m[0, 1]
        array([200.,   0.])
    """

    def __init__(self, config: GridConfig, random: Random, roaming: bool = True) -> None:
        sites_m = config.spacing_m * grid_squares(config.n_servers)
        squares = random.uniform(0, config.n_servers, (config.n_devices,)).astype(int)
        within_m = config.spacing_m * random.uniform(-0.5, 0.5, (config.n_devices, 2))
        self._roams, self._spacing_m = roaming and not config.mobility, float(config.spacing_m)
        all_sites_m = np.tile(sites_m, (len(random), 1, 1))
        super().__init__(config, random, all_sites_m, sites_m[squares] + within_m)

    def _set_out(self) -> None:
        if not self._roams:
            return super()._set_out()
        self._waypoints, self._velocities = self._devices.copy(), np.zeros_like(self._devices)
        self._arrives = self.present.copy()
        return self.advance()

    def advance(self) -> None:
        if not self._roams:
            return super().advance()
        legs = self._devices, self._waypoints, self._velocities, self._arrives
        motion = self._spacing_m, self._config.move_s, self._config.speed_m_per_s
        return _roam(*legs, self._sites, *motion, self._random.streams)
