"""The task view that a model gets from its declarations alone, when it has no `Turns`."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.actions import Head, grid
from mec_gym.core.system.automatic_features import Features
from mec_gym.core.system.axes import Axes
from mec_gym.core.system.turns import Turns


class _Choosers:
    """The entities that have the same heads, such as all tasks, and what an action means to them.

    Attributes:
        heads: The head of each entry that an entity sets at its turn.
        columns: Where those stand in an action's values, ``[entities, entries]``.
        n_choices: The combinations of the heads' options.
    """

    def __init__(self, heads: Sequence[Head], columns: Array) -> None:
        self.heads, self.columns = heads, columns
        self._is_choice = np.array([head.options > 0 for head in heads])
        self._options = [head.options for head in heads if head.options]
        self.n_choices, self.n_levels = math.prod(self._options), (~self._is_choice).sum()

    def own_choice(self, choices: Array, most: int) -> Array:
        """All entities share `most` choices. Those that have fewer cut them into equal bins."""
        return np.asarray(choices.astype(np.int64) * self.n_choices // most)

    def moves(self, entries: Array, most: int, n_levels: int) -> Array:
        """From ``[n, entries]`` to the actions ``[n, 1 + n_levels]`` that stand for them."""
        moves = np.zeros((len(entries), 1 + n_levels))
        if self._options:
            choices = tuple(entries[:, self._is_choice].T.astype(np.int64))
            own = np.ravel_multi_index(choices, self._options)
            moves[:, 0] = np.ceil(own * most / self.n_choices)
        moves[:, 1 : 1 + self.n_levels] = entries[:, ~self._is_choice]
        return moves

    def entries(self, moves: Array, most: int) -> Array:
        """The inverse of `moves`."""
        entries = np.empty((len(moves), len(self.heads)))
        entries[:, ~self._is_choice] = moves[:, 1 : 1 + self.n_levels]
        if self._options:
            choices = np.unravel_index(self.own_choice(moves[:, 0], most), self._options)
            entries[:, self._is_choice] = np.column_stack(choices)
        return entries


class AutomaticTurns(Turns[Any, Any]):
    """Tasks choose in the order of their numbers, and the first also sets the system's heads.

    Any other entities that choose, such as servers or pairs of a server and a service, then have
    their turns. A choice is one combination of the heads' options. So the spaces follow the number
    of servers or channels, but not that of tasks.
    """

    track = "raw"

    def __init__(self, model: Any) -> None:
        self._system: Any = model
        self._axes = Axes(model)
        tasks, *others = self._axes.actors
        heads, columns = tasks.heads, tasks.columns
        for system in (actor for actor in others if not actor.axes):
            heads += system.heads
            columns = np.hstack([columns, system.columns.repeat(len(columns), axis=0)])
        self._n_own = len(tasks.heads)
        self._kinds = [_Choosers(heads, columns)]
        self._kinds += [_Choosers(actor.heads, actor.columns) for actor in others if actor.axes]
        #: For each turn, its kind of entity and its number among those.
        self._turns = [(kind, i) for kind in self._kinds for i in range(len(kind.columns))]
        self._most = max(kind.n_choices for kind in self._kinds)
        self._n_levels = max(kind.n_levels for kind in self._kinds)
        self._features = Features(model)
        super().__init__(model)
        meanings = self._features.meanings()
        vars(self).update(meanings=meanings, n_features=len(meanings))

    @property
    def n_entities(self) -> int:
        return len(self._turns)

    @functools.cached_property
    def independent_slots(self) -> bool:
        return bool(self._system.world(Random([0])).draws_slots_anew)

    @functools.cached_property
    def pays_draft_cost(self) -> bool:
        return bool(self._system.world(Random([0])).carries_over)

    def moves(self) -> Array:
        grids = (
            kind.moves(grid(kind.heads, len(self.steps)), self._most, self._n_levels)
            for kind in self._kinds
        )
        return np.array(list(dict.fromkeys(map(tuple, np.vstack(list(grids))))))

    def moves_for(self, state: Any, decision: Any, tasks: Array) -> Array:
        """The actions ``[copies, 1 + levels]`` by which this turn makes this very decision."""
        kind, entity = self._turns[tasks[0, 0]]
        entries = self._system.encode(state, decision)[:, kind.columns[entity]]
        return kind.moves(entries, self._most, self._n_levels)

    def draft(self, state: Any) -> Any:
        """The action's values ``[copies, entries]``, and not their decision.

        A `decode` may mix the entries, as where it normalises shares, so it must get all as chosen.
        """
        return np.zeros((len(state[0]), sum(head.size for head in self._axes.heads)))

    def decision(self, state: Any, draft: Any) -> Any:
        return self.model.decode(state, draft.copy())

    def costs(self, state: Any, draft: Any, decided: Array) -> Array:
        costs = super().costs(state, draft, decided)
        others = self.n_entities - self.model.n_tasks
        return np.pad(costs, [(0, 0), (0, others)]) if others else costs

    def features(self, state: Any, draft: Any, decided: Array, tasks: Array) -> Array:
        values = self._system.encode(state, self.decision(state, draft))
        return self._features.at_turn(state, values, decided, tasks[0, 0])[:, None]

    def allowed(self, state: Any, draft: Any, decided: Array, tasks: Array) -> Array:
        kind, entity = self._turns[tasks[0, 0]]
        masks, allowed = self._system.allowed(state), np.ones((len(tasks), 1), bool)
        for entry, head in enumerate(kind.heads):
            if head.options:
                own = np.ones((len(tasks), head.options), bool)
                if head.name in masks and self._sets(kind, entity) > entry:
                    is_of_system = kind is self._kinds[0] and entry >= self._n_own
                    index = kind.heads[:entry].count(head) if is_of_system else entity
                    own = masks[head.name][:, index]
                allowed = (allowed[..., None] & own[:, None]).reshape(len(tasks), -1)
        allowed |= ~allowed.any(axis=1, keepdims=True)
        return allowed[:, None, kind.own_choice(np.arange(self._most), self._most)]

    def _sets(self, kind: _Choosers, entity: int) -> int:
        """How many of its entries an entity sets. Only the first task sets the system's."""
        return self._n_own if kind is self._kinds[0] and entity else len(kind.heads)

    def apply(self, state: Any, draft: Any, decided: Array, tasks: Array, moves: Array) -> None:
        kind, entity = self._turns[tasks[0, 0]]
        count = self._sets(kind, entity)
        draft[:, kind.columns[entity, :count]] = kind.entries(moves[:, 0], self._most)[:, :count]
