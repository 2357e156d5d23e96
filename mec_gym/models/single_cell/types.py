"""State and decision, for K devices. Shapes omit the axis of copies."""

from typing import NamedTuple

from mec_gym.core.numerics.types import Array


class State(NamedTuple):
    task_bits: Array  # [K] input size
    task_cycles: Array  # [K] CPU cycles that the task needs
    deadline_s: Array  # [K]
    battery_j: Array  # [K] energy left
    gain: Array  # [K] channel power gain, as a ratio


class Decision(NamedTuple):
    mode: Array  # [K] LOCAL, OFFLOAD or DROP
    frequency_hz: Array  # [K] of the device's CPU
    power_w: Array  # [K]
