"""The task view that a model gets from its declarations alone, when it has no `Turns`."""

import functools
from typing import Any

import numpy as np

from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.actions import grid
from mec_gym.core.system.axes import Axes
from mec_gym.core.system.turns import Turns
from mec_gym.errors import InputError


class AutomaticTurns(Turns[Any, Any]):
    """Tasks choose in the order of their numbers, and the first also sets the system's heads.

    A task sees its own entries of the state, their mean over all tasks, the fields of no task, and
    the share of the tasks that have made each choice so far. Its choice is one combination of the
    heads' options. So the spaces follow the number of servers or channels, but not that of tasks.

    Its draft is the action's values ``[copies, entries]``, and not their decision. A `decode` may
    mix the tasks' entries, as where it normalises shares, so it must get them all as chosen.
    """

    track = "raw"

    def __init__(self, model: Any) -> None:
        self._axes = axes = Axes(model)
        for actor in axes.actors:
            if actor.axis not in (axes.task, None):
                raise InputError(
                    f"{model.name}'s head {actor.heads[0].name!r} belongs to the axis "
                    f"{actor.axis!r}, so no task can choose it at its turn. Train graph-ppo, or "
                    "give the model a turns_type."
                )
        self._heads = [head for actor in axes.actors for head in actor.heads]
        self._is_choice = np.array([head.options > 0 for head in self._heads])
        self._options = [head.options for head in self._heads if head.options]
        super().__init__(model)
        self._system: Any = model
        meanings = self._meanings()
        vars(self).update(meanings=meanings, n_features=len(meanings))

    def moves(self) -> Array:
        return self._as_moves(grid(self._heads, len(self.steps)))

    def moves_for(self, state: Any, decision: Any, tasks: Array) -> Array:
        """The actions ``[copies × J, 1 + levels]`` by which the `tasks` make this very decision."""
        values, (actor, *system) = self._system.encode(state, decision), self._axes.actors
        copies = np.arange(len(tasks)).repeat(tasks.shape[1])[:, None]
        parts = (
            values[copies, actor.columns[tasks.ravel()]],
            *(values[copies, a.columns] for a in system),
        )
        return self._as_moves(np.hstack(parts))

    def _as_moves(self, actions: Array) -> Array:
        """From one entry of each head to the choices' combined number and the levels."""
        choices = actions[:, self._is_choice].T.astype(np.int64)
        choice = np.ravel_multi_index(tuple(choices), self._options) if self._options else 0
        return np.column_stack(
            [np.broadcast_to(choice, len(actions)), actions[:, ~self._is_choice]]
        )

    def _meanings(self) -> dict[str, str]:
        own: dict[str, str] = {}
        shared: dict[str, str] = {}
        for field, axes, values in self._axes.split(np.zeros((1, self._system.observation.size))):
            is_own = self._axes.task in axes
            size = values[0, 0].size if is_own else values.size
            for name in [f"{field.name}_{i}" for i in range(size)] if size > 1 else [field.name]:
                (own if is_own else shared)[name] = f"{field.name}, as it is observed"
        means = {f"mean_{name}": f"The mean of {name} over all tasks" for name in own}
        chosen = {
            f"chose_{head.name}_{option}": f"The share of the tasks that chose this {head.name}"
            for head in self._axes.actors[0].heads
            for option in range(head.options)
        }
        system = self._heads[len(self._axes.actors[0].heads) :]
        set_ = {f"set_{i}_{h.name}": "What the first task set" for i, h in enumerate(system)}
        turn = {"tasks_decided": "The share of the tasks that have had their turn"}
        return own | means | shared | chosen | set_ | turn

    @functools.cached_property
    def independent_slots(self) -> bool:
        return bool(self._system.world(Random([0])).draws_slots_anew)

    @functools.cached_property
    def pays_draft_cost(self) -> bool:
        return bool(self._system.world(Random([0])).carries_over)

    def draft(self, state: Any) -> Any:
        entries = sum(actor.columns.size for actor in self._axes.actors)
        return np.zeros((len(state[0]), entries))

    def decision(self, state: Any, draft: Any) -> Any:
        return self.model.decode(state, draft.copy())

    def features(self, state: Any, draft: Any, decided: Array, tasks: Array) -> Array:
        copies, n_tasks = decided.shape
        own, shared = [np.zeros((copies, n_tasks, 0))], []
        for _, axes, values in self._axes.split(self._system.observation.encode(state)):
            if self._axes.task in axes:
                own.append(values.reshape(copies, n_tasks, -1))
            else:
                shared.append(values.reshape(copies, -1))
        rows = np.concatenate(own, axis=2)
        values = self._system.encode(state, self.decision(state, draft))
        actor, *system = self._axes.actors
        for head, columns in zip(actor.heads, actor.columns.T, strict=True):
            chose = values[:, columns, None] == np.arange(head.options)
            shared.append((chose & decided[..., None]).mean(axis=1))
        for actor in system:
            shared.append(values[:, actor.columns[0]] / [head.options or 1 for head in actor.heads])
        common = np.column_stack([rows.mean(axis=1), *shared, decided.mean(axis=1)])
        parts = rows[np.arange(copies)[:, None], tasks], common[:, None].repeat(tasks.shape[1], 1)
        return np.concatenate(parts, axis=2, dtype=np.float32)

    def allowed(self, state: Any, draft: Any, decided: Array, tasks: Array) -> Array:
        masks, allowed = self._system.allowed(state), np.ones((*tasks.shape, 1), bool)
        for entry, head in enumerate(self._heads):
            if head.options:
                own = np.ones((*tasks.shape, head.options), bool)
                if head.name in masks and entry < len(self._axes.actors[0].heads):
                    own = masks[head.name][np.arange(len(tasks))[:, None], tasks]
                allowed = (allowed[..., None] & own[..., None, :]).reshape(*tasks.shape, -1)
        return allowed | ~allowed.any(axis=2, keepdims=True)

    def apply(self, state: Any, draft: Any, decided: Array, tasks: Array, moves: Array) -> None:
        chosen = np.empty((*tasks.shape, len(self._heads)))
        chosen[..., ~self._is_choice] = moves[..., 1:]
        if self._options:
            choices = np.unravel_index(moves[..., 0].astype(np.int64), self._options)
            chosen[..., self._is_choice] = np.stack(choices, axis=-1)
        actor, *system = self._axes.actors
        own = len(actor.heads)
        draft[np.arange(len(tasks))[:, None, None], actor.columns[tasks]] = chosen[..., :own]
        for actor in system:
            is_first = ~decided.any(axis=1)
            draft[np.ix_(is_first, actor.columns[0])] = chosen[is_first, 0, own:]
