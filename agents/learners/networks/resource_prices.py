"""Networks that score each move by its quote: the charge, and a learned price on what it uses.

The layers see only the features before the quotes, and give the prices. A price may rise with the
amounts, so a score is quadratic in them. An untrained network takes the move of least charge.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import torch
from stable_baselines3.common.torch_layers import create_mlp
from torch import Tensor, nn

from agents.learners.networks.base import Heads, Shaped, ShapedActorCritic, ShapedQ, quieten
from mec_gym.core.system.assisted import ActionCostTurns
from mec_gym.core.system.turns import Turns
from mec_gym.errors import InputError

#: A factor on the layers' output. Prices are small beside a typical task's cost.
_PACE = 0.2
#: At first, a move that is dearer by a reward of 1 has a logit that is lower by this.
_SHARPNESS = 20.0


class Quotes(NamedTuple):
    """Where the first quote begins, and how many amounts follow each charge."""

    first: int
    uses: int


class _Prices(Heads):
    def __init__(self, policy: "_Quoting") -> None:
        super().__init__()
        self._quotes, self._reward_scale = policy.quotes, policy.reward_scale
        first, uses = policy.quotes
        layers: Any = policy.net_arch, policy.activation_fn
        self.price = nn.Sequential(*create_mlp(first, uses * (1 + uses), *layers))
        self.value = nn.Sequential(*create_mlp(first, 1, *layers))
        quieten(self.price[-1], self.value[-1])

    def scores(self, features: Tensor) -> Tensor:
        """In units of the scaled reward."""
        first, uses = self._quotes
        quotes = features[:, first:].unflatten(1, (-1, 1 + uses)).transpose(1, 2).contiguous()
        terms = _PACE * self.price(features[:, :first]).unflatten(1, (uses, 1 + uses))
        amounts = quotes[:, 1:]
        prices = torch.baddbmm(terms[..., :1], terms[..., 1:], amounts)
        return -self._reward_scale * quotes[:, 0].sinh() - (prices * amounts).sum(dim=1)

    def later(self, features: Tensor) -> Any:
        """What the later turns bring after a move that uses nothing."""
        return self.value(features[:, : self._quotes.first])


class _Heads(_Prices):
    def __init__(self, policy: "_Quoting") -> None:
        super().__init__(policy)
        self.sharpness = nn.Parameter(torch.zeros(()))

    def forward_actor(self, features: Tensor) -> Tensor:
        return _SHARPNESS * self.sharpness.exp() * self.scores(features)

    forward_critic = _Prices.later


class _Values(_Prices):
    def forward(self, features: Tensor) -> Any:
        return self.later(features) + self.scores(features)


class _Quoting(Shaped):
    own = ("quotes", "reward_scale")

    def __init__(self, *args: Any, quotes: Sequence[int], reward_scale: float, **keywords: Any):
        self.quotes, self.reward_scale = Quotes(*quotes), reward_scale
        super().__init__(*args, **keywords)

    @staticmethod
    def keywords(turns: Turns[Any, Any], reward_scale: float) -> dict[str, Any]:
        if not isinstance(turns, ActionCostTurns):
            raise InputError(
                "quoted needs each move's charge among the features, as OFDMA, MultiCell and "
                "MultiTask have with turns_version=2. Set that, or leave quoted out."
            )
        return {"quotes": [len(turns.context), len(turns.uses)], "reward_scale": reward_scale}


class QuotingPolicy(_Quoting, ShapedActorCritic):
    """For PPO and A2C."""

    def network(self, size: int) -> nn.Module:
        return _Heads(self)


class QuotingQPolicy(_Quoting, ShapedQ):
    """For DQN: a move is worth its score and what the later turns bring."""

    def network(self, size: int) -> nn.Module:
        return _Values(self)
