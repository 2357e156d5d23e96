"""The training of ``graph-ppo``: draw actions, give each its own credit, and update."""

import collections
import contextlib
import math
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from agents.learners.algorithms.base import SlotLearner, Slots, clipped_loss
from agents.learners.algorithms.graph_ppo.credit import Advantages, added_costs
from agents.learners.algorithms.graph_ppo.critic import Critic, Memory
from agents.learners.algorithms.graph_ppo.policy import GraphPolicy
from agents.learners.algorithms.muon import Muon
from agents.learners.networks.distribution import MixedDistribution, clipped
from agents.learners.networks.graph import GraphNetwork
from agents.learners.networks.messages import MeanPooling
from agents.learners.networks.outputs import Masks
from agents.learners.settings.draw import extremes
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.axes import Axes
from mec_gym.core.system.model import Model
from mec_gym.core.system.simulation import Simulation, random_values

#: Each entity draws from this few to this many actions in a round.
_FEWEST_SAMPLES, _MOST_SAMPLES = 2, 16
#: A pass that takes more memory than this is slower for each state.
_CACHE_BYTES = 16_000_000
#: The weight of a penalty that keeps the levels' means off the flat ends of their sigmoid.
_SATURATION_COEF = 1e-3


class Samples(NamedTuple):
    """One actor's drawn actions. Each tensor begins ``[samples, copies, entities]``."""

    actions: Tensor
    log_probs: Tensor
    advantages: Tensor


