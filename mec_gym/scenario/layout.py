"""The part of a user's sites, users and paths that a model takes, in metres about one origin."""

import functools
import math
import warnings
from dataclasses import dataclass

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError
from mec_gym.files.data import Data
from mec_gym.files.positions import is_geographic
from mec_gym.scenario.paths import Paths
from mec_gym.scenario.pools import Coverage, pools

EARTH_RADIUS_M = 6_371_008.8
#: Rows that lie closer together are one site.
_SAME_MAST_M = 1
#: A centre is far if it lies further off than the sites spread, which is held between these.
_FAR_M = (2_000, 50_000)
#: On each side, this share of a trace's fixes may lie outside the grid over its paths.
_STRAY_SHARE = 0.005


@dataclass(frozen=True, eq=False)
class Layout:
    """Positions are complex numbers here: metres east + 1j × metres north."""

    sites: Array
    #: The users that devices are drawn from: a pool a site if they are attached, or else one.
    pools: list[Array]
    #: Those of a mobility trace.
    paths: Paths | None = None
    #: Between the sites, if they are a grid over those paths.
    spacing_m: float | None = None


def project(positions: Data, origin: Array) -> Array:
    """Degrees go by the azimuthal equidistant projection, which is true about its origin."""
    if not is_geographic(positions):
        east, north = positions.values[-2:] - origin[:, None]
        return east + 1j * north
    latitude, longitude = np.radians(positions.values[-2:])
    middle, meridian = np.radians(origin)
    along = np.cos(latitude) * np.cos(longitude - meridian)
    east = np.cos(latitude) * np.sin(longitude - meridian)
    north = np.cos(middle) * np.sin(latitude) - np.sin(middle) * along
    up = np.sin(middle) * np.sin(latitude) + np.cos(middle) * along
    arc = np.arctan2(np.hypot(east, north), up)
    return EARTH_RADIUS_M * arc * np.exp(1j * np.arctan2(north, east))


def _middle(positions: Data) -> Array:
    return np.median(positions.values[-2:], axis=1)


def _origin(sites: Data, centre: tuple[float, float] | None, among: Data) -> Array:
    """The centre, or else the site nearest the middle of the positions `among`."""
    if centre is None:
        return sites.values[:, abs(project(sites, _middle(among))).argmin()]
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


def _check_coordinates(sites: Data, others: Data) -> None:
    if others.names[-2:] != sites.names:
        raise InputError(
            f"{sites.file} gives {' and '.join(sites.names)}, but {others.file} gives "
            f"{' and '.join(others.names[-2:])}. Use the same coordinates in both."
        )


def _chosen_sites(
    sites: Data, centre: tuple[float, float] | None, among: Data, count: int
) -> tuple[Array, Array]:
    """The origin, and the `count` sites nearest to it."""
    origin = _origin(sites, centre, among)
    points = project(sites, origin)
    chosen = _masts(sites, points, count)
    if centre:
        _warn_if_far(sites, centre, points)
    return origin, chosen


def lay_out(
    sites: Data, users: Data | None, centre: tuple[float, float] | None, coverage: Coverage
) -> Layout:
    """The sites nearest the centre, and the users near them."""
    origin, chosen = _chosen_sites(sites, centre, sites, coverage.n_sites)
    if not users:
        return Layout(chosen, [])
    _check_coordinates(sites, users)
    return Layout(chosen, pools(users, project(users, origin), chosen, coverage))


def grid_squares(count: int) -> Array:
    """The column and the row of each site of a grid that is filled row by row, ``[count, 2]``."""
    rows, columns = np.divmod(np.arange(count), math.ceil(math.sqrt(count)))
    return np.column_stack([columns, rows])


def _grid_over(mobility: Data, count: int) -> Layout:
    """The smallest squares that cover the paths, but for stray fixes. The first site is at 0."""
    points = project(mobility, _middle(mobility))
    pairs_m, squares = np.column_stack([points.real, points.imag]), grid_squares(count)
    low_m = np.quantile(pairs_m, _STRAY_SHARE, axis=0, method="lower")
    high_m = np.quantile(pairs_m, 1 - _STRAY_SHARE, axis=0, method="higher")
    last = squares.max(axis=0)
    spacing_m = max(float(((high_m - low_m) / (last + 1)).max()), _SAME_MAST_M)
    first_site = complex(*(low_m + high_m - spacing_m * last) / 2)
    paths = Paths(mobility.values[0], mobility.values[1], points - first_site)
    return Layout(spacing_m * (squares[:, 0] + 1j * squares[:, 1]), [], paths, spacing_m)


@functools.lru_cache(maxsize=4)
def lay_out_paths(
    mobility: Data, sites: Data | None, centre: tuple[float, float] | None, n_sites: int
) -> Layout:
    """A trace's paths, with the sites nearest the centre or their middle, or else with a grid."""
    if not sites:
        return _grid_over(mobility, n_sites)
    _check_coordinates(sites, mobility)
    origin, chosen = _chosen_sites(sites, centre, mobility, n_sites)
    points = project(mobility, origin)
    if (away_m := abs(points).min()) > _FAR_M[1]:
        raise InputError(
            f"{mobility.file} comes no nearer than {away_m / 1000:,.0f} km to the chosen sites of "
            f"{sites.file}. Check that neither has {' and '.join(sites.names)} swapped, or leave "
            "sites out."
        )
    return Layout(chosen, [], Paths(mobility.values[0], mobility.values[1], points))
