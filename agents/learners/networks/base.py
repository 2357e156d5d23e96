"""Stable-Baselines3 policies whose network gives the final scores and values itself."""

from typing import Any, ClassVar

from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import Tensor, nn

from mec_gym.core.system.turns import Turns


def quieten(*last_layers: Any) -> None:
    """Start with outputs that hardly depend on the features."""
    for layer in last_layers:
        layer.weight.data *= 0.01


class Heads(nn.Module):
    """Stable-Baselines3's ``MlpExtractor``, whose two outputs are already final."""

    forward_actor: Any
    forward_critic: Any

    def forward(self, features: Tensor) -> Any:
        return self.forward_actor(features), self.forward_critic(features)


class Shaped(BasePolicy):
    """A policy that must know where its features stand."""

    #: The constructor's own keywords, each of which is kept as an attribute.
    own: ClassVar[tuple[str, ...]]
    net_arch: Any
    activation_fn: Any

    @staticmethod
    def keywords(turns: Turns[Any, Any], reward_scale: float) -> dict[str, Any]:
        """Their values for a run."""
        raise NotImplementedError

    def network(self, size: int) -> nn.Module:
        """The network on so many features."""
        raise NotImplementedError

    def _get_constructor_parameters(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in self.own}
        return super()._get_constructor_parameters() | own


class ShapedActorCritic(Shaped, ActorCriticPolicy):
    """For PPO and A2C. Its network is a `Heads`, with the moves' scores as logits."""

    def _build(self, lr_schedule: Any) -> None:
        self.mlp_extractor = self.network(self.features_dim)  # type: ignore[assignment]
        self.action_net, self.value_net = nn.Identity(), nn.Identity()  # type: ignore[assignment]
        keywords = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **keywords)


class ShapedQ(Shaped, DQNPolicy):
    """For DQN. Its network gives each move's value."""

    def make_q_net(self) -> QNetwork:
        network = super().make_q_net()
        network.q_net = nn.Sequential(self.network(network.features_dim))
        return network