def _samples(entities: int, settings: dict[str, Any]) -> int:
    return int(min(max(settings["samples"] // entities, _FEWEST_SAMPLES), _MOST_SAMPLES))


class _Group:
    """The copies that share a draw of the parameters, and what the learner keeps for that draw."""

    def __init__(self, slots: Slots, settings: dict[str, Any]) -> None:
        self.slots, self.envs, self.model = slots, slots.envs, slots.envs.model
        actors = Axes(self.model).actors
        self.samples = _samples(sum(len(actor.columns) for actor in actors), settings)
        self.advantages = [Advantages() for _ in actors]
        self.memory = Memory(self.model, settings["gamma"], settings["n_steps"])


class GraphPPO(SlotLearner):
    """PPO on a graph network, with counterfactual credit.

    Each entity draws several actions. An action's cost is that of the slot if this entity alone
    played it, which the model works out, plus the critic's value of the state that it leaves. This
    is the idea of Foerster et al., "Counterfactual Multi-Agent Policy Gradients", with the slot's
    true cost. Every drawn action counts as a step. When the agent acts, it asks the model nothing.
    With ``gamma`` 0, the default where no action changes a later slot's cost, it has no critic.

    It departs from Schulman et al., "Proximal Policy Optimization Algorithms", in these advantages,
    in one epoch a slot, in the optimiser, and in a log barrier and a floor on the levels' noise
    that both fade.

    For a variant, override `make_network`, `make_pooling` or `policy_loss`. They may read
    ``self.settings``, ``self.model`` and ``self.progress``, the share of the run that is done.

    Args:
        envs: The training environments, as for any `agents.Learner`.
        seed: Fixes its own random draws.
        settings: Those of ``graph-ppo``, and those that the variant was registered with.

    Examples:
        >>> class Careful(agents.GraphPPO):
        ...     def policy_loss(self, distribution, log_ratio, advantages):
        ...         loss = super().policy_loss(distribution, log_ratio, advantages)
        ...         return loss + self.settings["kl_coef"] * log_ratio.square().mean()
        >>> agents.register("careful", Careful, like="graph-ppo", settings={"kl_coef": 0.1})
    """

    # A rare failure's gradient is large, and a tight limit would hide it.
    optimizer_type, max_grad_norm = Muon, 10

    def __init__(self, envs: Any, seed: int, settings: dict[str, Any]) -> None:
        super().__init__(envs, seed, settings)
        self._build()
        #: They take turns, and the first is the one that is being played.
        self._groups = collections.deque(_Group(Slots(group), settings) for group in envs.groups)
        #: Those of the present draws, and of as many before.
        self._memories = collections.deque(
            (group.memory for group in self._groups), maxlen=2 * len(self._groups)
        )
        self._least_std = 0.0

    def _build(self, **keywords: Any) -> None:
        settings = self.settings
        names = "width", "layers", "numbered", "relays", "draw"
        keywords |= {name: settings.get(name) for name in names}
        self.policy = GraphPolicy(self.make_network(draft=True, **keywords))
        network = self.make_network(pool_gains=True, pairs=False, **keywords)
        self.critic = Critic(network, settings["gamma"])
        self.optimise("policy", "critic", decay=settings["weight_decay"])

    def load_state_dict(self, state_dict: Any, strict: bool = True, assign: bool = False) -> Any:
        """Weights of other shapes are from an earlier release, and get the networks of then."""
        shapes = {name: getattr(values, "shape", None) for name, values in state_dict.items()}
        if strict and any(shapes.get(name) != own.shape for name, own in self.named_parameters()):
            self._build(legacy=True)
        return super().load_state_dict(state_dict, strict, assign)

    def make_network(self, **keywords: Any) -> GraphNetwork:
        """Build the policy's network, and then the critic's.

        Args:
            **keywords: Those of `agents.GraphNetwork`. Only the policy's have ``draft=True``.

        Returns:
            An `agents.GraphNetwork`, or an object of a subclass with its own ``forward``.
        """
        return GraphNetwork(self.model, pooling=self.make_pooling, **keywords)

    def make_pooling(self, width: int) -> nn.Module:
        """Build one of the modules that sum up embeddings along an axis, by default as their mean.

        Args:
            width: The length of the embeddings.

        Returns:
            A module whose ``forward(values, dim)`` takes the dimension `dim` out of embeddings
            ``[copies, *entities, width]``. That dimension may have any length.
        """
        return MeanPooling(width)

    def policy_loss(
        self, distribution: MixedDistribution, log_ratio: Tensor, advantages: Tensor
    ) -> Tensor:
        """The loss of a minibatch for one kind of entity, such as the devices. All are added up.

        Args:
            distribution: The policy now. Its ``entropy()`` is ``[copies, entities]``.
            log_ratio: Each drawn action's log-probability now, less that when it was drawn,
                ``[samples, copies, entities]``.
            advantages: How much better each action was than its entity's others, in that shape.

        Returns:
            One number: PPO's clipped loss, with terms that keep the policy exploring.
        """
        settings, entropy = self.settings, distribution.entropy().mean()
        exploration = settings["barrier_coef"] * distribution.barrier().mean()
        exploration = exploration - settings["ent_coef"] * entropy
        loss: Tensor = (
            clipped_loss(log_ratio, advantages, settings["clip_range"])
            + (1.02 - self.progress) * exploration
            + _SATURATION_COEF * distribution.saturation()
        )
        return loss

    @property
    def _group(self) -> _Group:
        return self._groups[0]

    def _next_group(self) -> None:
        self._groups.rotate()
        if self._group.model is not self._group.envs.model:
            self._groups[0] = _Group(self._group.slots, self.settings)
            self._memories.append(self._group.memory)
        for network in (self.policy.network, self.critic.network):
            network.use(self._group.model)

    def learning_bytes(self) -> float:
        drawn = extremes(self.settings.get("draw", []), self.model.config)
        models = [self.model.with_config(config) for config in drawn] or [self.model]
        return self._bytes_at(max(models, key=lambda model: model.observation.size))

    def _bytes_at(self, model: Model[Any, Any, Any]) -> float:
        """The most of an update and of scoring a round's samples, which are all played at once."""
        settings, policy, critic = self.settings, self.policy.network, self.critic.network
        for network in (policy, critic):
            network.use(model)
        # Two random actions show how large a slot is.
        copies, state = self._group.envs.num_envs, Simulation(model, [0, 0]).state
        outcome = model.play(state, values := random_values(model, 2, np.random.default_rng(0)))
        entities = sum(len(actor.columns) for actor in self.policy.actors)
        # A sample that becomes the draft is not played. In the first round, each entity has one.
        samples = _samples(entities, settings)
        played = copies * entities * (samples - settings["revising_share"])
        each = sum(part.nbytes for part in (*state, *outcome.values())) / 2 + values.nbytes
        needs = [
            played * each,
            copies * policy.bytes_per_copy(learns=False),
            min(settings["batch_size"], settings["rounds"] * copies) * policy.bytes_per_copy(True),
        ]
        if settings["gamma"]:  # each sample's next observation, and two copies of it
            needs.append(played * (3 * 4 * model.observation.size + values.nbytes))
            needs.append(settings["critic_batch"] * critic.bytes_per_copy(learns=True))
        return float(max(needs))

    def act(self, observations: Array, state: Any, temperature: float = 0) -> Array:
        self.policy.network.use(self.model)
        rounds, share = 2 * self.settings["rounds"] - 1, self.settings["revising_share"]
        masks, damped = self.model.allowed(state), self.settings["best_response"]
        return self.policy.decide(observations, masks, rounds, share, damped, temperature)

    def draw(self, state: Any, temperature: float) -> Any:
        """A decision whose first round is drawn at this temperature, for a search."""
        observations = self.model.observation.encode(state)
        return self.model.decode(state, self.act(observations, state, temperature))

    def later_cost(self, observations: Array) -> Array:
        """The critic's discounted cost from these states on, up to what no action changes."""
        at_once = max(_CACHE_BYTES // self.critic.network.bytes_per_copy(learns=False), 1)
        later = np.empty(len(observations))
        for first in range(0, len(observations), at_once):
            part = slice(first, first + at_once)
            later[part] = self.critic(observations[part]).sum(dim=1).cpu().numpy()
        return later * float(self.settings["gamma"] * self._group.envs.typical_cost)

    def _distributions(self, copies: Array, masks: Masks, draft: Array) -> list[MixedDistribution]:
        own_masks = {name: mask[copies] for name, mask in masks.items()}
        distributions: list[MixedDistribution]
        distributions = self.policy(self._group.slots.observations[copies], own_masks, draft)
        for distribution in distributions:
            distribution.least_std += self._least_std
        return distributions

    @torch.no_grad()
    def _round(self, masks: Masks, old: Array, is_first: bool) -> tuple[Array, list[Samples]]:
        """Let a random share of the entities revise the draft, and score everyone's samples."""
        actors, draft, samples = self.policy.actors, old.copy(), []
        distributions = self._distributions(np.arange(len(old)), masks, old)
        actions = [distribution.sample(self._group.samples) for distribution in distributions]
        drawn = [
            clipped(a.heads, own.cpu().numpy()) for a, own in zip(actors, actions, strict=True)
        ]
        for actor, own in zip(actors, drawn, strict=True):
            revises = self.rng.random((*own.shape[1:3], 1)) < self.settings["revising_share"]
            draft[:, actor.columns] = np.where(revises | is_first, own[0], old[:, actor.columns])
        others = old if self.settings["best_response"] and not is_first else draft
        value = self.later_cost if self.settings["gamma"] else None
        added = added_costs(self._group.envs, actors, drawn, others, value)
        parts = zip(distributions, actions, added, self._group.advantages, strict=True)
        for distribution, raw, costs, advantages in parts:
            scaled = self.tensor(advantages(costs.sum(axis=0), self.progress))
            samples.append(Samples(raw, distribution.log_prob(raw), scaled))
        return draft, samples

    def _update(self, masks: Masks, drafts: Array, samples: list[Samples]) -> float:
        """One epoch over the slot's rounds, which `drafts` and `samples` hold one after another."""
        settings, order = self.settings, self.rng.permutation(len(drafts))
        for rows in np.array_split(order, max(len(order) // settings["batch_size"], 1)):
            distributions = self._distributions(
                rows % self._group.envs.num_envs, masks, drafts[rows]
            )
            losses = []
            for distribution, own in zip(distributions, samples, strict=True):
                actions, log_probs, scaled = (part[:, rows] for part in own)
                log_ratio = distribution.log_prob(actions) - log_probs
                losses.append(self.policy_loss(distribution, log_ratio, scaled))
            self.descend("policy", torch.stack(losses).sum())
        return torch.stack([each.entropy().mean() for each in distributions]).sum().item()

    def iterate(self) -> dict[str, float]:
        self._next_group()
        settings, envs = self.settings, self._group.envs
        copies = len(self._group.slots.observations)
        self._least_std = (
            settings["last_noise"] + settings["action_noise"] * (1 - self.progress) ** 2
        )
        masks = envs.model.allowed(envs.state)
        drafts, rounds = [self.policy.no_draft(copies)], []
        # Where later slots matter, the critic gains more from further slots than from rounds.
        for round_ in range(math.ceil(settings["rounds"] / (2 if settings["gamma"] else 1))):
            draft, samples = self._round(masks, drafts[-1], is_first=not round_)
            drafts.append(draft)
            rounds.append(samples)
        joined = [
            Samples(*(torch.cat(parts, dim=1) for parts in zip(*own, strict=True)))
            for own in zip(*rounds, strict=True)
        ]
        logged = {}
        # Without credit, as in a slot without tasks, Muon would take full steps toward chance.
        if any(own.advantages.any() for own in joined):
            logged["entropy"] = self._update(masks, np.concatenate(drafts[:-1]), joined)
        self._play(draft)
        for _ in range(settings["critic_updates"] if settings["gamma"] else 0):
            size, twins = settings["critic_batch"], settings["twin_copies"]
            loss = self.critic.loss(self._a_memory(), size, twins, self.rng)
            logged["value_loss"] = self.descend("critic", loss)
        return logged

    def _a_memory(self) -> Memory:
        """One at random, so that every remembered slot is as likely."""
        if len(self._memories) == 1:
            return self._memories[0]
        sizes = np.array([len(memory.targets) for memory in self._memories])
        return self._memories[self.rng.choice(len(sizes), p=sizes / sizes.sum())]

    @torch.no_grad()
    def _drawn_action(self) -> Array:
        """The values of a first round, which nobody revises or scores."""
        envs = self._group.envs
        draft = self.policy.no_draft(envs.num_envs)
        masks = envs.model.allowed(envs.state)
        distributions = self._distributions(np.arange(len(draft)), masks, draft)
        for actor, distribution in zip(self.policy.actors, distributions, strict=True):
            draft[:, actor.columns] = clipped(actor.heads, distribution.sample(1)[0].cpu().numpy())
        return draft

    def _play(self, draft: Array) -> None:
        """Play the draft and some more slots. Without a critic, their actions do not matter."""
        group, has_critic = self._group, self.settings["gamma"] > 0
        for slot in range(self.settings["played_slots"]):
            if group.model is not group.envs.model:  # a new episode has drawn other parameters
                return
            if has_critic:
                observations = group.slots.observations
                played = group.slots.play(self._drawn_action() if slot else draft)
                group.memory.add(observations, *played)
            else:
                with group.envs.unlogged() if slot else contextlib.nullcontext():
                    group.slots.play(draft)
