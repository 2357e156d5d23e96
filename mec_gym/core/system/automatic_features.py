"""What an entity observes at its turn in the automatic task view."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.core.system.axes import Actor, Axes, Table, relation_dim

#: A name, the axes, and the values ``[copies, *entities, features]``.
Part = tuple[str, Table, Array]


def _numbered(name: str, values: Array) -> list[str]:
    count = values.shape[-1]
    return [f"{name}_{i}" for i in range(count)] if count > 1 else [name]


class Features:
    """Every turn shows the means over all tasks, the fields of no task, and the choices so far.

    A task also sees its own entries of the state. Of a relation between tasks it sees the mean in
    each direction, or every entry if it picks a task. Any other kind of entity has a block of
    features of its own, which is 0 at the others' turns.
    """

    def __init__(self, model: Any) -> None:
        self._observation, self._axes = model.observation, Axes(model)
        self._tasks, *others = self._axes.actors
        self._others = [actor for actor in others if actor.axes]
        self._system = [actor for actor in others if not actor.axes]
        self._picks_tasks = any(head.picks == self._axes.task for head in self._tasks.heads)

    def _fields(self, observations: Array) -> list[Part]:
        return [(f.name, table, values) for f, table, values in self._axes.split(observations)]

    def _by_entity(self, actor: Actor, table: Table, values: Array) -> Array:
        """From a table's values to ``[copies, the actor's entities, features]``.

        The table's other axes become features, but for the tasks', of which it is the mean.
        """
        others: list[str | None] = list(table)
        dims, shape = [], []
        for axis in actor.axes:
            shape.append(self._axes.sizes[axis] if axis in others else 1)
            if axis in others:
                dims.append(1 + others.index(axis))
                others[others.index(axis)] = None
        if not (self._picks_tasks and actor is self._tasks):
            of_tasks = tuple(1 + i for i, axis in enumerate(others) if axis == self._axes.task)
            values = values.mean(axis=of_tasks, keepdims=True)
        values = np.moveaxis(values, dims, range(1, 1 + len(dims))).reshape(len(values), *shape, -1)
        # Each pair of a server and a service gets its server's entries, and its service's.
        full = len(values), *(self._axes.sizes[axis] for axis in actor.axes), values.shape[-1]
        return np.broadcast_to(values, full).reshape(len(values), -1, values.shape[-1])

    def _own(self, actor: Actor, parts: list[Part]) -> Iterator[tuple[str, Array]]:
        """Each entity's entries ``[copies, entities, features]`` of the parts on its axes."""
        for name, table, values in (part for part in parts if set(part[1]) & set(actor.axes)):
            if actor is self._tasks and table.count(self._axes.task) == 1:  # the usual, made quick
                yield name, values.reshape(*values.shape[:2], -1)
            elif dim := relation_dim(table):
                opposite = values.swapaxes(dim, dim + 1)
                yield f"{name}_to", self._by_entity(actor, table, values)
                yield f"{name}_from", self._by_entity(actor, table, opposite)
            else:
                yield name, self._by_entity(actor, table, values)

    def _chosen(self, values: Array, decided: Array) -> Iterator[Part]:
        """The choices so far, as seen from each axis that chooses or is picked."""
        axes, start = self._axes, 0
        for actor in (self._tasks, *self._others):
            has_chosen = decided[:, start : (start := start + len(actor.columns)), None]
            for head, columns in zip(actor.heads, actor.columns.T, strict=True):
                own = values[:, columns, None]
                own = has_chosen * (own == np.arange(head.options) if head.options else own)
                if head.picks:
                    picked = own[..., : axes.sizes[head.picks]].mean(axis=1)[..., None]
                    yield f"picked_as_{head.name}", (head.picks,), picked
                own = own.reshape(len(own), *(axes.sizes[axis] for axis in actor.axes), -1)
                if len(actor.axes) > 1:
                    yield f"{head.name}_in_row", actor.axes[:1], own.mean(axis=2)
                    yield f"{head.name}_in_column", actor.axes[1:], own.mean(axis=1)

    def _pointed_at(self, observations: Array) -> Iterator[Part]:
        """For each index field, the share of its entries that point at each entity."""
        for field, _, observed in self._axes.split(observations):
            if field.picks:
                numbers = self._axes.first_entity(field) + np.arange(self._axes.sizes[field.picks])
                indices = (observed * field.scale).round().reshape(len(observed), 1, -1)
                shares = (indices == numbers[:, None]).mean(axis=2, keepdims=True)
                yield f"share_of_{field.name}", (field.picks,), shares

    def _blocks(
        self, observations: Array, values: Array, decided: Array
    ) -> Iterator[tuple[Actor, str, Array]]:
        """The features ``[copies, entities, n]`` of the entities that are no tasks, by name."""
        if not self._others:
            return
        parts = self._fields(observations)
        parts += [*self._chosen(values, decided), *self._pointed_at(observations)]
        for actor in self._others:
            turn = np.ones((len(values), len(actor.columns), 1))
            for name, own in [("turn", turn), *self._own(actor, parts)]:
                yield actor, f"{'_'.join(actor.axes)}:{name}", own

    def meanings(self) -> dict[str, str]:
        """Each feature's name and meaning, in the order of `at_turn`."""
        observations, task = np.zeros((1, self._observation.size)), self._axes.task
        fields = self._fields(observations)

        def named(parts: Any) -> dict[str, str]:
            return {
                n: f"{name}, as it is observed" for name, v in parts for n in _numbered(name, v)
            }

        own = named(self._own(self._tasks, fields))
        means = {f"mean_{name}": f"The mean of {name} over all tasks" for name in own}
        shared = named((name, v.reshape(1, -1)) for name, table, v in fields if task not in table)
        chosen = {
            f"chose_{head.name}_{option}": f"The share of the tasks that chose this {head.name}"
            for head in self._tasks.heads
            for option in range(head.options)
        }
        system = [head for actor in self._system for head in actor.heads]
        set_ = {f"set_{i}_{h.name}": "What the first task set" for i, h in enumerate(system)}
        turn = {"tasks_decided": "The share of the tasks that have had their turn"}
        values = np.zeros((1, sum(head.size for head in self._axes.heads)))
        blocks = {
            each: f"At the turn of a {' and a '.join(actor.axes)}, its {name.partition(':')[2]}"
            for actor, name, part in self._blocks(observations, values, values > 0)
            for each in _numbered(name, part)
        }
        return own | means | shared | chosen | set_ | turn | blocks

    def at_turn(self, state: Any, values: Array, decided: Array, turn: int) -> Array:
        """The features ``[copies, n]``. `values` is the action so far, ``[copies, entries]``."""
        observations, task = self._observation.encode(state), self._axes.task
        fields, (copies, n_tasks) = (
            self._fields(observations),
            (len(values), self._axes.sizes[task]),
        )
        own = [np.zeros((copies, n_tasks, 0)), *(v for _, v in self._own(self._tasks, fields))]
        rows, has_chosen = np.concatenate(own, axis=2), decided[:, :n_tasks]
        parts = [rows[:, turn] if turn < n_tasks else 0 * rows[:, 0], rows.mean(axis=1)]
        parts += [part.reshape(copies, -1) for _, table, part in fields if task not in table]
        for head, columns in zip(self._tasks.heads, self._tasks.columns.T, strict=True):
            chose = values[:, columns, None] == np.arange(head.options)
            parts.append((chose & has_chosen[..., None]).mean(axis=1))
        for actor in self._system:
            parts.append(values[:, actor.columns[0]] / [head.options or 1 for head in actor.heads])
        parts.append(has_chosen.mean(axis=1, keepdims=True))
        starts = np.cumsum([n_tasks, *(len(actor.columns) for actor in self._others)])
        entities = {a.axes: turn - start for a, start in zip(self._others, starts, strict=False)}
        for actor, _, part in self._blocks(observations, values, decided):
            entity = entities[actor.axes]
            parts.append(part[:, entity] if 0 <= entity < part.shape[1] else 0 * part[:, 0])
        return np.concatenate(parts, axis=1, dtype=np.float32)
