"""A dueling Q-network for Stable-Baselines3's DQN.

Wang et al., "Dueling Network Architectures for Deep Reinforcement Learning" (2016). Where a state's
value dwarfs the differences between its actions, as a battery's does, separate outputs would each
have to learn that value to a precision that they cannot reach.
"""

import torch
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork


class _Head(torch.nn.Module):
    def __init__(self, inputs: int, actions: int) -> None:
        super().__init__()
        self.value = torch.nn.Linear(inputs, 1)
        self.advantage = torch.nn.Linear(inputs, actions)

    def forward(self, hidden: torch.Tensor) -> torch.Tensor:
        advantage = self.advantage(hidden)
        return self.value(hidden) + advantage - advantage.mean(dim=1, keepdim=True)


class DuelingPolicy(DQNPolicy):
    def make_q_net(self) -> QNetwork:
        network = super().make_q_net()
        actions, inputs = network.q_net[-1].weight.shape  # type: ignore[misc]
        network.q_net[-1] = _Head(inputs, actions)
        return network
