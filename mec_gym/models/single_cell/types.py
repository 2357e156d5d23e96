"""State and decision, for K devices."""

from typing import NamedTuple

from mec_gym.core.numerics.types import Array


class State(NamedTuple):
    task_bits: Array  # [K]
    task_cycles: Array  # [K]
    deadline_s: Array  # [K]
    battery_j: Array  # [K]
    gain: Array  # [K]


class Decision(NamedTuple):
    mode: Array  # [K] LOCAL, OFFLOAD or DROP
    frequency_hz: Array  # [K]
    power_w: Array  # [K]
