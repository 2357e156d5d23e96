"""The part of a user's sites and users that a model takes, in metres about one origin."""

import warnings
from dataclasses import dataclass

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError
from mec_gym.files.data import Data
from mec_gym.files.positions import is_geographic
from mec_gym.scenario.pools import Coverage, pools

EARTH_RADIUS_M = 6_371_008.8
#: Rows that lie closer together are one site.
_SAME_MAST_M = 1
#: A centre is far if it lies further off than the sites spread, which is held between these.
_FAR_M = (2_000, 50_000)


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


def _origin(sites: Data, centre: tuple[float, float] | None) -> Array:
    if centre is None:
        return sites.values[:, abs(project(sites, np.median(sites.values, axis=1))).argmin()]
    if is_geographic(sites) and abs(centre[0]) > 90:
        raise InputError(
            f"centre cannot be {centre}: give the latitude first, then the longitude, as "
            f"{centre[1]},{centre[0]}."
        )
    return np.array(centre)


def _warn_if_far(sites: Data, centre: tuple[float, float], points: Array) -> None:
    away_m = abs(points).min()
    if away_m <= np.clip(abs(points - points[0]).max(), *_FAR_M):
        return
    first, second = centre
    is_swapped = abs(project(sites, np.array([second, first]))).min() < away_m
    remedy = f"Did you mean {second},{first}?" if is_swapped else "Check it, or leave it out."
    warnings.warn(
        f"centre {first},{second} is {away_m / 1000:,.0f} km from the nearest site of "
        f"{sites.file}. Its order is {','.join(sites.names)}. {remedy}",
        stacklevel=2,
    )


def _masts(sites: Data, points: Array, count: int) -> Array:
    """The `count` sites nearest the origin, in the file's order. Rows at one place count once."""
    same_m = _SAME_MAST_M if sites.version > 1 else 0
    away_m = abs(points)
    chosen: list[int] = []
    while len(chosen) < count and away_m[nearest := int(away_m.argmin())] < np.inf:
        chosen.append(nearest)
        away_m[nearest] = away_m[abs(points - points[nearest]) < same_m] = np.inf
    if len(chosen) < count:
        rows = f" in its {len(points)} rows" if len(points) > len(chosen) else ""
        raise InputError(
            f"{sites.file} has {len(chosen)} sites{rows}, but the model has {count} servers or "
            "cells. Add sites, or set fewer."
        )
    return points[np.sort(chosen)]


def lay_out(
    sites: Data, users: Data | None, centre: tuple[float, float] | None, coverage: Coverage
) -> Layout:
    """The sites nearest the centre, and the users near them."""
    origin = _origin(sites, centre)
    points = project(sites, origin)
    chosen = _masts(sites, points, coverage.n_sites)
    if centre:
        _warn_if_far(sites, centre, points)
    if not users:
        return Layout(chosen, [])
    if users.names != sites.names:
        raise InputError(
            f"{sites.file} gives {' and '.join(sites.names)}, but {users.file} gives "
            f"{' and '.join(users.names)}. Use the same coordinates in both."
        )
    return Layout(chosen, pools(users, project(users, origin), chosen, coverage))
