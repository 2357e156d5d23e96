"""What each dimension of a model's state and action counts: devices, servers, channels.

Learners and search baselines read nothing else of a model's structure.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.core.system.actions import Head
from mec_gym.core.system.observation import Field, Observation
from mec_gym.errors import InputError, unknown

#: Some axes in the order of `Axes.sizes`. A relation has one of them twice.
Table = tuple[str, ...]


def relation_dim(table: Table) -> int:
    """The first of a relation's two dimensions in a table's values, or 0 if it has none."""
    return next((i for i in range(1, len(table)) if table[i - 1] == table[i]), 0)


class Declared(Protocol):
    """What `Axes` needs of a model."""

    observation: Observation
    n_tasks: int
    tasks_per_device: int

    def heads(self) -> Sequence[Head]: ...


class Actor(NamedTuple):
    """The entities that choose the same heads: all devices, all pairs of two axes, or the system.

    Attributes:
        axes: Their axis, the two axes of the pairs, or none for the system, which is one entity.
        heads: The head of each of an entity's entries.
        columns: Where those entries stand in an action's values, ``[entities, entries]``.
    """

    axes: tuple[str, ...]
    heads: tuple[Head, ...]
    columns: Array


class Axes:
    """A model's named axes. Those that it leaves unnamed are guessed from their lengths.

    Attributes:
        task: The axis of the first head, with one entity a task.
        sizes: The number of entities of each axis, with `task` first.
        of_field: The axes of each field's first dimensions. Its other dimensions are features.
        of_head: The axes of those who choose each head.
        picks: The axis that a head's choices point into, by the head's name.
        actors: The parts of an action, by who chooses them, with the tasks first.
    """

    def __init__(self, model: Declared) -> None:
        self._model, self.heads = model, (heads := model.heads())
        if not isinstance(first := heads[0].axis, str | None):
            raise InputError(
                f"The first head, {heads[0].name}, cannot have the axes {first!r}: it has one "
                "entry a task. Put a head with one axis before it."
            )
        self._fields = fields = [f for f in model.observation.fields.values() if f.size]
        named = [f.axes[0] for f in fields if f.axes and f.shape[:1] == (model.n_tasks,)]
        named = [axis for axis in named if axis not in (head.picks for head in heads)]
        self.task: str = first or ("device" if "device" in named or not named else named[0])
        self.sizes = {self.task: model.n_tasks}
        self.of_field = {field.name: self._field_axes(field) for field in fields}
        self.of_head = {head.name: self._head_axes(head) for head in heads}
        for head in heads:
            self._check_pairs(head)
        self.actors = self._actors()
        self.picks = {
            h.name: picks for h in heads if (picks := self.task if h.assigns else h.picks)
        }
        for head in heads:
            self._check_pointer(head.name, self.picks.get(head.name), head.options)
        for field in fields:
            self._check_pointer(field.name, field.picks, self.options_of(field))

    def _is_per_task(self, length: int) -> bool:
        return self._model.n_tasks in (length, length * self._model.tasks_per_device)

    def _count(self, name: str, axis: str, length: int) -> None:
        known = self.sizes.setdefault(axis, length)
        if known != length and not (axis == self.task and self._is_per_task(length)):
            raise InputError(
                f"{name} has {length} entries along the axis {axis!r}, which has {known}. "
                "Correct its shape or its axes."
            )

    def _field_axes(self, field: Field) -> tuple[str, ...]:
        axes = field.axes
        if axes is None:
            is_own = field.shape and not field.shared and self._is_per_task(field.shape[0])
            return (self.task,) if is_own else ()
        if isinstance(axes, str) or len(set(axes)) < len(axes) - 1 or len(axes) > len(field.shape):
            raise InputError(
                f"{field.name} cannot have the axes {axes!r}: give a tuple with a name for each of "
                f"the first dimensions of its shape {field.shape}, and repeat one name at most."
            )
        for axis, length in zip(axes, field.shape, strict=False):
            self._count(field.name, axis, length)
        return tuple(axes)

    def _head_axes(self, head: Head) -> tuple[str, ...]:
        if not isinstance(head.axis, str | None):
            return tuple(head.axis)
        axis, tasks = head.axis or (head.name if head.assigns else None), self._model.n_tasks
        # With one task, a model that names its axes can still have a level of the system.
        if not axis and head.size == tasks and (tasks > 1 or not self.heads[0].axis):
            axis = self.task
        if axis:
            self._count(head.name, axis, head.size)
        return (axis,) if axis else ()

    def _check_pairs(self, head: Head) -> None:
        if isinstance(head.axis, str | None):
            return
        for axis in (axis for axis in head.axis if axis not in self.sizes):
            raise unknown(f"axis of {head.name}", axis, self.sizes)
        pairs = math.prod(self.sizes[axis] for axis in head.axis)
        if len(head.axis) != 2 or head.size != pairs:
            raise InputError(
                f"{head.name} cannot have {head.size} entries and the axes {head.axis!r}. Give one "
                f"axis, or two and an entry for each of their {pairs} pairs."
            )

    def _actors(self) -> list[Actor]:
        entries: dict[tuple[str, ...], list[tuple[Head, Array]]] = {}
        start = 0
        for head in self.heads:
            axes, columns = self.of_head[head.name], np.arange(start, start := start + head.size)
            for part in [columns] if axes else columns[:, None]:
                entries.setdefault(axes, []).append((head, part))
        return [
            Actor(axes, tuple(head for head, _ in own), np.stack([part for _, part in own], axis=1))
            for axes, own in entries.items()
        ]

    def table(self, *axes: str) -> tuple[Table, list[int]]:
        """The table of these axes, and the dimension of each in its values ``[copies, ...]``."""
        ranks = list(self.sizes)
        order = sorted(range(len(axes)), key=lambda i: ranks.index(axes[i]))
        return tuple(axes[i] for i in order), [1 + order.index(i) for i in range(len(axes))]

    def first_entity(self, pointer: Head | Field) -> int:
        """The option of a head, or the value of an index field, that stands for entity 0."""
        if isinstance(pointer, Head):
            return int(pointer.assigns)
        return self.options_of(pointer) - self.sizes.get(pointer.picks or "", 0)

    def options_of(self, field: Field) -> int:
        """The number of values that an index field can have."""
        if field.kind != "index":
            return 0
        return int(
            field.maximum + 1 if field.maximum < np.inf else self.sizes.get(field.picks or "", 0)
        )

    def _check_pointer(self, name: str, axis: str | None, options: int) -> None:
        if axis and axis not in self.sizes:
            raise unknown(f"axis for {name} to pick", axis, self.sizes)
        if axis and options < self.sizes[axis]:
            raise InputError(
                f"{name} picks along the axis {axis!r}, so it must be a choice or an index with an "
                f"option for each of its {self.sizes[axis]} entities. It has {options}."
            )

    @property
    def layout(self) -> set[tuple[Any, ...]]:
        """Each field's and head's name and shape, less the lengths of the named axes."""
        fields = {
            (f.name, self.of_field[f.name], f.shape[len(self.of_field[f.name]) :])
            for f in self._fields
        }
        return fields | {
            (
                h.name,
                a.axes,
                a.heads.count(h),
                h.options - self.sizes.get(self.picks.get(h.name, ""), 0),
            )
            for a in self.actors
            for h in a.heads
        }

    @functools.cached_property
    def _tables(self) -> dict[str, tuple[Table, list[int]]]:
        """For each field, its table, and the order of its dimensions there."""
        found = {name: self.table(*axes) for name, axes in self.of_field.items()}
        return {name: (t, [0, *(1 + np.argsort(dims)), -1]) for name, (t, dims) in found.items()}

    def split(self, observations: Array) -> list[tuple[Field, Table, Array]]:
        """Each field with its table and its observed values, ``[copies, *entities, features]``.

        Where a device has several tasks, its values stand once for each of them.
        """
        fields, parts = self._model.observation.fields, []
        for name, part in zip(fields, self._model.observation.split(observations), strict=True):
            if name not in self.of_field:
                continue
            table, order = self._tables[name]
            part = part.reshape(*part.shape[: 1 + len(table)], -1).transpose(order)
            for dim in range(1, 1 + table.count(self.task)):
                if part.shape[dim] != self.sizes[self.task]:
                    part = part.repeat(self._model.tasks_per_device, axis=dim)
            parts.append((fields[name], table, part))
        return parts


axes_of: Callable[..., Axes] = functools.lru_cache(maxsize=8)(Axes)


def is_of_system(model: Declared, name: str, shape: tuple[int, ...]) -> bool:
    """Whether an entry of an outcome, with this shape for one copy, belongs to no task.

    An entry that is named as a field, or as a head with an axis, has those axes.
    """
    if shape[:1] != (model.n_tasks,):
        return True
    axes, field = axes_of(model), model.observation.fields.get(name)
    if field and field.axes is None:
        return field.shared
    own = axes.of_field.get(name, axes.of_head.get(name) or (axes.task,))
    return own[:1] != (axes.task,)
