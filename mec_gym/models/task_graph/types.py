"""The state. Place 0 is the device, and place m is server m. Parents come before their children."""

from typing import NamedTuple

from mec_gym.extend import Array


class State(NamedTuple):
    run_s: Array  # [n, 1 + M] each task's time at each place
    task_bits: Array  # [n] its own input, which is on the device
    result_bits: Array  # [n] its result, which returns there
    edge: Array  # [n, n] from a parent to its child
    edge_bits: Array  # [n, n] may be 0 on an edge
    rank_s: Array  # [n] the mean time from a task's start to the end; tasks are sorted by it
    rate_bps: Array  # [M] between the device and each server
    link_s_per_bit: Array  # [1 + M] the same for each place, as 1 / rate and 0 for the device
    has_task: Array  # [n] false after the last task of a smaller graph
