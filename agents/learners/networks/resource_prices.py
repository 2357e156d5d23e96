"""Networks that score an action by its cost now, plus a learned price on the resources it uses.

The features end with each action's cost and its use of resources, such as subcarriers. The layers
see only the features before those, and give the prices. A price may rise with the amounts, so a
score is quadratic in them. An untrained network takes the action that is cheapest now.
"""

from typing import Any

import torch
from stable_baselines3.common.torch_layers import create_mlp
from torch import Tensor, nn

from agents.learners.networks import base
from mec_gym.core.system.assisted import ActionCostTurns
from mec_gym.core.system.turns import Turns
from mec_gym.errors import InputError

#: A factor on the layers' output. Prices are small beside a typical task's cost.
_PRICE_SCALE = 0.2


class _Prices(base.ActorAndCritic):
    def __init__(self, policy: "_Policy", size: int) -> None:
        super().__init__()
        self._first_action, self._resources = first, resources = policy.own["quotes"]
        self._reward_scale = policy.own["reward_scale"]
        layers: Any = policy.net_arch, policy.activation_fn
        self.price = nn.Sequential(*create_mlp(first, resources * (1 + resources), *layers))
        self.value = nn.Sequential(*create_mlp(first, 1, *layers))
        base.start_small(self.price[-1], self.value[-1])

    def scores(self, features: Tensor) -> Tensor:
        """``[batch, actions]``, in units of the scaled reward."""
        first, resources = self._first_action, self._resources
        actions = features[:, first:].unflatten(1, (-1, 1 + resources)).transpose(1, 2).contiguous()
        costs, amounts = actions[:, 0].sinh(), actions[:, 1:]  # [batch, (resources,) actions]
        terms = _PRICE_SCALE * self.price(features[:, :first]).unflatten(1, (resources, -1))
        prices = torch.baddbmm(terms[..., :1], terms[..., 1:], amounts)
        return -self._reward_scale * costs - (prices * amounts).sum(dim=1)

    def forward_critic(self, features: Tensor) -> Any:
        """The return of the later turns, after an action that uses nothing."""
        return self.value(features[:, : self._first_action])


class _ActorAndCritic(_Prices):
    def __init__(self, policy: "_Policy", size: int) -> None:
        super().__init__(policy, size)
        self.sharpness = nn.Parameter(torch.zeros(()))  # ln of a learned factor on the logits

    def forward_actor(self, features: Tensor) -> Tensor:
        return base.LOGIT_SCALE * self.sharpness.exp() * self.scores(features)


class _QValues(_Prices):
    def forward(self, features: Tensor) -> Any:
        return self.forward_critic(features) + self.scores(features)


class _Policy(base.StructuredPolicy):
    #: ``quotes`` is the index of the first action's cost, and the number of resources.
    own_keywords = ("quotes", "reward_scale")

    @staticmethod
    def keywords(turns: Turns[Any, Any], reward_scale: float) -> dict[str, Any]:
        if not isinstance(turns, ActionCostTurns):
            raise InputError(
                "quoted needs each action's cost among the features, as OFDMA, MultiCell and "
                "MultiTask have with turns_version=2. Use --track assisted, or leave quoted out."
            )
        return {"quotes": [len(turns.context), len(turns.uses)], "reward_scale": reward_scale}


class ResourcePricePolicy(_Policy, base.StructuredActorCritic):
    """For PPO and A2C."""

    network_type = _ActorAndCritic


class ResourcePriceQPolicy(_Policy, base.StructuredQ):
    """For DQN: an action is worth its score plus the return of the later turns."""

    network_type = _QValues
