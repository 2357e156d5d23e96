"""The layers of the graph network, each of which updates one table from the others."""

import itertools
from collections.abc import Callable

import torch
from torch import Tensor, nn

from mec_gym.core.system.axes import Table

Tables = dict[Table, Tensor]
Links = list[tuple[Table, Tensor]]
#: From the length of the embeddings to a module such as `MeanPooling`.
Pooling = Callable[[int], nn.Module]


def _without(table: Table, place: int) -> Table:
    return table[:place] + table[place + 1 :]


def places_of(part: Table, table: Table) -> list[tuple[int, ...]]:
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
        shared: The places, in the link and in the hearing pair, of the axis that both have.
        source: The table that is heard, whose axis at `along` is the link's other one.
        width: That of a pair's embedding.
    """

    def __init__(
        self, link: int, shared: tuple[int, int], source: Table, along: int, width: int
    ) -> None:
        super().__init__()
        self._link, self._shared, self._source, self._along = link, shared, source, along
        self.gate, self.layer = nn.Linear(width, 1), nn.Linear(width, width, bias=False)

    def forward(self, tables: Tables, links: Links) -> Tensor:
        """In the shape of the hearing table, ``[copies, entities, entities, width]``."""
        (table, weights), (in_link, in_pair) = links[self._link], self._shared
        weights = (weights * (1 + self.gate(tables[table])))[..., 0].movedim(1 + in_link, 1)
        values = tables[self._source].movedim(1 + self._along, 1)
        heard: Tensor = self.layer((weights @ values.flatten(2)).unflatten(2, values.shape[2:]))
        return heard.movedim(1, 1 + in_pair)


class Spread(nn.Module):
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
        self.relays = nn.ModuleList()
        by_axes = {tuple(sorted(each)): each for each in widths}
        for (index, link), dim, place in itertools.product(enumerate(links), (0, 1), (0, 1)):
            if len(table) == len(link) == 2 and table[place] == link[dim]:
                kept, other = table[1 - place], link[1 - dim]
                source = by_axes.get(tuple(sorted((kept, other))))
                if source and kept not in link and tuple(sorted((kept, *link))) not in by_axes:
                    along = source.index(other)
                    self.relays.append(_Relay(index, (dim, place), source, along, width))

    def forward(self, tables: Tables, links: Links) -> Tensor:
        total = self.own(tables[self.table])
        for place, layer in enumerate(self.smaller):
            total += layer(tables[_without(self.table, place)]).unsqueeze(1 + place)
        for relay in self.relays:
            total += relay(tables, links)
        return tables[self.table] + total.relu_()


class Pool(nn.Module):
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
            found = [(i, at) for i, link in enumerate(links) for at in places_of(link, larger)]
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
