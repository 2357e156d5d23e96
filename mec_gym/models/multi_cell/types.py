"""State and decision, for K devices in M cells with N channels. Shapes omit the axis of copies."""

from typing import NamedTuple

from mec_gym.core.numerics.types import Array


class State(NamedTuple):
    task_bits: Array  # [K] input size
    task_cycles: Array  # [K] CPU cycles that the task needs
    deadline_s: Array  # [K]
    battery_j: Array  # [K] energy left
    cell: Array  # [K] index of the device's cell
    gain: Array  # [K, M, N] from each device to each base station


class Decision(NamedTuple):
    mode: Array  # [K] LOCAL, OFFLOAD or DROP
    channel: Array  # [K] index, read where the task is offloaded
    frequency_hz: Array  # [K] of the device's CPU
    power_w: Array  # [K]
