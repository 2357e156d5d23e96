"""State and decision, for N devices and M servers. Shapes omit the axis of copies."""

from typing import NamedTuple

from mec_gym.core.numerics.types import Array


class State(NamedTuple):
    has_task: Array  # [N] bool
    gain: Array  # [N, M] channel power gain, as a ratio
    battery_j: Array  # [N] energy left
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
    server: Array  # [N] index, read where the task is offloaded
    frequency_hz: Array  # [N] of the device's CPU
    power_w: Array  # [N]
