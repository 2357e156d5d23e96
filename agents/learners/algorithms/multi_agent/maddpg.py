"""Multi-agent deep deterministic policy gradient."""

import copy
from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from agents.learners.algorithms.multi_agent.base import (
    CentralCritic,
    DevicesLearner,
    Slot,
    mlp,
    soft_update,
)
from agents.learners.networks.distribution import n_modes
from mec_gym.core.system.actions import Head

#: A penalty on the actor's raw outputs, as in the authors' program, keeps them from saturating.
_OUTPUT_PENALTY = 0.02
#: For this share of the run only the critic learns, or the actor would run to an extreme.
_CRITIC_ALONE = 0.1
#: The actor's learning rate over the critic's.
_ACTOR_PACE = 0.2


class Maddpg(DevicesLearner):
    """Each device's actor climbs a critic that sees all observations and all actions.

    Lowe et al., "Multi-Agent Actor-Critic for Mixed Cooperative-Competitive Environments". Choices
    are drawn through a Gumbel-softmax, as there. Departures:

    - The devices are alike, so they share one actor and one critic.
    - The critic pools the others' observations and actions, where the paper lays all side by side.
    - A drawn choice is one-hot, with the soft one's gradient. The critic is linear in a device's
      own one-hot choices, so that this gradient is the true difference between its options.
    - A level has an output for each mode, and explores with Gaussian noise. Rewards are centred.
    """

    def __init__(self, envs: Any, seed: int, settings: dict[str, Any], team: Any = None) -> None:
        super().__init__(envs, seed, settings, team)
        self._modes = modes = n_modes(self.heads)
        self._sizes = [head.options or modes for head in self.heads]
        levels = modes * sum(not head.options for head in self.heads)
        self.actor = mlp(self.inputs, settings["width"], size := sum(self._sizes))
        terms = modes * (1 + sum(head.options for head in self.heads[modes > 1 :]))
        self.critic = CentralCritic(
            self.inputs + levels, self.inputs + size, settings["width"], terms
        )
        self.target_actor, self.target_critic = copy.deepcopy((self.actor, self.critic))
        self.optimise("actor", "critic")
        self._replay = self.new_replay()

    def _parts(self, actions: Tensor) -> Iterator[tuple[Head, Tensor]]:
        return zip(self.heads, actions.split(self._sizes, dim=-1), strict=True)

    def _draw(self, outputs: Tensor, noise: float = 0) -> Tensor:
        """Each choice as one-hot and each mode's levels from 0 to 1, side by side.

        `noise` is the levels' deviation, and the chance that a device chooses at random.
        """
        is_uniform = torch.rand_like(outputs[..., :1]) < noise
        parts = [
            functional.gumbel_softmax(part * ~is_uniform, hard=True)
            if head.options
            else (part.sigmoid() + noise * torch.randn_like(part)).clamp(0, 1)
            for head, part in self._parts(outputs)
        ]
        return torch.cat(parts, dim=-1)

    def _entries(self, actions: Tensor) -> Tensor:
        mode = actions[..., : self._modes].argmax(-1, keepdim=True)
        entries = [
            part.argmax(-1, keepdim=True) if head.options else part.gather(-1, mode)
            for head, part in self._parts(actions)
        ]
        return torch.cat(entries, dim=-1)

    def _value(self, critic: CentralCritic, local: Tensor, own: Tensor, others: Tensor) -> Tensor:
        """Each device's value ``[copies, devices]`` of its `own` action, beside the `others`'."""
        levels = [part for head, part in self._parts(own) if not head.options]
        choices = [part for head, part in self._parts(own) if head.options]
        ones = torch.ones_like(own[..., :1])
        mode = choices.pop(0) if self._modes > 1 else ones
        # Each mode has a value, and each other choice has its own effect in each mode.
        terms = (mode[..., None] * torch.cat([ones, *choices], dim=-1)[..., None, :]).flatten(-2)
        weights: Tensor = critic(torch.cat([local, *levels], -1), torch.cat([local, others], -1))
        return (weights * terms).sum(-1)

    def best_entries(self, local: Tensor) -> Tensor:
        parts = self._parts(self.actor(local))
        return self._entries(torch.cat([p if h.options else p.sigmoid() for h, p in parts], dim=-1))

    def explore(self, local: Tensor) -> tuple[Tensor, Tensor]:
        played = self._draw(self.actor(local), self.settings["action_noise"])
        return played, self._entries(played)

    def learn_from(self, slot: Slot, ended: bool) -> dict[str, float]:
        settings = self.settings
        self._replay.add(slot)
        with torch.no_grad():
            local, played, rewards, following = self._replay.sample(self.batch_slots)
            later = self._draw(self.target_actor(following))
            targets = rewards + settings["gamma"] * self._value(
                self.target_critic, following, later, later
            )
        errors = self._value(self.critic, local, played, played) - targets
        value_loss = self.descend("critic", errors.square().mean())
        if self.progress > _CRITIC_ALONE:
            outputs = self.actor(local)
            values = self._value(
                self.critic, local, self._draw(outputs, settings["action_noise"]), played
            )
            loss = _OUTPUT_PENALTY * outputs.square().mean() - values.mean()
            self.descend("actor", loss, _ACTOR_PACE)
        soft_update(self.target_actor, self.actor, settings["tau"])
        soft_update(self.target_critic, self.critic, settings["tau"])
        return {"value_loss": value_loss}
