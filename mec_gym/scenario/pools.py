"""The users of a file that each site may draw its devices from."""

import warnings
from typing import NamedTuple

import numpy as np

from mec_gym.core.numerics.types import Array, Range
from mec_gym.errors import InputError
from mec_gym.files.data import Data


class Coverage(NamedTuple):
    """How a model's devices stand around its sites, which are base stations or servers.

    Attributes:
        n_sites: The number of sites.
        n_devices: The number of devices.
        ring_m: A device is drawn, and moves, between these distances from its site.
        attached: Each site has an equal share of the devices, in order. Otherwise any site may
            serve any device.

    Examples:
        >>> coverage = Coverage(n_sites=3, n_devices=18, ring_m=(10, 100), attached=True)
    """

    n_sites: int
    n_devices: int
    ring_m: Range
    attached: bool


def _rebalanced(
    points: Array, sites: Array, owners: Array, needed: int, radius_m: float
) -> list[Array]:
    """Each cell's users, after cells with too few have taken the nearest that no cell needs."""
    owners, counts = owners.copy(), np.bincount(owners[owners >= 0], minlength=len(sites))
    for limit_m in (radius_m, np.inf):
        for cell in np.flatnonzero(counts < needed):
            away_m = abs(points - sites[cell])
            for user in np.argsort(away_m, kind="stable"):
                if counts[cell] == needed or away_m[user] > limit_m:
                    break
                if (owner := owners[user]) < 0 or counts[owner] > needed:
                    counts[owner] -= owner >= 0
                    counts[cell] += 1
                    owners[user] = cell
    return [np.flatnonzero(owners == cell) for cell in range(len(sites))]


def pools(users: Data, points: Array, sites: Array, coverage: Coverage) -> list[Array]:
    """A pool of `points` for each site if the devices are attached, or else one for all.

    A user belongs to its nearest site, if that is within the ring's outer radius. Where this
    leaves too few for the devices, the nearest that are free are taken, with a warning.
    """
    if len(points) < coverage.n_devices:
        raise InputError(
            f"{users.file} has {len(points)} users, but the model has {coverage.n_devices} "
            "devices. Add users, or set fewer devices."
        )
    radius_m, groups = coverage.ring_m[1], len(sites) if coverage.attached else 1
    distance_m, nearest = np.full(len(points), np.inf), np.zeros(len(points), int)
    for index, site in enumerate(sites):
        nearest[abs(points - site) < distance_m] = index
        distance_m = np.minimum(distance_m, abs(points - site))
    owners = np.where(distance_m <= radius_m, nearest % groups, -1)
    needed, taken, short = coverage.n_devices // groups, [], 0

    def away_m(group: int) -> Array:
        return abs(points - sites[group]) if coverage.attached else distance_m

    for group in range(groups):
        if (least_m := away_m(group).min()) > radius_m:
            raise InputError(
                f"{users.file} has no user within {radius_m:g} m of a chosen site; the nearest is "
                f"{least_m:,.0f} m away. Choose another centre, or raise that distance."
            )
        own = np.flatnonzero(owners == group)
        if len(own) < needed:
            own, short = np.sort(np.argsort(away_m(group), kind="stable")[:needed]), short + 1
        taken.append(own)
    if users.version > 1 and np.bincount(np.concatenate(taken)).max() > 1:
        taken = _rebalanced(points, sites, owners, needed, radius_m)
    if short:
        cells = f", and {short} of the {groups} cells have fewer than {needed}" * (groups > 1)
        furthest_m = max(away_m(group)[own].max() for group, own in enumerate(taken))
        warnings.warn(
            f"{users.file} has {(owners >= 0).sum()} users within {radius_m:g} m of the chosen "
            f"sites for {coverage.n_devices} devices{cells}. Other users fill in, up to "
            f"{furthest_m:,.0f} m from their site. Add users, or set fewer devices.",
            stacklevel=2,
        )
    return [points[own] for own in taken]
