"""A table of tasks, laid out in slots, for any model whose devices get tasks."""

import functools
from typing import Self

import numpy as np
import pydantic

from mec_gym.core.configuration.config import Config
from mec_gym.core.configuration.parameters import count, number
from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array, Range
from mec_gym.errors import InputError
from mec_gym.files.arrivals import SLOT, TIME
from mec_gym.files.data import Data
from mec_gym.files.workload import DEVICE, Workload


def _columns(workload: Data) -> dict[str, Array]:
    return dict(zip(workload.names, workload.values, strict=True))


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
        fields = {k: v for k, v in columns.items() if k not in (SLOT.name, TIME.name, DEVICE.name)}
        #: The largest value of each field that the table gives, such as ``task_bits``.
        self.most = {name: float(values.max()) for name, values in fields.items()}
        ends = slots[0] + np.ceil(np.array(part) * (slots[-1] + 1 - slots[0]))
        inside = slice(*np.searchsorted(slots, ends))
        self.slots, self.tasks = slots[inside], (devices * self.at_once + earlier)[inside]
        self.fields = {name: values[inside] for name, values in fields.items()}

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

    def arrive(self, slots: Array, **fields: Array) -> None:
        """Write the tasks of each copy's slot into the `fields` that the table gives.

        Those are ``[copies, tasks]``. An entry without a task stays as it is.
        """
        first, end = np.searchsorted(self.slots, (slots, slots + 1))
        counts = end - first
        copies = np.repeat(np.arange(len(slots)), counts)
        rows = np.arange(len(copies)) + (end - counts.cumsum())[copies]
        for name in fields.keys() & self.fields.keys():
            fields[name][copies, self.tasks[rows]] = self.fields[name][rows]


_schedule = functools.lru_cache(maxsize=8)(Schedule)


class WorkloadConfig(Config):
    """A `Config` whose tasks may come from a table of arrivals.

    Subclass it, and declare `n_devices` and `slot_s` anew for your own defaults. Where `schedule`
    is not None, your `World` takes each copy's first slot from ``schedule.starts(random, length)``,
    and then calls ``schedule.arrive(slots, task_bits=..., cycles_per_bit=..., deadline_s=...)``.

    Attributes:
        n_devices: With a workload, by default its own number.
        slot_s: A task belongs to the slot that its arrival falls in.
        workload: The table, with a row for each task.
        trace_part: The part of its time to use.

    Examples:
        >>> table = {"slot": [0, 0, 1], "device": [0, 0, 1], "bits": [8e5, 2e5, 5e5]}
        >>> config = WorkloadConfig.create(workload=table)
        >>> config.n_devices, config.n_tasks
        (2, 4)
    """

    n_devices: int = count(10, "Devices; with a workload, by default its own")
    slot_s: float = number(1, "s", "Length of a slot")
    workload: Workload = pydantic.Field(None, description="Table of arrivals to replay")
    trace_part: Range = number(
        (0, 1), "", "The part of the workload to use", limits=(0, 1), ours=True
    )

    @pydantic.model_validator(mode="after")
    def _workload_fits(self) -> Self:
        if self.workload is None:
            return self
        if self.arrival_model:
            raise InputError("workload and arrival_model both give the tasks; keep one.")
        devices = len(np.unique(_columns(self.workload)[DEVICE.name]))
        if "n_devices" not in self.model_fields_set:
            vars(self)["n_devices"] = self.parameters()["n_devices"].validate("n_devices", devices)
        if self.n_devices < devices:
            raise InputError(
                f"{self.workload.file} has {devices} devices, and n_devices is {self.n_devices}. "
                f"Set n_devices={devices}."
            )
        if self.schedule and not len(self.schedule.slots):
            raise InputError(
                f"trace_part {self.trace_part} holds no task of {self.workload}. Give a larger "
                "part, as a range such as 0..0.5."
            )
        return self

    def task_file_parameter(self) -> str | None:
        return "workload" if self.workload else None

    def size_cause(self, excess: float) -> tuple[str, str] | None:
        """A burst of `excess` tasks or more, since it multiplies the size of the state."""
        schedule = self.schedule
        if not (self.workload and schedule and schedule.at_once >= excess):
            return None
        return (
            f"{self.workload.file} has a burst: one device gets {schedule.at_once:,} tasks in slot "
            f"{schedule.burst_slot:,}, so each device has that many entries in the state",
            "Give finer times and a shorter slot_s, or merge the burst's tasks.",
        )

    @property
    def schedule(self) -> Schedule | None:
        """The workload in slots, if there is one."""
        if self.workload is None:
            return None
        return _schedule(self.workload, self.slot_s, self.n_devices, self.trace_part)

    @property
    def n_tasks(self) -> int:
        """The most new tasks that a slot can have."""
        return self.n_devices * (self.schedule.at_once if self.schedule else 1)

    def most(self, name: str) -> float:
        """The largest value of a task's field in the workload, or else of its parameter."""
        given = self.schedule.most if self.schedule else {}
        return float(given.get(name) or np.max(getattr(self, name)))
