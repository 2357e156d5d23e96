"""State and decision, for N devices. Shapes omit the axis of copies."""

from typing import NamedTuple

from mec_gym.core.numerics.types import Array


class State(NamedTuple):
    gain: Array  # [N] channel power gain, as a ratio


class Decision(NamedTuple):
    mode: Array  # [N] LOCAL, OFFLOAD or DROP
    upload_share: Array  # [N] of the slot; it counts only where the device offloads
    harvest_share: Array  # of the slot, in which the access point radiates
