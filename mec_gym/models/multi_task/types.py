"""State and decision, for a list of N tasks."""

from typing import Any, NamedTuple

from mec_gym.core.numerics.types import Array


class State(NamedTuple):
    task_cycles: Array  # [N]
    task_bits: Array  # [N]
    deadline_s: Array  # [N], from the start of the list
    energy_budget_j: Any  # [], so a float where the state is one list


class Decision(NamedTuple):
    mode: Array  # [N] LOCAL, OFFLOAD or DROP
    frequency_hz: Array  # []
    server_frequency_hz: Array  # []
