"""Sites at the centres of a grid of squares, and devices anywhere in those squares."""

import math

import numpy as np

from mec_gym.core.configuration.parameters import count, number
from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array
from mec_gym.scenario.config import PlacesConfig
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

    n_devices: int = count(12, "Devices")
    n_servers: int = count(16, "Edge servers, each at its own site")
    slot_s: float = number(1, "s", "Length of a slot")
    site_spacing_m: float = number(200, "m", "Side of the square around each site")

    @property
    def move_s(self) -> float:
        return self.slot_s

    @property
    def spacing_m(self) -> float:
        """The side of a square."""
        return self.site_spacing_m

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
        return float(abs(np.hstack([self.layout.sites, *self.layout.pools])).max() + self.spacing_m)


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
        self._grid, self._roaming = config, roaming
        rows, columns = np.divmod(np.arange(config.n_servers), config.sites_per_row)
        sites_m = config.spacing_m * np.column_stack([columns, rows])
        squares, within_m = self._draw_in_squares(random)
        all_sites_m = np.tile(sites_m, (len(random), 1, 1))
        super().__init__(config, random, all_sites_m, sites_m[squares] + within_m)

    def _draw_in_squares(self, random: Random) -> tuple[Array, Array]:
        """Each device's square ``[copies, N]``, and its offset in it ``[copies, N, 2]``."""
        grid = self._grid
        squares = random.uniform(0, grid.n_servers, (grid.n_devices,)).astype(int)
        return squares, grid.spacing_m * random.uniform(-0.5, 0.5, (grid.n_devices, 2))

    def _draw_waypoints(self) -> Array:
        if not self._roaming:
            return super()._draw_waypoints()
        squares, within_m = self._draw_in_squares(self._random)
        return self._sites[0][squares] + within_m.view(complex)[..., 0]
