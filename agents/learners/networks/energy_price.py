"""Networks that learn what energy is worth, and score each move by its cost and its priced energy.

The features before ``has_task`` describe the device's supply of energy. The layers see only those,
so the luck of one task's channel never passes for a change in the battery's value.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import torch
from stable_baselines3.common.torch_layers import create_mlp
from torch import Tensor, nn

from agents.learners.networks.base import Heads, Shaped, ShapedActorCritic, ShapedQ, quieten
from mec_gym.core.system.turns import Turns
from mec_gym.errors import InputError

#: A factor on the value layers' output, since values span many tasks' costs.
_VALUE_GAIN = 8.0
#: The logarithm of the price's first rise with the energy of the move itself.
_FIRST_RISE = -6.0
#: A move that is dearer by one typical task's cost has a logit that is lower by this.
_SHARPNESS = 20.0


class Places(NamedTuple):
    """Where ``has_task`` is, and where the pairs of each move's cost and energy begin."""

    task: int
    first_move: int

    @classmethod
    def of(cls, turns: Turns[Any, Any]) -> "Places":
        names = turns.feature_names
        if not {"has_task", "move1_cost", "move1_energy"} <= set(names):
            raise InputError(
                "priced needs each move's cost and energy among the features, as EnergyHarvesting "
                "has with turns_version=2. Set that, or leave priced out."
            )
        return cls(names.index("has_task"), names.index("move1_cost"))


class _Priced(Heads):
    """Each move's score and the supply's value, in units of a typical task's cost."""

    #: A factor on the price layers' output, which sets how fast the price moves.
    pace = 1.0

    def __init__(self, policy: "_Pricing") -> None:
        super().__init__()
        self._places, self._reward_scale = policy.places, policy.reward_scale
        layers: Any = policy.net_arch
        own = layers if isinstance(layers, dict) else {"pi": layers, "vf": layers}
        self.price, self.value = (
            nn.Sequential(*create_mlp(policy.places.task, size, own[part], policy.activation_fn))
            for part, size in (("pi", 2), ("vf", 1))
        )
        quieten(self.price[-1], self.value[-1])

    def scores(self, features: Tensor) -> Tensor:
        moves = features[:, self._places.first_move :]
        cost, energy = moves[:, ::2].contiguous().expm1(), moves[:, 1::2].contiguous().expm1()
        logs = self.pace * self.price(features[:, : self._places.task])
        price = logs[:, :1].exp() + (logs[:, 1:] + _FIRST_RISE).exp() * energy
        return torch.addcmul(-cost, price, energy, value=-1)

    def forward_critic(self, features: Tensor) -> Any:
        return _VALUE_GAIN * self._reward_scale * self.value(features[:, : self._places.task])


class _Heads(_Priced):
    pace = 0.3  # the actor must not outrun the critic that it learns from

    def forward_actor(self, features: Tensor) -> Tensor:
        return _SHARPNESS * self.scores(features)


class _Values(_Priced):
    """An offset takes up the mean error, which near a discount of 1 would pass for a price.

    The target network is never in training mode, so targets lack it and values do not drift.
    """

    def __init__(self, policy: "_Pricing") -> None:
        super().__init__(policy)
        self.offset = nn.Parameter(torch.zeros(()))
        self.value[-1].bias.requires_grad_(False)

    def forward(self, features: Tensor) -> Any:
        offset = _VALUE_GAIN * self.offset * self.training
        return self.forward_critic(features) + self._reward_scale * (self.scores(features) + offset)


class _Pricing(Shaped):
    own = ("places", "reward_scale")

    def __init__(self, *args: Any, places: Sequence[int], reward_scale: float, **keywords: Any):
        self.places, self.reward_scale = Places(*places), reward_scale
        super().__init__(*args, **keywords)

    @staticmethod
    def keywords(turns: Turns[Any, Any], reward_scale: float) -> dict[str, Any]:
        return {"places": list(Places.of(turns)), "reward_scale": reward_scale}


class PricingPolicy(_Pricing, ShapedActorCritic):
    """For PPO and A2C."""

    def network(self, size: int) -> nn.Module:
        return _Heads(self)


class PricingQPolicy(_Pricing, ShapedQ):
    """For DQN: a move is worth its score and the supply's value."""

    def network(self, size: int) -> nn.Module:
        return _Values(self)
