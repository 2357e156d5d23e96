"""One episode of a mobility trace for each copy: its start, its devices, and where they are."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.random import Random, uniform
from mec_gym.core.numerics.types import Array
from mec_gym.scenario.config import PlacesConfig
from mec_gym.scenario.paths import Paths

#: The times of fixes are whole numbers of these.
_TICK_S = 1e-6


def _draw_starts_s(paths: Paths, begin_s: float, latest_s: float, random: Random) -> Array:
    """``[copies]``, uniform over the times up to `latest_s` at which somebody is present."""
    begins_s, ends_s = paths.somebody_s(begin_s, latest_s)
    if not len(begins_s):
        return np.full(len(random), latest_s)
    totals_s = np.cumsum(ends_s - begins_s)
    drawn_s = random.uniform(0, totals_s[-1])
    span = np.searchsorted(totals_s, drawn_s)
    return np.asarray(ends_s[span] - (totals_s[span] - drawn_s))


@kernel
def _present_longest(
    stays: tuple[Array, Array, Array], episodes_s: Array, of: int, count: int, streams: Array
) -> Array:
    """For each copy, `count` devices out `of` the trace's, in its order. Chance breaks ties."""
    stay_device, stay_s, latest_end_s = stays
    taken, present_s = np.empty((len(streams), count), np.int64), np.empty(of)
    for copy in range(len(streams)):
        start_s, end_s = episodes_s[0, copy], episodes_s[1, copy]
        for device in range(of):
            present_s[device] = _TICK_S * uniform(streams, copy)
        for stay in range(np.searchsorted(latest_end_s, start_s), len(stay_device)):
            if stay_s[0, stay] > end_s:
                break
            shared_s = min(stay_s[1, stay], end_s) - max(stay_s[0, stay], start_s)
            if shared_s >= 0:  # an instant counts too, as in an episode of one slot
                present_s[stay_device[stay]] += shared_s + _TICK_S
        least_s, filled = np.partition(present_s, of - count)[of - count], 0
        for device in range(of):
            if present_s[device] >= least_s and filled < count:
                taken[copy, filled] = device
                filled += 1
    return taken


@kernel
def _interpolate(
    fixes: tuple[Array, Array, Array, Array],
    latest: Array,
    ends: Array,
    clocks_s: Array,
    end_s: float,
    top_m_per_s: float,
) -> tuple[Array, Array, Array]:
    """Positions, velocities and presence at each copy's time. It moves `latest` on to that time."""
    times_s, points_m, velocities_m_per_s, joined = fixes
    now_m, now_m_per_s = np.empty(ends.shape, np.complex128), np.zeros(ends.shape, np.complex128)
    present = np.zeros(ends.shape, np.bool_)
    for copy in range(len(ends)):
        clock_s = np.rint(clocks_s[copy] * 1e6) / 1e6
        time_s = min(clock_s, end_s)
        for device in range(ends.shape[1]):
            fix, end = latest[copy, device], ends[copy, device]
            if fix + 1 < end and times_s[fix + 1] <= time_s:
                fix += np.searchsorted(times_s[fix + 1 : end], time_s, "right")
                latest[copy, device] = fix
            since_s, velocity = time_s - times_s[fix], velocities_m_per_s[fix]
            now_m[copy, device] = points_m[fix] + max(since_s, 0.0) * velocity
            if clock_s <= end_s and (since_s == 0 or (since_s > 0 and joined[fix])):
                present[copy, device] = True
                if velocity.real**2 + velocity.imag**2 > top_m_per_s**2:
                    velocity *= top_m_per_s / abs(velocity)
                now_m_per_s[copy, device] = velocity
    return now_m, now_m_per_s, present


def _by_site(devices_m: Array, sites_m: Array) -> Array:
    """The order of devices, ``[copies, devices]``, that fills site after site at least distance."""
    from scipy.optimize import linear_sum_assignment

    count = devices_m.shape[1]
    homes_m = sites_m[np.arange(count) * len(sites_m) // count, None]
    return np.array([linear_sum_assignment(abs(homes_m - row_m))[1] for row_m in devices_m])


class Replay:
    """Devices on the paths of ``config.mobility``. Past the end of ``trace_part`` all are absent.

    Attributes:
        starts_s: The time of each copy's first slot in the trace, ``[copies]``.
        devices: The trace's devices that each copy has taken, ``[copies, devices]``.
    """

    def __init__(self, config: PlacesConfig, paths: Paths, random: Random) -> None:
        self._paths, self._move_s = paths, config.move_s
        begin_s, self._end_s = paths.part_s(config.trace_part)
        latest_s = max(self._end_s - config.episode_move_s, begin_s)
        self.starts_s = _draw_starts_s(paths, begin_s, latest_s, random)
        ends_s = np.minimum(self.starts_s + config.episode_move_s, self._end_s)
        self.devices = _present_longest(
            (paths.stay_device, paths.stay_s, paths.latest_end_s),
            np.array([self.starts_s, ends_s]),
            paths.n_devices,
            config.coverage.n_devices,
            random.streams,
        )
        self._rewind()
        if config.layout and config.coverage.attached and config.coverage.n_sites > 1:
            order = _by_site(self.draw()[0], config.layout.sites)
            self.devices = np.take_along_axis(self.devices, order, axis=1)
            self._rewind()

    def _rewind(self) -> None:
        self._slot, first_fix = 0, self._paths.first_fix
        #: Each device's latest fix, or its first if none has passed, and where its fixes end.
        self._latest, self._ends = first_fix[self.devices], first_fix[self.devices + 1]

    def draw(self) -> tuple[Array, Array, Array]:
        """The next slot's positions (m), velocities (m/s) and presence, ``[copies, devices]``."""
        paths, clocks_s = self._paths, self.starts_s + self._slot * self._move_s
        self._slot += 1
        fixes = paths.times_s, paths.points_m, paths.velocities_m_per_s, paths.joined
        top = paths.top_speed_m_per_s
        return _interpolate(fixes, self._latest, self._ends, clocks_s, self._end_s, top)
