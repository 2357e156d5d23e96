"""The last layers of a graph network: from its embeddings to each entity's options."""

import torch
from torch import Tensor, nn

from agents.learners.networks.distribution import MixedDistribution, n_level_outputs, output_layer
from agents.learners.networks.graph import GraphNetwork
from agents.learners.networks.messages import Tables
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.axes import Actor

#: What ``Model.allowed`` gives.
Masks = dict[str, Array]


class Outputs(nn.Module):
    """From the embeddings to the distribution of one actor's entities.

    An option that stands for a server is scored from the pair of the device and that server.
    """

    def __init__(self, network: GraphNetwork, actor: Actor) -> None:
        super().__init__()
        axes, self._rank, self._levels = network.axes, len(actor.axes), n_level_outputs(actor.heads)
        self._table, self._dims = axes.table(*actor.axes)
        #: For each entry that is a choice, its options that stand for no other entity.
        self._plain = {entry: h.options for entry, h in enumerate(actor.heads) if h.options}
        self._pairs = {}
        for entry, head in enumerate(actor.heads):
            picks = axes.picks.get(head.name)
            if picks and not (network.legacy and picks in actor.axes):
                self._pairs[entry] = axes.table(*actor.axes, picks)
                self._plain[entry] -= axes.sizes[picks]
        self.own = output_layer(
            network.widths[self._table], self._levels + sum(self._plain.values())
        )
        self.pairs = nn.ModuleList(
            output_layer(network.widths[table], 1 + self._levels)
            for table, _ in self._pairs.values()
        )

    def _by_entity(self, values: Tensor, dims: list[int]) -> Tensor:
        """A table's values as ``[copies, the actor's entities, any picked entities, outputs]``."""
        values = values.movedim(dims, list(range(1, 1 + len(dims))))
        return values.flatten(1, self._rank) if self._rank else values[:, None]

    def forward(self, actor: Actor, tables: Tables, masks: Masks) -> MixedDistribution:
        sizes = [self._levels, *self._plain.values()]
        own = self._by_entity(self.own(tables[self._table]), self._dims)
        levels, *plain = own[..., : sum(sizes)].split(sizes, dim=-1)
        logits, by_option = dict(zip(self._plain, plain, strict=True)), {}
        for (entry, (table, dims)), layer in zip(self._pairs.items(), self.pairs, strict=True):
            scores = self._by_entity(layer(tables[table]), dims)
            # The options that stand for no entity have their own logits, and add to no level.
            others = nn.functional.pad(logits[entry][..., None], (0, self._levels))
            parts = (others, scores) if actor.heads[entry].assigns else (scores, others)
            options = torch.cat(parts, dim=-2)
            logits[entry], by_option[entry] = options[..., 0], options[..., 1:]
        allowed = {}
        for entry, head in enumerate(heads := actor.heads):
            if (mask := masks.get(head.name)) is not None:
                # Each entry of a head of the whole system stands by itself.
                own_mask = mask if actor.axes else mask[:, [heads[:entry].count(head)]]
                allowed[entry] = torch.as_tensor(own_mask, dtype=torch.bool, device=own.device)
        return MixedDistribution(actor.heads, logits, allowed, levels, by_option)
