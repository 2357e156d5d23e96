"""The base of Stable-Baselines3 policies whose network gives the final scores and values itself."""

from typing import Any, ClassVar

from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import Tensor, nn

from mec_gym.core.system.turns import Turns

#: At first, an action that costs more by a reward of 1 has a logit that is lower by this.
LOGIT_SCALE = 20.0


def start_small(*last_layers: Any) -> None:
    """Shrink the weights, so that the first outputs hardly depend on the features."""
    for layer in last_layers:
        layer.weight.data *= 0.01


class ActorAndCritic(nn.Module):
    """Stable-Baselines3's ``MlpExtractor``, but it gives the logits and the value themselves."""

    forward_actor: Any  # [batch, features] -> [batch, actions]
    forward_critic: Any  # [batch, features] -> [batch, 1]

    def forward(self, features: Tensor) -> Any:
        return self.forward_actor(features), self.forward_critic(features)


class StructuredPolicy(BasePolicy):
    """A policy that must know which feature is where."""

    #: The constructor's own keywords. Stored networks name them.
    own_keywords: ClassVar[tuple[str, ...]]
    #: Built from the policy and the number of features.
    network_type: ClassVar[Any]
    net_arch: Any
    activation_fn: Any

    def __init__(self, *args: Any, **keywords: Any) -> None:
        self.own = {name: keywords.pop(name) for name in self.own_keywords}
        super().__init__(*args, **keywords)

    @staticmethod
    def keywords(turns: Turns[Any, Any], reward_scale: float) -> dict[str, Any]:
        """The values of `own_keywords` for a run."""
        raise NotImplementedError

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | self.own


class StructuredActorCritic(StructuredPolicy, ActorCriticPolicy):
    """For PPO and A2C. Its network is an `ActorAndCritic`."""

    def _build(self, lr_schedule: Any) -> None:
        self.mlp_extractor = self.network_type(self, self.features_dim)
        self.action_net, self.value_net = nn.Identity(), nn.Identity()  # type: ignore[assignment]
        keywords = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **keywords)


class StructuredQ(StructuredPolicy, DQNPolicy):
    """For DQN. Its network gives each action's value, ``[batch, actions]``."""

    def make_q_net(self) -> QNetwork:
        network = super().make_q_net()
        network.q_net = nn.Sequential(self.network_type(self, network.features_dim))
        return network
