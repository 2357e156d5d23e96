"""PPO with an advantage for each entity."""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from torch import Tensor

from agents.learners.algorithms.base import clipped_loss, generalised_advantages
from agents.learners.algorithms.factored.shared import above_twins, descend, task_rewards
from agents.learners.networks.graph_policy import GraphActorCritic, log_probs_of
from mec_gym.core.numerics.types import Array


class FactoredPPO(PPO):
    """Schulman et al., "Proximal Policy Optimization Algorithms", for each entity by itself.

    It runs in Stable-Baselines3's loop, with its callbacks and files. These differ:

    - Each task has a reward and a value, and each entity has an advantage and a probability
      ratio, as in Yu et al., "The Surprising Effectiveness of PPO in Cooperative Multi-Agent
      Games".
    - A device's advantage is that of its own task, plus `team_share` times those of the others.
      That is less noisy than the sum, but selfish, so the share rises to 1 in the run's first half.
      Any other entity, such as a server, always gets the sum.
    - Twin copies are each other's baseline.
    - ``vf_coef`` is divided by the advantages' variance, so that no cost's unit matters, and
      ``ent_coef`` falls to 0 as the run goes on.
    """

    policy: GraphActorCritic

    def __init__(self, *args: Any, team_share: float = 0.5, **keywords: Any) -> None:
        self.team_share = team_share
        super().__init__(*args, **keywords)

    @property
    def _twins(self) -> int:
        return getattr(self.env, "twin_copies", 1)

    def _values(self, observations: Array) -> Array:
        """Each task's, ``[copies, tasks]``."""
        return np.asarray(self.policy.network(torch.as_tensor(observations))[1].cpu())

    @torch.no_grad()
    def collect_rollouts(
        self, env: Any, callback: Any, rollout_buffer: Any, n_rollout_steps: int
    ) -> bool:
        rollout_buffer.reset()
        callback.on_rollout_start()
        played = []
        for step in range(n_rollout_steps):
            actions, values, log_probs = self.policy.draw(torch.as_tensor(self._last_obs))
            new_obs, rewards, dones, infos = env.step(actions.cpu().numpy())
            self.num_timesteps += env.num_envs
            callback.update_locals(locals())  # a user's callback may read any of these
            if not callback.on_step():
                return False
            self._update_info_buffer(infos, dones)
            own = task_rewards(env)
            if self.gamma and dones.any():  # the time ran out, and the costs would have gone on
                last = np.stack([infos[i]["terminal_observation"] for i in np.flatnonzero(dones)])
                own[dones] += self.gamma * self._values(last)
            rollout_buffer.observations[step] = self._last_obs
            rollout_buffer.actions[step] = actions.cpu().numpy()
            played.append((own, values.cpu().numpy(), log_probs.cpu().numpy(), dones))
            self._last_obs = new_obs
        self._fill(rollout_buffer, *map(np.stack, zip(*played, strict=True)))
        callback.on_rollout_end()
        return True

    def _fill(
        self, buffer: Any, rewards: Array, values: Array, log_probs: Array, dones: Array
    ) -> None:
        """Write a rollout's advantages and returns. Each array begins ``[slots, copies]``."""
        every = np.concatenate([values, self._values(np.asarray(self._last_obs))[None]])
        own = generalised_advantages(rewards, every, self.gamma, self.gae_lambda, dones[..., None])
        own = above_twins(own.reshape(-1, own.shape[-1]), self._twins).reshape(own.shape)
        team = own.sum(axis=-1, keepdims=True)
        share = np.interp(self._current_progress_remaining, (0.5, 1), (1, self.team_share))
        of_tasks = own + share * (team - own)
        of_others = team.repeat(log_probs.shape[-1] - own.shape[-1], axis=-1)
        scaled = of_tasks / (of_tasks.std() + 1e-8), of_others / (team.std() + 1e-8)
        buffer.advantages = np.concatenate(scaled, axis=-1, dtype=np.float32)
        buffer.returns = (values + own).astype(np.float32)
        buffer.values, buffer.log_probs, buffer.full = values, log_probs, True

    def _loss(self, slots: Array, copies: Array, value_variance: float) -> Tensor:
        """That of a minibatch of the rollout."""
        buffer, network = self.rollout_buffer, self.policy.network
        stored = buffer.observations, buffer.actions, buffer.log_probs, buffer.advantages
        observations, actions, old_log_probs, advantages, returns = (
            buffer.to_torch(each[slots, copies]).flatten(0, 1) for each in (*stored, buffer.returns)
        )
        distributions, values = network(observations)
        log_ratio = log_probs_of(distributions, network.split(actions)) - old_log_probs
        entropy = torch.hstack([each.entropy() for each in distributions]).mean()
        value_loss = above_twins(values - returns, self._twins).square().mean()
        self.logger.record_mean("train/entropy", entropy.item())
        self.logger.record_mean("train/value_loss", value_loss.item())
        left = max(self._current_progress_remaining, 0)
        needs_values = self.gamma > 0 or self._twins == 1
        return (
            clipped_loss(log_ratio, advantages, self.clip_range(left))  # type: ignore[operator]
            + self.vf_coef * needs_values * value_loss / value_variance
            - self.ent_coef * left**2 * entropy
        )

    def train(self) -> None:
        buffer, twins = self.rollout_buffer, self._twins
        self._update_learning_rate(self.policy.optimizer)
        value_variance = float(np.var(buffer.returns - buffer.values)) + 1e-8
        for _ in range(self.n_epochs):
            order = np.random.permutation(self.n_steps * self.n_envs // twins)
            for groups in np.array_split(order, max(twins * len(order) // self.batch_size, 1)):
                slots, firsts = np.divmod(twins * groups[:, None], self.n_envs)
                descend(self, self._loss(slots, firsts + np.arange(twins), value_variance))
        self._n_updates += self.n_epochs
