"""Independent double DQN."""

import copy
from typing import Any

import torch
from torch import Tensor

from agents.learners.algorithms.multi_agent.base import (
    DevicesLearner,
    Slot,
    mlp,
    soft_update,
)
from mec_gym.core.system.actions import grid
from mec_gym.errors import must_fit

#: The chance of a random action falls from 1 to its final value over this share of the run.
_EXPLORATION_FRACTION = 0.4


class Idqn(DevicesLearner):
    """Each device is a double DQN, and takes the others for a part of its environment.

    Tampuu et al., "Multiagent Cooperation and Competition with Deep Reinforcement Learning", with
    van Hasselt, Guez and Silver, "Deep Reinforcement Learning with Double Q-learning". An action
    is one combination of a device's choices, with each level on a grid. Departures:

    - The devices are alike, so they share their weights and their replay buffer.
    - The target network follows by soft updates, and rewards are centred.
    """

    def __init__(self, envs: Any, seed: int, settings: dict[str, Any], team: Any = None) -> None:
        super().__init__(envs, seed, settings, team)
        with must_fit():
            self._grid = self.tensor(grid(self.heads, self.model.config.action_levels))
        self.online = mlp(self.inputs, settings["width"], len(self._grid))
        self.target = copy.deepcopy(self.online)
        self.optimise("online")
        self._replay = self.new_replay()

    def best_entries(self, local: Tensor) -> Tensor:
        return self._grid[self.online(local).argmax(-1)]

    @property
    def _epsilon(self) -> float:
        least: float = self.settings["exploration_final_eps"]
        return max(1 - self.progress / _EXPLORATION_FRACTION, least)

    def explore(self, local: Tensor) -> tuple[Tensor, Tensor]:
        best = self.online(local).argmax(-1)
        explores = torch.rand(best.shape, device=best.device) < self._epsilon
        actions = torch.where(explores, torch.randint_like(best, len(self._grid)), best)
        return actions, self._grid[actions]

    def learn_from(self, slot: Slot, ended: bool) -> dict[str, float]:
        settings = self.settings
        self._replay.add(slot)
        with torch.no_grad():
            local, actions, rewards, following = self._replay.sample(self.batch_slots)
            later = self.target(following).gather(-1, self.online(following).argmax(-1, True))
            targets = rewards + settings["gamma"] * later[..., 0]
        values = self.online(local).gather(-1, actions[..., None])[..., 0]
        loss = self.descend("online", (values - targets).square().mean())
        soft_update(self.target, self.online, settings["tau"])
        return {"loss": loss, "exploration_rate": self._epsilon}
