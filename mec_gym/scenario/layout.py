"""The part of a user's sites and users that a model takes, in metres about one origin."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mec_gym.core.numerics.types import Array, Range
from mec_gym.errors import InputError
from mec_gym.files.data import Data
from mec_gym.files.positions import is_geographic

EARTH_RADIUS_M = 6_371_008.8


class Coverage(NamedTuple):
    """How a model's devices stand around its sites."""

    n_sites: int
    n_devices: int
    #: A device is drawn, and moves, between these distances from its site.
    ring_m: Range
    #: Each site has an equal share of the devices, in order. Otherwise any site may have any.
    attached: bool


@dataclass(frozen=True, eq=False)
class Layout:
    """Positions are complex numbers here: metres east + 1j × metres north."""

    sites: Array
    #: The users that devices are drawn from: a pool a site if they are attached, or else one.
    pools: list[Array]


def project(positions: Data, origin: Array) -> Array:
    """Degrees go by the azimuthal equidistant projection, which is true about its origin."""
    if not is_geographic(positions):
        east, north = positions.values - origin[:, None]
        return east + 1j * north
    (latitude, longitude), (middle, meridian) = np.radians(positions.values), np.radians(origin)
    along = np.cos(latitude) * np.cos(longitude - meridian)
    east = np.cos(latitude) * np.sin(longitude - meridian)
    north = np.cos(middle) * np.sin(latitude) - np.sin(middle) * along
    up = np.sin(middle) * np.sin(latitude) + np.cos(middle) * along
    arc = np.arctan2(np.hypot(east, north), up)
    return EARTH_RADIUS_M * arc * np.exp(1j * np.arctan2(north, east))


def _nearest(distances: Array, count: int) -> Array:
    """The indices of the smallest, in the file's order."""
    return np.sort(np.argsort(distances, kind="stable")[:count])


def _origin(sites: Data, centre: tuple[float, float] | None) -> Array:
    if centre is None:
        return sites.values[:, abs(project(sites, np.median(sites.values, axis=1))).argmin()]
    if is_geographic(sites) and abs(centre[0]) > 90:
        raise InputError(f"centre cannot be {centre}: give the latitude first, then the longitude.")
    return np.array(centre)


def _pools(users: Data, origin: Array, sites: Array, coverage: Coverage) -> list[Array]:
    points, radius_m = project(users, origin), coverage.ring_m[1]
    if len(points) < coverage.n_devices:
        raise InputError(
            f"{users.file} has {len(points)} users, but the model has {coverage.n_devices} "
            "devices. Add users, or set fewer devices."
        )
    distance_m, nearest = np.full(len(points), np.inf), np.zeros(len(points), int)
    for index, site in enumerate(sites):
        nearest[abs(points - site) < distance_m] = index
        distance_m = np.minimum(distance_m, abs(points - site))
    groups = len(sites) if coverage.attached else 1
    pools = []
    for group in range(groups):
        away_m = abs(points - sites[group]) if coverage.attached else distance_m
        if away_m.min() > radius_m:
            raise InputError(
                f"{users.file} has no user within {radius_m:g} m of a chosen site; the nearest is "
                f"{away_m.min():,.0f} m away. Choose another centre, or raise that distance."
            )
        pool = points[(away_m <= radius_m) & (nearest % groups == group)]
        needed = coverage.n_devices // groups
        pools.append(pool if len(pool) >= needed else points[_nearest(away_m, needed)])
    return pools


def lay_out(
    sites: Data, users: Data | None, centre: tuple[float, float] | None, coverage: Coverage
) -> Layout:
    """The sites nearest the centre, and the users near them.

    A user belongs to its nearest site, if that is within the ring's outer radius. Where this
    leaves too few for the devices, the nearest users are taken instead.
    """
    origin = _origin(sites, centre)
    points = project(sites, origin)
    if len(points) < coverage.n_sites:
        raise InputError(
            f"{sites.file} has {len(points)} sites, but the model has {coverage.n_sites} servers "
            "or cells. Add sites, or set fewer."
        )
    if users and users.names != sites.names:
        raise InputError(
            f"{sites.file} gives {' and '.join(sites.names)}, but {users.file} gives "
            f"{' and '.join(users.names)}. Use the same coordinates in both."
        )
    chosen = points[_nearest(abs(points), coverage.n_sites)]
    return Layout(chosen, _pools(users, origin, chosen, coverage) if users else [])
