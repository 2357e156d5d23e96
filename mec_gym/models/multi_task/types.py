"""State and decision, for a list of N tasks. Shapes omit the axis of copies."""

from typing import Any, NamedTuple

from mec_gym.core.numerics.types import Array


class State(NamedTuple):
    task_cycles: Array  # [N] CPU cycles that the task needs
    task_bits: Array  # [N] input size
    deadline_s: Array  # [N], from the start of the list
    energy_budget_j: Any  # [], so a float where the state is one list


class Decision(NamedTuple):
    mode: Array  # [N] LOCAL, OFFLOAD or DROP
    frequency_hz: Array  # [] of the device's CPU
    server_frequency_hz: Array  # []
