"""The paths of a mobility trace in metres: where its devices are, how fast, and when present."""

import numpy as np

from mec_gym.core.numerics.types import Array, Range
from mec_gym.files.fixes import GAP_S

#: A speed is an error of the receiver if it is above this, and twice what 90% of all stay under.
_ROAD_SPEED_M_PER_S = 70


def _top_speed(speeds: Array) -> float:
    moving = speeds[speeds > 0]
    usual = np.quantile(moving, 0.9, method="lower") if len(moving) else 0
    return float(speeds[speeds <= max(2 * usual, _ROAD_SPEED_M_PER_S)].max())


class Paths:
    """Positions and velocities are complex numbers: east + 1j × north.

    Args:
        devices: Each fix's device, ``[fixes]``, in order and numbered from 0.
        times_s: Each fix's time, in order for each device.
        points_m: Each fix's position.

    Attributes:
        first_fix: Where each device's fixes begin, and at last their number, ``[devices + 1]``.
        joined: Whether the device moves on from a fix to the next, without a gap, ``[fixes]``.
        velocities_m_per_s: From each fix on, or 0 if it is not joined.
        stay_device: A *stay* is a time in which one device is present. These are their devices,
            ``[stays]``, in the order in which the stays begin.
        stay_s: When each stay begins and ends, ``[2, stays]``.
        latest_end_s: The latest end of a stay and all before it, ``[stays]``.
    """

    def __init__(self, devices: Array, times_s: Array, points_m: Array) -> None:
        self.times_s, self.points_m = times_s.copy(), points_m
        self.n_devices, self.length_s = int(devices[-1]) + 1, float(times_s.max())
        self.first_fix = np.searchsorted(devices, np.arange(self.n_devices + 1))
        steps_s = np.diff(times_s, append=np.inf)
        self.joined = (np.diff(devices, append=-1) == 0) & (steps_s <= GAP_S + 1e-7)
        self.velocities_m_per_s = np.zeros_like(points_m)
        steps_m = np.diff(points_m, append=0)
        np.divide(steps_m, steps_s, out=self.velocities_m_per_s, where=self.joined)
        self.top_speed_m_per_s = _top_speed(abs(self.velocities_m_per_s))
        self.reach_m = float(abs(points_m.view(float)).max())
        lasts = np.flatnonzero(~self.joined)
        firsts = np.append(0, lasts[:-1] + 1)
        order = np.argsort(times_s[firsts], kind="stable")
        self.stay_device = devices[firsts[order]].astype(np.int64)
        self.stay_s = times_s[np.array([firsts[order], lasts[order]])]
        self.latest_end_s = np.maximum.accumulate(self.stay_s[1])
        after_nobody = np.append(True, self.stay_s[0, 1:] > self.latest_end_s[:-1])
        ends_s = self.latest_end_s[np.roll(after_nobody, -1)]
        self._somebody_s = np.array([self.stay_s[0, after_nobody], ends_s])

    def part_s(self, part: Range) -> Range:
        """The times at which a part of the trace begins and ends."""
        return round(part[0] * self.length_s, 6), round(part[1] * self.length_s, 6)

    def somebody_s(self, begin_s: float, end_s: float) -> Array:
        """The spans between two times in which somebody is present: their ends, ``[2, spans]``."""
        begins_s, ends_s = spans_s = self._somebody_s
        return spans_s[:, (ends_s > begin_s) & (begins_s < end_s)].clip(begin_s, end_s)
