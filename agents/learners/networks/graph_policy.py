"""The graph network as a policy of Stable-Baselines3, on the ordinary environment."""

import dataclasses
import functools
from typing import Any, ClassVar

import numpy as np
import torch
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.vec_env import VecEnv, unwrap_vec_normalize
from torch import Tensor, nn

from agents.learners.networks.compute import acting
from agents.learners.networks.distribution import MixedDistribution
from agents.learners.networks.graph import GraphNetwork
from agents.learners.networks.outputs import Outputs
from baselines.catalog import unwrap, view_of
from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.system.actions import Continuous, Head
from mec_gym.core.system.axes import Actor, axes_of
from mec_gym.core.system.model import Model
from mec_gym.errors import DoesNotFit, InputError
from mec_gym.registry import make_model

SIZE = Parameter("count", limits=(1, 1e4))
#: A value sums the rewards of many slots, and small weights are quicker to learn.
_VALUE_SCALE = 4


@functools.lru_cache(maxsize=8)
def _actions_of(model: Model[Any, Any, Any], levels: int) -> tuple[Continuous, list[Actor]]:
    """The action format, and the actors with `levels` options for each level."""

    def stepped(head: Head) -> Head:
        return dataclasses.replace(head, options=head.options or levels)

    actors = [a._replace(heads=tuple(map(stepped, a.heads))) for a in axes_of(model).actors]
    return Continuous(model.heads(), model.config.action_levels), actors


class SlotNetwork(nn.Module):
    """From observations to each entity's options, and to each task's value.

    With `levels`, each level of the action becomes a choice among that many equal steps.
    """

    def __init__(self, model: Model[Any, Any, Any], width: int, layers: int, levels: int = 0):
        super().__init__()
        self.graph, self._levels = GraphNetwork(model, width, layers), levels
        self.use(model)
        self.outputs = nn.ModuleList(Outputs(self.graph, actor) for actor in self.actors)
        self.value = nn.Linear(self.graph.widths[self.graph.axes.task,], 1)
        nn.init.zeros_(self.value.weight)

    def use(self, model: Model[Any, Any, Any]) -> None:
        """From now on, act in the same model at another size or parameters."""
        self.graph.use(model)
        self.model, (self.box, self.actors) = model, _actions_of(model, self._levels)

    def forward(self, observations: Tensor) -> tuple[list[MixedDistribution], Tensor]:
        """A distribution for each of the `actors`, and the values ``[copies, tasks]``."""
        model, observed = self.model, observations.cpu().numpy()
        has_masks = type(model).allowed is not Model.allowed
        masks = model.allowed(model.observation.decode(observed)) if has_masks else {}
        tables = self.graph(observed)
        pairs = zip(self.actors, self.outputs, strict=True)
        distributions = [outputs(actor, tables, masks) for actor, outputs in pairs]
        return distributions, self.value(tables[self.graph.axes.task,])[..., 0] * _VALUE_SCALE

    def joined(self, parts: list[Tensor]) -> Tensor:
        """From each actor's ``[copies, entities, entries]`` to actions of the ``Box``.

        Levels are not clipped, so that `split` finds them again.
        """
        values = np.empty((len(parts[0]), len(self.box.options)))
        for actor, part in zip(self.actors, parts, strict=True):
            values[:, actor.columns] = part.cpu().numpy()
        values[:, self.box.options == 0] /= max(self._levels - 1, 1)
        return torch.as_tensor(self.box.express(values), device=parts[0].device)

    def split(self, actions: Tensor) -> list[Tensor]:
        """The inverse of `joined`."""
        options, shares = actions.new_tensor(self.box.options), (actions + 1) / 2
        levels = (shares * (self._levels - 1)).round() if self._levels else shares
        values = torch.where(options > 0, (shares * options).floor().minimum(options - 1), levels)
        return [values[:, actor.columns] for actor in self.actors]


