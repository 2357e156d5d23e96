"""State and decision, for N devices and M servers."""

from typing import NamedTuple

from mec_gym.core.numerics.types import Array


class State(NamedTuple):
    has_task: Array  # [N]
    gain: Array  # [N, M]
    battery_j: Array  # [N]
    recent_harvest_j: Array  # [N], or [0] where harvests are independent from slot to slot


class DayState(NamedTuple):
    """With ``observe_day``. It serves wherever a `State` is read."""

    has_task: Array
    gain: Array
    battery_j: Array
    recent_harvest_j: Array
    mean_harvest_j: Array  # [N], which forgets as exp(−t / a day)
    time_of_day_s: Array  # [1] from midnight, in solar time


class Decision(NamedTuple):
    mode: Array  # [N] LOCAL, OFFLOAD or DROP
    server: Array  # [N]
    frequency_hz: Array  # [N]
    power_w: Array  # [N]
