"""State and decision, for N devices. Shapes omit the axis of copies."""

from typing import NamedTuple

from mec_gym.extend import Array


class State(NamedTuple):
    gain: Array  # [N] channel power gain, as a ratio
    queue_bits: Array  # [N] with the last slot's arrivals
    debt_j: Array  # [N] the energy spent beyond the budget


class Decision(NamedTuple):
    mode: Array  # [N] LOCAL or OFFLOAD
    frequency_hz: Array  # [N] read where the device is local, or may compute while sending
    power_w: Array  # [N] read where it offloads
    upload_share: Array  # [N] of the slot, likewise
