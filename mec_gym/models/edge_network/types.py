"""State and decision, for N devices and M servers. Shapes omit the axis of copies.

A slot has T tasks at most: one a device, unless a workload brings several at once. Those of one
device then stand side by side, in the order of their arrival.
"""

from typing import NamedTuple

from mec_gym.extend import Array


class Waits(NamedTuple):
    """The time from a slot's start until each resource is free of earlier work."""

    cpu_wait_s: Array  # [N]
    uplink_wait_s: Array  # [N]
    band_wait_s: Array  # [M]
    server_wait_s: Array  # [M]


class State(NamedTuple):
    # Drawn for each slot.
    task_bits: Array  # [T] 0 for no task
    cycles_per_bit: Array  # [T]
    deadline_s: Array  # [T]
    gain: Array  # [N, M] channel power gain, as a ratio
    # Left by earlier slots.
    cpu_wait_s: Array  # [N]
    uplink_wait_s: Array  # [N]
    band_wait_s: Array  # [M]
    server_wait_s: Array  # [M]
    # Drawn once an episode.
    max_frequency_hz: Array  # [N]
    max_power_w: Array  # [N]
    latency_weight: Array  # [N]
    energy_weight: Array  # [N]
    server_frequency_hz: Array  # [M]
    server_price: Array  # [M] the cost of a cycle
    rate_bps: Array  # [N, M], or [N, 0] where the radio gives the rates


class Decision(NamedTuple):
    mode: Array  # [T] LOCAL, OFFLOAD or DROP
    server: Array  # [T] M is the cloud
    offload_ratio: Array  # [T] the part of an offloaded task that is sent
    frequency_hz: Array  # [T] of the device's CPU
    power_w: Array  # [T]
