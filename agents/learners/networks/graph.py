"""A graph neural network that is built from any model's declared fields and heads."""

import itertools
import math
from typing import Any

import numpy as np
import torch
from torch import nn

from agents.learners.networks.graph_inputs import Inputs
from agents.learners.networks.messages import MeanPooling, Pool, Pooling, Spread, Tables, places_of
from agents.learners.settings.draw import Draw, scaled
from mec_gym.core import memory
from mec_gym.core.memory import check_memory
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.axes import axes_of
from mec_gym.core.system.model import Model

#: A batch that takes less memory than this is not worth asking the system about.
_FEW_BYTES = 1e8


class GraphNetwork(nn.Module):
    """An embedding for each device, server or channel of a model, and for each pair of them.

    Messages pass by pooling along the model's axes, as in Hartford et al., "Deep Models of
    Interactions Across Sets". So the weights are the same at any size, and renumbering the
    entities of an axis only renumbers their embeddings. They pass along a relation in both
    directions. To act at another size, `use` that model.

    Args:
        model: Any model, such as ``envs.model``.
        width: The length of an entity's embedding. Each further axis of a table halves it.
        layers: How many times messages go from the entities to their pairs and back.
        draft: It also sees a draft of the action, so that entities can answer each other's choices.
        pool_gains: It sees only each device's mean and highest gain, which is much quicker.
        draw: A run's setting of that name. It sees the values of those parameters too.
        numbered: It sees the last three binary digits of each task's number, and so can learn what
            the state does not show, such as that odd devices weigh more.
        pooling: Given the length of some embeddings, it makes the module that sums them up along
            one axis, as ``module(embeddings, dim)``. By default that is their mean.
        legacy: It fits the weights of earlier releases. There a pick within one axis is a plain
            choice, and a first head that picks counts as the mode.
        relays: Pairs also hear from other pairs. A task's pair with a server then knows whether
            the task's parents run there. It matters only where a model has two kinds of pairs.
        pairs: Without it the last messages stop at single entities, which is quicker.

    Attributes:
        axes: The model's axes, with their ``sizes``.
        widths: The length of the embeddings of each table.

    Examples:
        >>> env = gym.make("mec_gym/OFDMA-v0", n_users=4, n_subcarriers=16)
        >>> embeddings = agents.GraphNetwork(env.unwrapped.model)(env.reset(seed=0)[0][None])
        >>> embeddings["device",].shape, embeddings["device", "subcarrier"].shape
        (torch.Size([1, 4, 48]), torch.Size([1, 4, 16, 24]))
    """

    def __init__(
        self,
        model: Model[Any, Any, Any],
        width: int = 48,
        layers: int = 2,
        draft: bool = False,
        pool_gains: bool = False,
        draw: Draw | None = None,
        numbered: bool = False,
        pooling: Pooling = MeanPooling,
        legacy: bool = False,
        relays: bool = False,
        pairs: bool = True,
    ) -> None:
        super().__init__()
        self._draft, self._pool_gains, self.legacy = draft, pool_gains, legacy
        self._draw, self._numbered = draw or [], numbered
        self._model: Model[Any, Any, Any] | None = None
        self.use(model)
        example = self._inputs(np.zeros((1, model.observation.size), np.float32), None)
        sizes = {table: values.shape[-1] for table, values in example.features().items()}
        largest = [*sizes, (self.axes.task,)]
        self.widths = widths = {
            table: max(width >> max(rank - 1, 0), 1)
            for rank in range(1 + max(map(len, largest)))
            for table in itertools.combinations_with_replacement(self.axes.sizes, rank)
            if any(places_of(table, other) for other in largest)
        }
        self.embed = nn.ModuleDict(
            {repr(table): nn.Linear(size, widths[table]) for table, size in sizes.items()}
        )
        links = [table for table, _ in example.links]
        relayed = links if relays else []
        steps: list[Spread | Pool] = []
        for _ in range(layers):
            steps += [Spread(table, widths, relayed) for table in widths if table]
            pools = (Pool(table, widths, links, pooling) for table in reversed(widths))
            steps += [pool for pool in pools if pool.sources]
        # No action belongs to a triple, so the last messages stop at the pairs.
        steps += [Spread(table, widths, relayed) for table in widths if 0 < len(table) < 3]
        self.steps = nn.ModuleList(steps)
        # Stored weights have the steps that are left out.
        self._n_steps = len(steps) - (0 if pairs else sum(len(table) == 2 for table in widths))
        self._layers, self._input_sizes = layers, sizes
        self._check_memory(1, learns=False)

    def bytes_per_copy(self, learns: bool) -> int:
        """The memory of a pass at the present size, as measured. Gradients need every layer's."""
        factor = 30 + 15 * self._layers if learns else 16
        return sum(
            math.prod(self.axes.sizes[axis] for axis in table)
            * (factor * width + 4 * self._input_sizes.get(table, 0))
            for table, width in self.widths.items()
        )

    def _check_memory(self, copies: int, learns: bool) -> None:
        if (needed := copies * self.bytes_per_copy(learns)) > _FEW_BYTES:
            at_once = f" on {copies:,} states at once" * (copies > 1)
            check_memory(f"The graph network{at_once}", needed, memory.available_bytes())

    def use(self, model: Model[Any, Any, Any]) -> None:
        """From now on, embed the observations of the same model at another size or parameters."""
        if model is not self._model:
            self._model, self.axes = model, axes_of(model)
            self._drawn = scaled(self._draw, model.config)
            self._entries = sum(head.size for head in model.heads()) if self._draft else 0

    def _inputs(self, observations: Array, draft: Array | None) -> Inputs:
        inputs = Inputs(self.axes, observations, self._pool_gains, self.legacy)
        inputs.add_constants(len(observations), self._drawn, self._numbered)
        if self._entries:
            unchosen = np.full((len(observations), self._entries), -1.0)
            inputs.add_draft(unchosen if draft is None else draft)
        return inputs

    def forward(self, observations: Array, draft: Array | None = None) -> Tables:
        """Embed a batch.

        Args:
            observations: A NumPy array ``[copies, size]``, as the environment gives them.
            draft: The action so far, ``[copies, entries]``, as ``Model.decode`` takes it.

        Returns:
            Each table's embeddings ``[copies, *entities, width]``, by the tuple of its axes. The
            whole system's is under ``()``.
        """
        device = next(self.parameters()).device
        if device.type == "cpu":
            self._check_memory(len(observations), torch.is_grad_enabled())
        inputs = self._inputs(observations, draft)
        tables = {
            table: self.embed[repr(table)](torch.as_tensor(values, device=device))
            for table, values in inputs.features().items()
        }
        for table in self.widths.keys() - tables.keys():
            shape = (len(observations), *(self.axes.sizes[axis] for axis in table))
            tables[table] = torch.zeros(*shape, self.widths[table], device=device)
        links = [
            (table, torch.as_tensor(weights, device=device)) for table, weights in inputs.links
        ]
        for step in itertools.islice(self.steps, self._n_steps):
            tables[step.table] = step(tables, links)  # type: ignore[index]
        return tables
