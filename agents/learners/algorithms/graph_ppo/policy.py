"""The policy of ``graph-ppo``: all entities choose at once, and then revise in rounds."""

import numpy as np
import torch
from torch import nn

from agents.learners.networks.distribution import MixedDistribution, clipped
from agents.learners.networks.graph import GraphNetwork
from agents.learners.networks.outputs import Masks, Outputs
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.axes import Actor


def _must_wait(regret: Array, share: float) -> Array:
    """Those with a `regret` ``[copies, entities]`` that is above 0, but not in its top `share`."""
    movers = np.maximum(np.ceil(share * (regret > 0).sum(axis=1)).astype(int), 1)
    least = np.sort(regret, axis=1)[np.arange(len(movers)), -movers]
    return np.asarray((regret > 0) & (regret < least[:, None]))


class GraphPolicy(nn.Module):
    """Each entity's distribution of actions, given the state and everyone's action so far."""

    def __init__(self, network: GraphNetwork) -> None:
        """The `network` must see the draft."""
        super().__init__()
        self.network = network
        self.outputs = nn.ModuleList(Outputs(self.network, actor) for actor in self.actors)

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
        self,
        observations: Array,
        masks: Masks,
        rounds: int,
        share: float,
        damped: bool = False,
        temperature: float = 0,
    ) -> Array:
        """The values of the likeliest action, ``[copies, entries]``.

        If all revised their choices at once, they would run into each other again. So of those
        that want to change, only the `share` that want it most do. In later rounds that share is
        halved, cut to a third, and so on. Levels that all answer each other at once can swing back
        and forth, so if they are `damped` they move only halfway. With a `temperature`, the
        first round draws its actions.
        """
        draft = self.no_draft(len(observations))
        for round_ in range(rounds):
            for actor, options in zip(self.actors, self(observations, masks, draft), strict=True):
                best, old = options.sample(1, 0 if round_ else temperature), draft[:, actor.columns]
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
