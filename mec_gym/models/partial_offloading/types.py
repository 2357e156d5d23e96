"""State and decision. There is one task, so every field has the batch axis alone."""

from typing import NamedTuple

from mec_gym.core.numerics.types import Array


class State(NamedTuple):
    gain: Array  # channel power gain, as a ratio
    deadline_s: Array
    task_bits: Array
    task_cycles: Array  # CPU cycles that the task needs


class Decision(NamedTuple):
    mode: Array  # LOCAL, OFFLOAD or DROP
    offload_ratio: Array  # the share that OFFLOAD sends
    power_w: Array
