"""A model as many agents see it: each has its own observation, and its part of the action.

A *team* is the agents of one axis, such as all devices or all servers.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.core.system.actions import Head
from mec_gym.core.system.axes import Axes
from mec_gym.core.system.model import Model


class Team:
    """Splits a batch of observations among the agents of one axis, and joins their actions.

    Attributes:
        axis: Their axis.
        count: The number of agents.
        heads: The parts of one agent's action.
        owned: The names of the heads whose entries the agents share out. They bid for a head that
            assigns, and vote on any other.
    """

    def __init__(
        self, model: Model[Any, Any, Any], axis: str, heads: Sequence[Head], all_agents: bool
    ) -> None:
        self._model, self._axes, self._whole = model, Axes(model), heads
        self._all_agents, self.axis = all_agents, axis
        self.has_tasks = axis == self._axes.task
        each = model.tasks_per_device if self.has_tasks else 1
        self.count = self._axes.sizes[axis] // each
        self.owned = {h.name for h in heads if self._axes.of_head[h.name][:1] == (axis,)}
        if not all_agents:
            self.owned = {h.name for h in heads if h.size == model.n_tasks}
        self.owned -= {h.name for h in heads if h.assigns}

        def own_part(head: Head) -> Head:
            if head.assigns:
                return Head(head.name, head.size)
            if head.name in self.owned:
                return Head(head.name, head.size // self.count, head.options)
            return Head(
                head.name, head.size if all_agents and head.size > 1 else each, head.options
            )

        self.heads = [own_part(head) for head in heads]

    def observations(self, observations: Array, marks: bool = True) -> Array:
        """From ``[copies, size]`` to ``[copies, agents, own size]``.

        Of a relation an agent sees both directions. With `marks`, an index that points into the
        axis of a team of servers shows each of them only whether it is meant.
        """
        whole, parts = self._model.observation, []
        for part, field in zip(whole.split(observations), whole.fields.values(), strict=True):
            if not field.size:
                continue
            axes = self._axes.of_field[field.name]
            if field.axes is None and not self._all_agents:
                axes = (self.axis,) * (not field.shared and field.size % self.count == 0)
            own = [np.moveaxis(part, 1 + i, 1) for i, axis in enumerate(axes) if axis == self.axis]
            for values in own or [part[:, None].repeat(self.count, axis=1)]:
                values = values.reshape(len(part), self.count, -1)
                if marks and field.picks == self.axis and not self.has_tasks:
                    numbers = self._axes.first_entity(field) + np.arange(self.count)[:, None]
                    values = ((values * field.scale).round() == numbers).astype(values.dtype)
                parts.append(values)
        return np.concatenate(parts, axis=2)

    def _agreed(self, head: Head, proposed: Array) -> Array:
        """One head's values ``[copies, size]``, from proposals ``[copies, agents, entries]``."""
        if head.assigns:
            return np.asarray((proposed.argmax(axis=1) + 1) * (proposed.max(axis=1) > 0.5))
        if head.name in self.owned:
            return proposed.reshape(len(proposed), -1)
        is_one_value = head.size == 1 or not self._all_agents
        proposed = proposed.reshape(len(proposed), -1, 1) if is_one_value else proposed
        votes = (proposed[..., None] == np.arange(head.options)).sum(axis=1)
        agreed = votes.argmax(axis=2) if head.options else proposed.mean(axis=1)
        return np.asarray(agreed.repeat(head.size if is_one_value else 1, axis=1))

    def joint(self, values: Array) -> dict[str, Array]:
        """Its heads' values ``[copies, size]``, from ``[copies, agents, entries]``."""
        parts = np.split(values, np.cumsum([head.size for head in self.heads])[:-1], axis=2)
        pairs = zip(self._whole, parts, strict=True)
        return {head.name: self._agreed(head, part) for head, part in pairs}


def teams_of(model: Model[Any, Any, Any], all_agents: bool = True) -> list[Team]:
    """The devices, and then each other axis that chooses. A pair's entry is its first axis's.

    Without `all_agents` it is as runs from before that setting were trained: the devices are the
    only team, and they share out any field without axes whose size they divide.
    """
    axes, heads = Axes(model), dict[str, list[Head]]()
    for head in model.heads():
        own = axes.of_head[head.name] if all_agents and not head.assigns else ()
        heads.setdefault(own[0] if own else axes.task, []).append(head)
    return [Team(model, axis, own, all_agents) for axis, own in heads.items()]