class OnGraph(BasePolicy):
    """What the policies of PPO and of DQN share. `for_model` ties one to a model."""

    #: The model's class and parameters, and the keywords of its `SlotNetwork`.
    made_for: ClassVar[tuple[Any, Any, dict[str, int]]]
    #: The one that acts.
    network: SlotNetwork

    @classmethod
    def for_model(cls, model: Model[Any, Any, Any], **keywords: int) -> Any:
        """Stable-Baselines3 takes a class, and saves this one with its attributes."""
        values = {name: getattr(model.config, name) for name in model.config_type.model_fields}
        return type(cls.__name__, (cls,), {"made_for": (type(model), values, keywords)})

    def make_network(self) -> SlotNetwork:
        kind, config, keywords = self.made_for
        network = SlotNetwork(model := make_model(kind, config=config), **keywords)
        expected = model.observation.space(), network.box.space
        if (self.observation_space, self.action_space) != expected:
            raise InputError(
                f"This graph policy is for {model.name} with the spaces {expected[0].shape} and "
                f"{expected[1]}. Make it from the environment that it is to learn in, and use no "
                "wrapper that changes the observations or the actions."
            )
        return network

    def check_fit(self, model: Model[Any, Any, Any]) -> None:
        own = self.network.model
        if own.name != model.name or axes_of(own).layout != axes_of(model).layout:
            raise DoesNotFit(
                f"This graph policy was trained on {own.name}, and does not fit the state or the "
                f"action of {model.name} here. Use it with other sizes only, or train another."
            )

    @acting()
    def decide(self, model: Model[Any, Any, Any], state: Any, temperature: float = 0) -> Any:
        """Its best decision for a batch of states of a model of any size, or else a drawn one."""
        own = self.network.model
        try:
            self.network.use(model)
            observations = torch.as_tensor(model.observation.encode(state), device=self.device)
            parts = [each.sample(1, temperature)[0] for each in self.network(observations)[0]]
            actions = self.network.joined(parts).cpu().numpy()
            return model.decode(state, self.network.box.parse(actions, (len(actions),)))
        finally:
            self.network.use(own)


class GraphActorCritic(OnGraph, ActorCriticPolicy):
    """For PPO and A2C. The entities draw their actions independently, given the state."""

    def _build(self, lr_schedule: Any) -> None:
        if self.use_sde:
            raise InputError("A graph policy draws its own noise; leave use_sde out.")
        self.network = self.make_network()
        keywords = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **keywords)

    def draw(self, obs: Tensor, explore: bool = True) -> tuple[Tensor, Tensor, Tensor]:
        """Actions, values ``[copies, tasks]`` and log-probabilities ``[copies, entities]``."""
        distributions, values = self.network(obs)
        parts = [each.sample(1, explore)[0] for each in distributions]
        return self.network.joined(parts), values, log_probs_of(distributions, parts)

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        actions, values, log_probs = self.draw(obs, explore=not deterministic)
        return actions, values.mean(dim=1, keepdim=True), log_probs.sum(dim=1)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        distributions, values = self.network(obs)
        log_probs = log_probs_of(distributions, self.network.split(actions))
        entropy = torch.hstack([each.entropy() for each in distributions])  # of the choices
        return values.mean(dim=1), log_probs.sum(dim=1), entropy.sum(dim=1)

    def predict_values(self, obs: Any) -> Tensor:
        values: Tensor = self.network(obs)[1]
        return values.mean(dim=1, keepdim=True)

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self.forward(observation, deterministic)[0]


def log_probs_of(distributions: list[MixedDistribution], parts: list[Tensor]) -> Tensor:
    """Those of each entity's action ``[copies, entities]``, from the `SlotNetwork.split` parts."""
    pairs = zip(distributions, parts, strict=True)
    return torch.hstack([each.log_prob(part[None])[0] for each, part in pairs])


def graph_policy(env: Any, *, width: int = 32, layers: int = 2) -> type[ActorCriticPolicy]:
    """A policy for Stable-Baselines3's PPO and A2C, in place of ``"MlpPolicy"``.

    It is an `agents.GraphNetwork`, so all devices share their weights. It draws each choice from
    the options that the model allows, and each level from a Gaussian.

    Args:
        env: A single or a Stable-Baselines3 environment, with the default view and action format.
        width: The length of an entity's embedding.
        layers: How many times messages go from the entities to their pairs and back.

    Returns:
        The policy's class. A model that was trained with it can be saved and loaded as usual, and
        `agents.evaluate` runs it at any size.

    Examples:
        >>> env = gym.make("mec_gym/EdgeNetwork-v0")
        >>> network = PPO(agents.graph_policy(env), env)  # and then network.learn(100_000)
    """
    model, actions = unwrap(env)
    if (view_of(env), actions) != ("slot", "continuous"):
        raise InputError(
            f"graph_policy cannot act with view={view_of(env)!r} and actions={actions!r}. Make the "
            "environment without those keywords."
        )
    normalizer = unwrap_vec_normalize(env) if isinstance(env, VecEnv) else None
    if normalizer and normalizer.norm_obs:
        raise InputError(
            "graph_policy reads the state from the observation. Give VecNormalize norm_obs=False."
        )
    sizes = {"width": SIZE.validate("width", width), "layers": SIZE.validate("layers", layers)}
    policy: type[ActorCriticPolicy] = GraphActorCritic.for_model(model, **sizes)
    return policy
