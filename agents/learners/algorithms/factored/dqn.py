"""Stable-Baselines3's DQN, for an action that has too many combinations to list."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import DQN
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from torch import Tensor, nn

from agents.learners.algorithms.factored.shared import above_twins, descend, task_rewards
from agents.learners.networks.distribution import MixedDistribution
from agents.learners.networks.graph_policy import OnGraph, SlotNetwork
from mec_gym.core.numerics.types import Array


def _advantage(scores: MixedDistribution, actions: Tensor) -> Tensor:
    """How far each entity's action is below its best one, ``[copies, entities]``."""
    best = sum(options.amax(dim=-1) for options in scores.log_probs.values())
    return scores.choices_log_prob(actions[None])[0] - best


def _huber(errors: Tensor) -> Tensor:
    return nn.functional.smooth_l1_loss(errors, torch.zeros_like(errors), reduction="none")


class GraphQ(OnGraph):
    """Q(state, action) is the tasks' values, plus an advantage for each entry of the action.

    The best option's advantage is 0. So the best action is the best option of each entry, and its
    Q is the sum of the values.
    """

    def __init__(
        self, observation_space: Any, action_space: Any, lr_schedule: Any, **keywords: Any
    ) -> None:
        super().__init__(observation_space, action_space, **keywords)
        self.q_net, self.q_net_target = self.make_network(), self.make_network()
        self.q_net_target.load_state_dict(self.q_net.state_dict())
        keywords = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.q_net.parameters(), **keywords)

    @property
    def network(self) -> SlotNetwork:  # type: ignore[override]
        return self.q_net

    def forward(self, observations: Tensor, actions: Tensor) -> tuple[Tensor, Tensor]:
        """Each task's Q ``[copies, tasks]``, and what the other entities add, ``[copies]``."""
        distributions, values = self.q_net(observations)
        of_tasks, *of_others = map(_advantage, distributions, self.q_net.split(actions))
        return values + of_tasks, torch.hstack([0 * values, *of_others]).sum(dim=1)

    @torch.no_grad()
    def choose(self, observations: Tensor, epsilon: float) -> Tensor:
        """Each entry is its best option or, with the chance `epsilon`, any that is allowed."""
        parts = []
        for distribution in self.q_net(observations)[0]:
            chosen = []
            for entry, options in distribution.log_probs.items():
                if epsilon:
                    explores = torch.rand_like(options[..., :1]) < epsilon
                    at_random = torch.rand_like(options) * distribution.allowed(entry)
                    options = torch.where(explores, at_random, options)
                chosen.append(options.argmax(dim=-1))
            parts.append(torch.stack(chosen, dim=-1))
        return self.q_net.joined(parts)

    def _predict(self, observation: Any, deterministic: bool = True) -> Tensor:
        return self.choose(observation, 0)


class _TakesBox(OffPolicyAlgorithm):
    """DQN's constructor passes on that it takes only ``Discrete``."""

    def __init__(self, *args: Any, **keywords: Any) -> None:
        super().__init__(*args, **keywords | {"supported_action_spaces": (spaces.Box,)})


class FactoredDQN(DQN, _TakesBox):
    """Mnih et al., "Human-Level Control through Deep Reinforcement Learning", with a `GraphQ`.

    The loop, the replay buffer and the target network are Stable-Baselines3's own. These differ:

    - Q is a sum over the entities, as in Sunehag et al., "Value-Decomposition Networks for
      Cooperative Multi-Agent Learning". Each entry of the action explores by itself.
    - The loss is the Huber loss of that sum times `team_share`, and for the rest that of each
      task's own part.
    - Twin copies are replayed together, and only the differences between their errors count.
    """

    policy: GraphQ  # type: ignore[assignment]
    replay_buffer: Any

    def __init__(self, *args: Any, team_share: float = 0.5, **keywords: Any) -> None:
        self.team_share = team_share
        super().__init__(*args, **keywords)

    def _setup_model(self) -> None:
        super()._setup_model()
        shape = *self.replay_buffer.rewards.shape, self.policy.network.model.n_tasks
        self.replay_buffer.rewards = np.zeros(shape, np.float32)

    def _sample_action(
        self, learning_starts: int, action_noise: Any = None, n_envs: int = 1
    ) -> tuple[Array, Array]:
        epsilon = self.exploration_rate if self.num_timesteps >= learning_starts else 1
        actions = self.policy.choose(torch.as_tensor(self._last_obs), epsilon).cpu().numpy()
        return actions, actions

    def _store_transition(
        self, buffer: Any, actions: Any, following: Any, _: Any, *more: Any
    ) -> None:
        super()._store_transition(buffer, actions, following, task_rewards(self.env), *more)

    def _replay(self, size: int, twins: int) -> list[Tensor]:
        """About `size` observations, actions, rewards and next observations, twins side by side."""
        buffer, shape = self.replay_buffer, (max(size // twins, 1), 1)
        slots = np.random.randint(buffer.size(), size=shape)
        copies = twins * np.random.randint(buffer.n_envs // twins, size=shape) + np.arange(twins)
        stored = buffer.observations, buffer.actions, buffer.rewards, buffer.next_observations
        return [buffer.to_torch(each[slots, copies]).flatten(0, 1) for each in stored]

    def train(self, gradient_steps: int, batch_size: int = 100) -> None:
        self._update_learning_rate(self.policy.optimizer)
        twins = getattr(self.env, "twin_copies", 1)
        for _ in range(gradient_steps):
            observations, actions, targets, following = self._replay(batch_size, twins)
            if self.gamma:  # an episode ends only because its time runs out
                with torch.no_grad():
                    targets += self.gamma * self.policy.q_net_target(following)[1]
            of_tasks, of_others = self.policy(observations, actions)
            own = above_twins(of_tasks - targets, twins)
            team = own.sum(dim=1) + above_twins(of_others, twins)
            loss = torch.lerp(_huber(own).sum(dim=1), _huber(team), self.team_share).mean()
            descend(self, loss)
            self.logger.record_mean("train/loss", loss.item())
        self._n_updates += gradient_steps
