"""State and decision, for K devices in M cells with N channels."""

from typing import NamedTuple

from mec_gym.core.numerics.types import Array


class State(NamedTuple):
    task_bits: Array  # [K]
    task_cycles: Array  # [K]
    deadline_s: Array  # [K]
    battery_j: Array  # [K]
    cell: Array  # [K]
    gain: Array  # [K, M, N] from each device to each base station


class Decision(NamedTuple):
    mode: Array  # [K] LOCAL, OFFLOAD or DROP
    channel: Array  # [K]
    frequency_hz: Array  # [K]
    power_w: Array  # [K]
