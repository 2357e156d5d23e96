"""The frequencies at which a choice of modes meets its deadlines and the budget.

These are the paper's f⁻ and f⁺ (section 4.1), built up task by task.
"""

import math
from typing import NamedTuple

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Range, Record
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD, within
from mec_gym.models.multi_task.dynamics import local, upload
from mec_gym.models.multi_task.types import State
from mec_gym.physics.cpu import frequency_interval

#: The paper only asks for a server frequency above 0.
_MIN_SERVER_HZ = 1.0
_TINY = 1e-200


class Load(NamedTuple):
    """The work that the first tasks of a list put on the two processors and the uplink."""

    local_cycles: float
    server_cycles: float
    bits: float
    #: The lowest frequencies that meet the deadlines; infinite where the highest does not.
    local_floor_hz: float
    server_floor_hz: float
    dropped: int


@kernel
def idle(p: Record) -> Load:
    """The load of no tasks."""
    return Load(0.0, 0.0, 0.0, p.min_frequency_hz, _MIN_SERVER_HZ, 0)


@kernel
def _floor_hz(cycles: float, upload_s: float, deadline_s: float, max_hz: float) -> float:
    if not within(upload_s + cycles / max_hz, deadline_s):
        return math.inf
    return min(cycles / max(deadline_s - upload_s, _TINY), max_hz)


@kernel
def task_at(tasks: State, n: int) -> tuple[float, float, float]:
    return tasks.task_cycles[n], tasks.task_bits[n], tasks.deadline_s[n]


@kernel
def add(p: Record, load: Load, mode: int, task: tuple[float, float, float]) -> Load:
    """The load with one more task: its cycles, bits and deadline."""
    local_cycles, server_cycles, bits, local_hz, server_hz, dropped = load
    if mode == LOCAL:
        local_cycles += task[0]
        local_hz = max(local_hz, _floor_hz(local_cycles, 0.0, task[2], p.max_frequency_hz))
    elif mode == OFFLOAD:
        server_cycles += task[0]
        bits += task[1]
        needed_hz = _floor_hz(server_cycles, upload(p, bits)[0], task[2], p.max_server_frequency_hz)
        server_hz = max(server_hz, needed_hz)
    return Load(local_cycles, server_cycles, bits, local_hz, server_hz, dropped + (mode == DROP))


@kernel
def load_of(p: Record, tasks: State, modes: Array) -> Load:
    load = idle(p)
    for n in range(len(modes)):
        load = add(p, load, modes[n], task_at(tasks, n))
    return load


@kernel
def least_energy_j(p: Record, load: Load) -> float:
    """What the device spends at the lowest frequency that meets the deadlines."""
    return local(p, load.local_cycles, load.local_floor_hz)[1] + upload(p, load.bits)[1]


@kernel
def fits(p: Record, load: Load, budget_j: float) -> bool:
    """Whether some pair of frequencies serves every task of the load."""
    return load.server_floor_hz < math.inf and within(least_energy_j(p, load), budget_j)


@kernel
def local_interval(p: Record, load: Load, budget_j: float) -> Range:
    """The device's lowest and highest frequency (Hz) that meet the deadlines and the budget."""
    left_j = max(budget_j - upload(p, load.bits)[1], _TINY)
    return frequency_interval(
        p.capacitance, load.local_cycles, math.inf, left_j, load.local_floor_hz, p.max_frequency_hz
    )


@kernel
def server_interval(p: Record, load: Load) -> Range:
    return min(load.server_floor_hz, p.max_server_frequency_hz), p.max_server_frequency_hz
