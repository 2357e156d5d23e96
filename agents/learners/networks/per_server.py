"""Networks that score each server with the same layers, from that server's own features.

What is learned of one server then holds for all. The features come in three groups: those of the
whole system, the task's own from ``has_task`` on, and those of each candidate server.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor, create_mlp
from torch import Tensor, nn

from agents.learners.networks import base
from mec_gym.core.system.turns import Turns
from mec_gym.errors import InputError

#: A feature that hardly varies in training is not magnified more than this.
_MOST_GAIN = 10


class Layout(NamedTuple):
    """Where ``has_task`` and the servers' features begin, and the number of candidate servers."""

    task: int
    first_server: int
    servers: int

    @classmethod
    def of(cls, turns: Turns[Any, Any]) -> "Layout":
        names = turns.feature_names
        ranks = [int(m[1]) for name in names if (m := re.match(r"server(\d+)_", name))]
        if not ranks or len(turns.menu) != ranks[-1] + 2 or "has_task" not in names:
            raise InputError(
                "per_server needs one action for local, for each server and for drop, as Queueing "
                "has. Leave it out here."
            )
        return cls(names.index("has_task"), len(names) - len(ranks), ranks[-1])


class Standardised(BaseFeaturesExtractor):
    """Each feature less its mean over all updates so far, in units of its deviation.

    All servers share their statistics, and ``has_task`` stays as it is.
    """

    running_moments: Tensor
    running_count: Tensor

    def __init__(self, observation_space: spaces.Box, layout: Layout) -> None:
        size = observation_space.shape[0]
        super().__init__(observation_space, size)
        self._layout = layout
        # DQN copies the buffers with this prefix to its target network.
        self.register_buffer("running_moments", torch.stack([torch.zeros(size), torch.ones(size)]))
        self.register_buffer("running_count", torch.zeros(()))

    def _update(self, features: Tensor) -> None:
        task, first, servers = self._layout
        shares = torch.ones_like(features)
        shares[:, task:] = features[:, task, None]
        if shares[:, task].any():
            moments = (torch.stack([features, features**2]) * shares).sum(1) / shares.sum(0)
            moments[:, first:] = moments[:, first:].view(2, servers, -1).mean(1).repeat(1, servers)
            moments[0, task] = 0
            self.running_count += 1
            self.running_moments += (moments - self.running_moments) / self.running_count

    def forward(self, features: Tensor) -> Tensor:
        if self.training and (self.running_count < 100 or torch.rand(()) < 0.1):
            self._update(features)
        mean, square = self.running_moments
        return (features - mean) * (square - mean**2).clamp(min=_MOST_GAIN**-2).rsqrt()


class Scores(nn.Module):
    """``[batch, 2 + servers]``: for local, each server and drop. All are 0 without a task."""

    def __init__(self, layout: Layout, size: int, layers: Sequence[int], activation: Any) -> None:
        super().__init__()
        self._layout = layout
        first, *rest = layers
        self.task = nn.Linear(layout.first_server, first)
        self.server = nn.Linear((size - layout.first_server) // layout.servers, first, bias=False)
        self.score = nn.Sequential(activation(), *create_mlp(first, 1, rest, activation))
        self.own = nn.Sequential(*create_mlp(layout.first_server, 2, list(layers), activation))
        self.rank = nn.Parameter(torch.zeros(layout.servers))
        base.start_small(self.score[-1], self.own[-1])

    def forward(self, features: Tensor) -> Tensor:
        task, first, count = self._layout
        rows = features[:, task].nonzero()[:, 0]
        shared, servers = features[rows, :first], features[rows, first:].unflatten(1, (count, -1))
        scores = self.score(self.task(shared)[:, None] + self.server(servers))[..., 0] + self.rank
        own = self.own(shared)
        every = torch.cat([own[:, :1], scores, own[:, 1:]], dim=1)
        return features.new_zeros(len(features), count + 2).index_copy(0, rows, every)


class Value(nn.Module):
    """A linear part in the system's features, and a network on all.

    An action's price is the slope of the value in the backlog. The linear part learns that slope
    far sooner than hidden layers do.
    """

    def __init__(self, layout: Layout, size: int, layers: Sequence[int], activation: Any) -> None:
        super().__init__()
        self.linear = nn.Linear(layout.task, 1)
        self.network = nn.Sequential(*create_mlp(size, 1, list(layers), activation))
        base.start_small(self.linear, self.network[-1])

    def forward(self, features: Tensor) -> Any:
        return self.linear(features[:, : self.linear.in_features]) + self.network(features)


class _ScoresAndValue(base.ActorAndCritic):
    def __init__(self, policy: "_Policy", size: int) -> None:
        super().__init__()
        shape: Any = Layout(*policy.own["layout"]), size, policy.net_arch, policy.activation_fn
        self.forward_actor, self.forward_critic = Scores(*shape), Value(*shape)


class _ActorAndCritic(_ScoresAndValue):
    def __init__(self, policy: "_Policy", size: int) -> None:
        super().__init__(policy, size)
        # The servers are ranked, so the first is tried most.
        nn.init.constant_(self.forward_actor.rank[1:], -2)


class _QValues(_ScoresAndValue):
    def forward(self, features: Tensor) -> Any:
        scores, value = super().forward(features)
        return value + scores - scores.max(dim=1, keepdim=True).values


class _Policy(base.StructuredPolicy):
    own_keywords = ("layout",)

    def __init__(self, *args: Any, **keywords: Any) -> None:
        keywords["features_extractor_class"] = Standardised
        keywords["features_extractor_kwargs"] = {"layout": Layout(*keywords["layout"])}
        super().__init__(*args, **keywords)

    @staticmethod
    def keywords(turns: Turns[Any, Any], reward_scale: float) -> dict[str, Any]:
        return {"layout": list(Layout.of(turns))}


class PerServerPolicy(_Policy, base.StructuredActorCritic):
    """For PPO and A2C."""

    network_type = _ActorAndCritic


class PerServerQPolicy(_Policy, base.StructuredQ):
    """For DQN, with the scores as the advantages of a dueling network."""

    network_type = _QValues
