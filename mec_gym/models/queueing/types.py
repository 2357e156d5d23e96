"""State and decision, for N devices, M servers and a deadline of D slots.

Shapes omit the axis of copies. A slot has T new tasks at most: one a device, unless a workload
brings several at once. Those of one device then stand side by side, in the order of their arrival.
"""

from typing import NamedTuple

from mec_gym.core.numerics.types import Array

#: A waiting task's ``place``. Server m is ``FIRST_SERVER + m``, from the start of the upload.
NOWHERE, DEVICE, FIRST_SERVER = range(3)


class State(NamedTuple):
    task_bits: Array  # [T] 0 for no task
    cycles_per_bit: Array  # [T]
    local_frequency_hz: Array  # [N]
    rate_bps: Array  # [N]
    server_frequency_hz: Array  # [M]
    # Column j of the waiting tasks holds the one that arrived j + 1 slots ago.
    place: Array  # [T, D]
    bits_left: Array  # [T, D] to upload
    cycles_left: Array  # [T, D]
    spent_j: Array  # [T, D], or [T, 0] where energy costs nothing


class Decision(NamedTuple):
    mode: Array  # [T] LOCAL, OFFLOAD or DROP
    server: Array  # [T] index, read where the task is offloaded
