"""State and decision, for K users and N subcarriers."""

from typing import NamedTuple

from mec_gym.core.numerics.types import Array

#: The owner of a subcarrier that is not in use.
NOBODY = -1


class State(NamedTuple):
    task_bits: Array  # [K]
    cycles_per_bit: Array  # [K]
    local_frequency_hz: Array  # [K]
    power_w: Array  # [K]
    gain: Array  # [K, N]


class Decision(NamedTuple):
    mode: Array  # [K] LOCAL, OFFLOAD or DROP
    subcarrier_owner: Array  # [N] a user, or NOBODY
    server_frequency_hz: Array  # [K]
    offload_ratio: Array  # [K]
