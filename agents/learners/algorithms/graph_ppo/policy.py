"""The policy of ``graph-ppo``: all entities choose at once, and then revise in rounds."""

import numpy as np
import torch
from torch import Tensor, nn

from agents.learners.networks.distribution import (
    MixedDistribution,
    clipped,
    n_level_outputs,
    output_layer,
)
from agents.learners.networks.graph import GraphNetwork, Tables
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.axes import Actor

Masks = dict[str, Array]


def _must_wait(regret: Array, share: float) -> Array:
    """Those with a `regret` ``[copies, entities]`` that is above 0, but not in its top `share`."""
    movers = np.maximum(np.ceil(share * (regret > 0).sum(axis=1)).astype(int), 1)
    least = np.sort(regret, axis=1)[np.arange(len(movers)), -movers]
    return np.asarray((regret > 0) & (regret < least[:, None]))


class _Outputs(nn.Module):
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
            if picks and (network.own_pairs or picks not in actor.axes):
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


class GraphPolicy(nn.Module):
    """Each entity's distribution of actions, given the state and everyone's action so far."""

    def __init__(self, network: GraphNetwork) -> None:
        """The `network` must see the draft."""
        super().__init__()
        self.network = network
        self.outputs = nn.ModuleList(_Outputs(self.network, actor) for actor in self.actors)

    @property
    def actors(self) -> list[Actor]:
        return self.network.axes.actors

    def forward(self, observations: Array, masks: Masks, draft: Array) -> list[MixedDistribution]:
        tables = self.network(observations, draft)
        pairs = zip(self.actors, self.outputs, strict=True)
        return [outputs(actor, tables, masks) for actor, outputs in pairs]

    def no_draft(self, copies: int) -> Array:
        """The values of an action in which nothing is chosen yet."""
        return np.full((copies, sum(actor.columns.size for actor in self.actors)), -1.0)

    def decide(
        self, observations: Array, masks: Masks, rounds: int, share: float, damped: bool = False
    ) -> Array:
        """The values of the likeliest action, ``[copies, entries]``.

        If all revised their choices at once, they would run into each other again. So of those
        that want to change, only the `share` that want it most do. In later rounds that share is
        halved, cut to a third, and so on. Levels that all answer each other at once can swing back
        and forth, so if they are `damped` they move only halfway.
        """
        draft = self.no_draft(len(observations))
        for round_ in range(rounds):
            for actor, options in zip(self.actors, self(observations, masks, draft), strict=True):
                best, old = options.sample(1, explore=False), draft[:, actor.columns]
                new = clipped(actor.heads, best[0].cpu().numpy())
                if round_:
                    kept = options.choices_log_prob(torch.as_tensor(old[None]).to(best))
                    regret = (options.choices_log_prob(best) - kept)[0].cpu().numpy()
                    if damped:
                        stays = (regret == 0)[..., None] & [not h.options for h in actor.heads]
                        new = np.where(stays, (old + new) / 2, new)
                    new = np.where(_must_wait(regret, share / round_)[..., None], old, new)
                draft[:, actor.columns] = new
        return draft
