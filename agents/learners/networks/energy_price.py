"""Networks that score an action by its cost now, plus a learned price on the energy it uses.

The features before ``has_task`` describe the battery and the harvest. The layers see only those, so
a lucky channel is never mistaken for a change in what the battery is worth.
"""

from typing import Any

import torch
from stable_baselines3.common.torch_layers import create_mlp
from torch import Tensor, nn

from agents.learners.networks import base
from mec_gym.core.system.turns import Turns
from mec_gym.errors import InputError

#: A factor on the value layers' output, since values span many tasks' costs.
_VALUE_SCALE = 8.0
#: The price rises with the energy of the action itself. This is ln of that slope at first.
_FIRST_LOG_SLOPE = -6.0


class _Price(base.ActorAndCritic):
    """Each action's score and the battery's value, in units of a typical task's cost."""

    #: A factor on the price layers' output, which sets how fast the price is learned.
    price_scale = 1.0

    def __init__(self, policy: "_Policy", size: int) -> None:
        super().__init__()
        self._has_task, self._first_action = policy.own["places"]
        self._reward_scale = policy.own["reward_scale"]
        layers: Any = policy.net_arch
        own = layers if isinstance(layers, dict) else {"pi": layers, "vf": layers}
        self.price, self.value = (
            nn.Sequential(*create_mlp(self._has_task, outputs, own[part], policy.activation_fn))
            for part, outputs in (("pi", 2), ("vf", 1))
        )
        base.start_small(self.price[-1], self.value[-1])

    def scores(self, features: Tensor) -> Tensor:
        """``[batch, actions]``: minus the cost and the priced energy."""
        actions = features[:, self._first_action :]
        cost, energy = actions[:, ::2].contiguous().expm1(), actions[:, 1::2].contiguous().expm1()
        logs = self.price_scale * self.price(features[:, : self._has_task])
        price = logs[:, :1].exp() + (logs[:, 1:] + _FIRST_LOG_SLOPE).exp() * energy
        return torch.addcmul(-cost, price, energy, value=-1)

    def forward_critic(self, features: Tensor) -> Any:
        return _VALUE_SCALE * self._reward_scale * self.value(features[:, : self._has_task])


class _ActorAndCritic(_Price):
    price_scale = 0.3  # the actor must not outrun the critic that it learns from

    def forward_actor(self, features: Tensor) -> Tensor:
        return base.LOGIT_SCALE * self.scores(features)


class _QValues(_Price):
    """An offset absorbs the mean TD error, which near a discount of 1 would distort the price.

    The target network is never in training mode, so targets lack it and values do not drift.
    """

    def __init__(self, policy: "_Policy", size: int) -> None:
        super().__init__(policy, size)
        self.offset = nn.Parameter(torch.zeros(()))
        self.value[-1].bias.requires_grad_(False)

    def forward(self, features: Tensor) -> Any:
        offset = _VALUE_SCALE * self.offset * self.training
        return self.forward_critic(features) + self._reward_scale * (self.scores(features) + offset)


class _Policy(base.StructuredPolicy):
    #: ``places`` is the index of ``has_task``, and that of the first action's cost and energy.
    own_keywords = ("places", "reward_scale")

    @staticmethod
    def keywords(turns: Turns[Any, Any], reward_scale: float) -> dict[str, Any]:
        names = turns.feature_names
        if not {"has_task", "move1_cost", "move1_energy"} <= set(names):
            raise InputError(
                "priced needs each action's cost and energy among the features, as "
                "EnergyHarvesting has with turns_version=2. Use --track assisted, or leave it out."
            )
        places = [names.index("has_task"), names.index("move1_cost")]
        return {"places": places, "reward_scale": reward_scale}


class EnergyPricePolicy(_Policy, base.StructuredActorCritic):
    """For PPO and A2C."""

    network_type = _ActorAndCritic


class EnergyPriceQPolicy(_Policy, base.StructuredQ):
    """For DQN: an action is worth its score plus the battery's value."""

    network_type = _QValues
