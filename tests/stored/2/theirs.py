"""The user's code that these runs name."""

import torch
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

import agents


class Bandit(torch.nn.Linear):
    def __init__(self, envs, seed, settings):
        super().__init__(envs.observation_space.shape[0], envs.action_space.n)
        self.envs, self.rate, self.seen = envs, settings["rate"], envs.reset()

    @torch.no_grad()
    def learn(self, steps):
        for _ in range(-(-steps // self.envs.num_envs)):
            actions = torch.randint(self.out_features, (self.envs.num_envs,))
            self.seen, rewards, _, _ = self.envs.step(actions.numpy())
            self.bias[actions] += self.rate * (torch.as_tensor(rewards) - self.bias[actions])

    def predict(self, observations):
        return self(torch.as_tensor(observations)).argmax(dim=1)


class Narrow(BaseFeaturesExtractor):
    def __init__(self, space):
        super().__init__(space, 3)
        self.layer = torch.nn.Linear(space.shape[0], 3)

    def forward(self, features):
        return self.layer(features)


agents.register("bandit", Bandit, settings={"rate": 0.1})
