"""Multi-agent PPO."""

from typing import Any

import torch
from torch import Tensor

from agents.learners.algorithms.base import clipped_loss, generalised_advantages
from agents.learners.algorithms.multi_agent.base import CentralCritic, DevicesLearner, Slot, mlp
from agents.learners.networks.distribution import MixedDistribution, n_level_outputs


class Mappo(DevicesLearner):
    """PPO with one actor for all devices, and a critic that sees them all.

    Yu et al., "The Surprising Effectiveness of PPO in Cooperative, Multi-Agent Games". Departures:

    - Each device learns from its own cost, since the team's sum buries its part in others' noise.
      With ``team_share=1`` it gets that sum, as in the paper.
    - The critic pools the devices' observations, where the paper lays them side by side.
    - The networks are not recurrent, and rewards are centred in place of normalised values.
    """

    def __init__(self, envs: Any, seed: int, settings: dict[str, Any], team: Any = None) -> None:
        super().__init__(envs, seed, settings, team)
        self._choices = {entry: h.options for entry, h in enumerate(self.heads) if h.options}
        self._outputs = [n_level_outputs(self.heads), *self._choices.values()]
        self.actor = mlp(self.inputs, settings["width"], sum(self._outputs))
        self.critic = CentralCritic(self.inputs, self.inputs, settings["width"])
        self.optimise("actor", "critic")
        self._played: list[Slot] = []

    def _distribution(self, local: Tensor) -> MixedDistribution:
        levels, *logits = self.actor(local).split(self._outputs, dim=-1)
        return MixedDistribution(
            self.heads, dict(zip(self._choices, logits, strict=True)), {}, levels
        )

    def _values(self, local: Tensor) -> Tensor:
        values: Tensor = self.critic(local, local)
        return values[..., 0]

    def best_entries(self, local: Tensor) -> Tensor:
        return self._distribution(local).sample(1, explore=False)[0]

    def explore(self, local: Tensor) -> tuple[Tensor, Tensor]:
        actions = self._distribution(local).sample(1)[0]
        return actions, actions

    @torch.no_grad()
    def _rollout(self, slots: list[Slot]) -> list[Tensor]:
        """Observations, actions, log-probabilities, advantages and returns, by slot of a copy."""
        following = slots[-1].following
        local, actions = (torch.cat([slot[part] for slot in slots]) for part in range(2))
        values = self._values(torch.cat([local, following])).unflatten(0, (len(slots) + 1, -1))
        discounts = self.settings["gamma"], self.settings["gae_lambda"]
        advantages = generalised_advantages([slot.rewards for slot in slots], values, *discounts)
        advantages, values = advantages.flatten(0, 1), values[:-1].flatten(0, 1)
        log_probs = self._distribution(local).log_prob(actions[None])[0]
        scaled = (advantages - advantages.mean()) / (advantages.std(correction=0) + 1e-8)
        return [local, actions, log_probs, scaled, values + advantages]

    def learn_from(self, slot: Slot, ended: bool) -> dict[str, float]:
        self._played.append(slot)
        if len(self._played) < self.settings["n_steps"] and not ended:
            return {}
        rollout, settings, self._played = self._rollout(self._played), self.settings, []
        for _ in range(settings["n_epochs"]):
            for rows in torch.randperm(len(rollout[0])).split(self.batch_slots):
                local, actions, log_probs, advantages, returns = (part[rows] for part in rollout)
                distribution = self._distribution(local)
                log_ratio = distribution.log_prob(actions[None])[0] - log_probs
                entropy = distribution.entropy().mean()
                bonus = settings["ent_coef"] * (1 - self.progress) * entropy
                self.descend(
                    "actor", clipped_loss(log_ratio, advantages, settings["clip_range"]) - bonus
                )
                value_loss = self.descend("critic", (self._values(local) - returns).square().mean())
        return {"entropy": entropy.item(), "value_loss": value_loss}
