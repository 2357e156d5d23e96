"""A graph neural network that is built from any model's declared fields and heads."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from agents.learners.networks.graph_inputs import Inputs
from agents.learners.settings.draw import Draw, scaled
from mec_gym.core import memory
from mec_gym.core.memory import check_memory
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.axes import Table, axes_of
from mec_gym.core.system.model import Model

Tables = dict[Table, Tensor]
Links = list[tuple[Table, Tensor]]
#: From the length of the embeddings to a module such as `MeanPooling`.
Pooling = Callable[[int], nn.Module]
#: A batch that takes less memory than this is not worth asking the system about.
_FEW_BYTES = 1e8


def _without(table: Table, place: int) -> Table:
    return table[:place] + table[place + 1 :]


def _places_of(part: Table, table: Table) -> list[tuple[int, ...]]:
    """Each way to find the axes of `part` in a table. Within a relation there are two."""
    every = itertools.combinations(range(len(table)), len(part))
    return [places for places in every if tuple(table[i] for i in places) == part]


class MeanPooling(nn.Module):
    """How an entity sums up its pairs, unless the network is given another ``pooling``."""

    def __init__(self, width: int) -> None:
        super().__init__()

    def forward(self, values: Tensor, dim: int) -> Tensor:
        """Take the dimension `dim` out of embeddings ``[copies, *entities, width]``."""
        return values.mean(dim)


class _Relay(nn.Module):
    """What a pair hears from another kind of pair, along one link.

    The pair of a task and a server hears from the pairs of the task's parents and that server. The
    pair of a device and a server hears from that of the device's service and that server.

    Args:
        link: The link's index.
        dim: The place, in the link, of the axis that the hearing pair shares with it.
        source: The table that is heard, whose axis at `along` is the link's other one.
        width: That of a pair's embedding.
    """

    def __init__(self, link: int, dim: int, source: Table, along: int, width: int) -> None:
        super().__init__()
        self._link, self._dim, self._source, self._along = link, dim, source, along
        self.gate, self.layer = nn.Linear(width, 1), nn.Linear(width, width, bias=False)

    def forward(self, tables: Tables, links: Links) -> Tensor:
        """``[copies, entities of the shared axis, entities of the pair's other axis, width]``."""
        table, weights = links[self._link]
        weights = (weights * (1 + self.gate(tables[table])))[..., 0].movedim(1 + self._dim, 1)
        values = tables[self._source].movedim(1 + self._along, 1)
        heard: Tensor = self.layer((weights @ values.flatten(2)).unflatten(2, values.shape[2:]))
        return heard


class _Spread(nn.Module):
    """One table's update from the smaller ones: a pair hears from its device and its server.

    A pair also hears from other pairs along the `links`, unless a triple connects them anyway.
    """

    def __init__(self, table: Table, widths: dict[Table, int], links: list[Table]) -> None:
        super().__init__()
        self.table, width = table, widths[table]
        self.own = nn.Linear(width, width)
        self.smaller = nn.ModuleList(
            nn.Linear(widths[_without(table, i)], width, bias=False) for i in range(len(table))
        )
        #: Each relay, and the place of the axis that this table shares with its link.
        self.relays, self._places = nn.ModuleList(), list[int]()
        by_axes = {tuple(sorted(each)): each for each in widths}
        for (index, link), dim, place in itertools.product(enumerate(links), (0, 1), (0, 1)):
            if len(table) == len(link) == 2 and table[place] == link[dim]:
                kept, other = table[1 - place], link[1 - dim]
                source = by_axes.get(tuple(sorted((kept, other))))
                if source and kept not in link and tuple(sorted((kept, *link))) not in by_axes:
                    self.relays.append(_Relay(index, dim, source, source.index(other), width))
                    self._places.append(place)

    def forward(self, tables: Tables, links: Links) -> Tensor:
        total = self.own(tables[self.table])
        for place, layer in enumerate(self.smaller):
            total += layer(tables[_without(self.table, place)]).unsqueeze(1 + place)
        for place, relay in zip(self._places, self.relays, strict=True):
            total += relay(tables, links).movedim(1, 1 + place)
        return tables[self.table] + total.relu_()


class _Pool(nn.Module):
    """One table's update from the larger ones: a server hears from its pairs.

    It gets their mean and, for each link, their sum over the pairs that are linked.
    """

    def __init__(
        self, table: Table, widths: dict[Table, int], links: list[Table], pooling: Pooling
    ) -> None:
        super().__init__()
        self.table, width = table, widths[table]
        #: A larger table, the place of the axis to pool it along, and then either None for the
        #: mean, or the index of a link and the places of its axes.
        self.sources: list[tuple[Table, int, tuple[int, tuple[int, ...]] | None]] = []
        for larger in widths:
            found = [(i, at) for i, link in enumerate(links) for at in _places_of(link, larger)]
            for place in (i for i in range(len(larger)) if _without(larger, i) == table):
                along = [None, *(link for link in found if place in link[1])]
                self.sources += [(larger, place, link) for link in along]
        heard = width + sum(widths[larger] for larger, _, _ in self.sources)
        self.layers = nn.Sequential(nn.Linear(heard, width), nn.ReLU(), nn.Linear(width, width))
        self.norm = nn.LayerNorm(width) if len(table) < 2 else nn.Identity()
        self.poolings = nn.ModuleList(
            pooling(widths[larger]) for larger, _, link in self.sources if link is None
        )

    def forward(self, tables: Tables, links: Links) -> Tensor:
        heard, poolings = [tables[self.table]], iter(self.poolings)
        for larger, place, link in self.sources:
            values = tables[larger]
            if link is None:
                heard.append(next(poolings)(values, 1 + place))
            else:
                weights, places = links[link[0]][1], link[1]
                shape = [n if i in places else 1 for i, n in enumerate(values.shape[1:-1])]
                heard.append((values * weights.reshape(-1, *shape, 1)).sum(1 + place))
        updated: Tensor = self.norm(heard[0] + self.layers(torch.cat(heard, dim=-1)))
        return updated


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
        legacy: It fits the weights of earlier releases. There a pick within one axis, as of a device
            by a device, is a plain choice, and a first head that picks counts as the mode.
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
            if any(_places_of(table, other) for other in largest)
        }
        self.embed = nn.ModuleDict(
            {repr(table): nn.Linear(size, widths[table]) for table, size in sizes.items()}
        )
        links = [table for table, _ in example.links]
        relayed = links if relays else []
        steps: list[_Spread | _Pool] = []
        for _ in range(layers):
            steps += [_Spread(table, widths, relayed) for table in widths if table]
            pools = (_Pool(table, widths, links, pooling) for table in reversed(widths))
            steps += [pool for pool in pools if pool.sources]
        # No action belongs to a triple, so the last messages stop at the pairs.
        steps += [_Spread(table, widths, relayed) for table in widths if 0 < len(table) < 3]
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
