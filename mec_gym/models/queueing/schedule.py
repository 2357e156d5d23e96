"""A workload laid out in slots."""

import numpy as np

from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array, Range
from mec_gym.files.arrivals import SLOT, TIME
from mec_gym.files.data import Data
from mec_gym.files.workload import BITS, CYCLES_PER_BIT, DEVICE


def _columns(workload: Data) -> dict[str, Array]:
    return dict(zip(workload.names, workload.values, strict=True))


def devices_in(workload: Data) -> int:
    return len(np.unique(_columns(workload)[DEVICE.name]))


def _earlier(slots: Array, devices: Array) -> Array:
    """For each task, how many before it have its slot and its device."""
    order = np.lexsort((devices, slots))
    starts = np.append(True, (np.diff(slots[order]) != 0) | (np.diff(devices[order]) != 0))
    places, counts = np.arange(len(order)), np.empty_like(order)
    counts[order] = places - np.maximum.accumulate(places * starts)
    return counts


class Schedule:
    """The tasks of one part of a workload, in the order of their arrival.

    What sets the size and the scale of an observation comes from the whole workload, so that all
    its parts share one space.
    """

    def __init__(self, workload: Data, slot_s: float, n_devices: int, part: Range) -> None:
        columns = _columns(workload)
        # A time such as 0.3 s is a hair below three slots of 0.1 s.
        times = columns[SLOT.name] if SLOT.name in columns else columns[TIME.name] / slot_s + 1e-6
        slots, devices = np.floor(times).astype(np.int64), columns[DEVICE.name].astype(np.int64)
        if devices.max() >= n_devices:
            devices = np.unique(devices, return_inverse=True)[1]
        earlier = _earlier(slots, devices)
        #: The most tasks that one device gets in one slot.
        self.at_once = int(earlier.max()) + 1
        #: The first slot in which one does.
        self.burst_slot = int(slots[earlier.argmax()])
        density = columns.get(CYCLES_PER_BIT.name)
        self.most_bits = float(columns[BITS.name].max())
        self.most_cycles_per_bit = None if density is None else float(density.max())
        ends = slots[0] + np.ceil(np.array(part) * (slots[-1] + 1 - slots[0]))
        inside = slice(*np.searchsorted(slots, ends))
        self.slots, self.tasks = slots[inside], (devices * self.at_once + earlier)[inside]
        self.bits = columns[BITS.name][inside]
        self.cycles_per_bit = None if density is None else density[inside]

    def starts(self, random: Random, length: int) -> Array:
        """Each copy's first slot, ``(copies,)``, of a window of `length` slots that holds a task.

        A part that fits in the window is played whole, and once.
        """
        first, last = int(self.slots[0]), int(self.slots[-1])
        spare = max(last + 1 - first - length, 0)
        starts = first * (last >= length) + random.uniform(0, spare + 1).astype(np.int64)
        is_empty = np.equal(*np.searchsorted(self.slots, (starts, starts + length)))
        if length and is_empty.any():
            return np.where(is_empty, self._starts_with_tasks(random, length), starts)
        return starts

    def _starts_with_tasks(self, random: Random, length: int) -> Array:
        """Drawn evenly from all windows that hold a task, so no task is likelier than another."""
        # For each task, the windows that it is the first in, summed over the tasks so far.
        windows = np.diff(self.slots, prepend=self.slots[0] - length).clip(max=length).cumsum()
        drawn = random.uniform(0, windows[-1]).astype(np.int64)
        task = np.searchsorted(windows, drawn, "right")
        return self.slots[task] - (windows[task] - 1 - drawn)

    def arrive(self, slots: Array, task_bits: Array, cycles_per_bit: Array) -> None:
        """Write the tasks of each copy's slot into the two ``[copies, tasks]`` arrays."""
        first, end = np.searchsorted(self.slots, (slots, slots + 1))
        counts = end - first
        copies = np.repeat(np.arange(len(slots)), counts)
        rows = np.arange(len(copies)) + (end - counts.cumsum())[copies]
        task_bits[copies, self.tasks[rows]] = self.bits[rows]
        if self.cycles_per_bit is not None:
            cycles_per_bit[copies, self.tasks[rows]] = self.cycles_per_bit[rows]
