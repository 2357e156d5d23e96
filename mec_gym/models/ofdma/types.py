"""State and decision, for K users and N subcarriers. Shapes omit the axis of copies."""

from typing import NamedTuple

from mec_gym.core.numerics.types import Array

#: The owner of a subcarrier that is not in use.
NOBODY = -1


class State(NamedTuple):
    task_bits: Array  # [K] input size
    cycles_per_bit: Array  # [K]
    local_frequency_hz: Array  # [K]
    power_w: Array  # [K]
    gain: Array  # [K, N] channel power gain, as a ratio


class Decision(NamedTuple):
    mode: Array  # [K] LOCAL, OFFLOAD or DROP
    subcarrier_owner: Array  # [N] a user, or NOBODY
    server_frequency_hz: Array  # [K]
    offload_ratio: Array  # [K] offloaded share, from 0 to 1
