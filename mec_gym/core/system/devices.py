"""A model as one agent a device sees it: its own observation, and its part of the action."""

from typing import Any

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.core.system.actions import Head
from mec_gym.core.system.axes import Axes
from mec_gym.core.system.model import Model


def _agreed(head: Head, proposed: Array) -> Array:
    """One head's values ``[copies, size]``, from the proposals ``[copies, devices, entries]``."""
    if head.assigns:
        return np.asarray((proposed.argmax(axis=1) + 1) * (proposed.max(axis=1) > 0.5))
    proposed = proposed.reshape(len(proposed), -1)
    if proposed.shape[1] == head.size:
        return proposed
    votes = (proposed[..., None] == np.arange(head.options)).sum(axis=1)
    agreed = votes.argmax(axis=1) if head.options else proposed.mean(axis=1)
    return np.asarray(agreed)[:, None].repeat(head.size, axis=1)


class Devices:
    """Splits a batch of observations among the devices, and joins their actions.

    Attributes:
        count: The number of devices.
        heads: The parts of one device's action.
    """

    def __init__(self, model: Model[Any, Any, Any]) -> None:
        self._model, self._task_axis, each = model, Axes(model).task, model.tasks_per_device
        self._whole = model.heads()
        self.count = model.n_tasks // each
        self.heads = [
            Head(h.name, h.size) if h.assigns else Head(h.name, each, h.options)
            for h in self._whole
        ]

    def observations(self, observations: Array) -> Array:
        """From ``[copies, size]`` to ``[copies, devices, own size]``."""
        whole, parts = self._model.observation, []
        for part, field in zip(whole.split(observations), whole.fields.values(), strict=True):
            if field.axes is None:
                is_own = not field.shared and field.size % self.count == 0
            elif is_own := self._task_axis in field.axes:
                part = np.moveaxis(part, 1 + field.axes.index(self._task_axis), 1)
            if part.size:
                part = part if is_own else part[:, None].repeat(self.count, axis=1)
                parts.append(part.reshape(len(part), self.count, -1))
        return np.concatenate(parts, axis=2)

    def joint(self, values: Array) -> list[Array]:
        """Each head's values ``[copies, size]``, from ``[copies, devices, entries]``."""
        parts = np.split(values, np.cumsum([head.size for head in self.heads])[:-1], axis=2)
        return [_agreed(head, part) for head, part in zip(self._whole, parts, strict=True)]
