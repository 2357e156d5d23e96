"""What the multi-agent learners share. All agents of a team use the same weights."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from agents.learners.algorithms.base import SlotLearner, Slots
from agents.learners.networks.distribution import clipped, output_layer
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.teams import Team, teams_of
from mec_gym.errors import DoesNotFit
from mec_gym.registry import folder


def mlp(inputs: int, width: int, outputs: int) -> nn.Sequential:
    """Two hidden layers, and outputs that start near 0."""
    last = output_layer(width, outputs)
    hidden = nn.Linear(inputs, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU()
    return nn.Sequential(*hidden, last)


class CentralCritic(nn.Module):
    """Values for each device, from its own inputs and the mean embedding of all the others'."""

    def __init__(self, own: int, shown: int, width: int, outputs: int = 1) -> None:
        super().__init__()
        self.embed = nn.Sequential(nn.Linear(shown, width // 2), nn.ReLU())
        self.values = mlp(own + width // 2, width, outputs)

    def forward(self, own: Tensor, shown: Tensor) -> Tensor:
        """`own` and what each device has `shown` to the others begin ``[copies, devices]``."""
        each = self.embed(shown)
        others = (each.sum(dim=1, keepdim=True) - each) / max(each.shape[1] - 1, 1)
        values: Tensor = self.values(torch.cat([own, others], dim=-1))
        return values


class Slot(NamedTuple):
    """What the devices met in one slot. Each tensor begins ``[copies, devices]``."""

    observations: Tensor
    actions: Tensor
    rewards: Tensor
    following: Tensor


class Replay:
    """The latest `size` slots of single copies."""

    def __init__(self, size: int) -> None:
        self._size, self._added = size, 0
        self._parts: list[Tensor] = []

    def add(self, slot: Slot) -> None:
        self._parts = self._parts or [part.new_empty(self._size, *part.shape[1:]) for part in slot]
        rows = torch.arange(self._added, self._added + len(slot.rewards)) % self._size
        for kept, part in zip(self._parts, slot, strict=True):
            kept[rows] = part
        self._added += len(rows)

    def sample(self, slots: int) -> Slot:
        rows = torch.randint(min(self._added, self._size), (slots,))
        return Slot(*(part[rows] for part in self._parts))


class DevicesLearner(SlotLearner):
    """A device pays its own cost and the ``team_share`` of the others'. Rewards are centred.

    Any other team, such as the servers, has a learner of the same class and pays the tasks' mean
    cost. Its critic pools that team alone.

    Attributes:
        team: The agents that this learner's networks are for.
        others: In the devices' learner, those of the other teams.
        heads: The head of each entry of one agent's action.
        inputs: The length of one agent's observation.
    """

    def __init__(
        self, envs: Any, seed: int, settings: dict[str, Any], team: Team | None = None
    ) -> None:
        super().__init__(envs, seed, settings)
        if not self.model.multi_agent:
            raise DoesNotFit(
                f"{self.model.name} has one decision maker, so no multi-agent learner fits it. "
                "Train graph-ppo."
                + " Or set its multi_agent = True, if each task's device could decide for itself."
                * (not folder(self.model.name))
            )
        self.team, *others = [team] if team else teams_of(self.model, settings["all_agents"])
        self.others = nn.ModuleList(type(self)(envs, seed, settings, each) for each in others)
        self.slots = Slots(envs)
        self.heads = [head for head in self.team.heads for _ in range(head.size)]
        self.inputs = self.local(np.zeros((1, self.model.observation.size))).shape[-1]
        #: A minibatch has whole slots, and so many that it holds about ``batch_size`` devices.
        self.batch_slots = max(settings["batch_size"] // self.team.count, 1)
        self._mean_cost: float | None = None

    def learning_bytes(self) -> float:
        """Measured: a device's turn through the networks, and two observations in the buffer."""
        settings, devices = self.settings, self.team.count
        played = self.envs.num_envs * min(
            settings.get("n_steps", 1), self.envs.config.episode_steps
        )
        turns = devices * max(played, self.batch_slots)
        kept = min(settings.get("buffer_size", 0), settings["steps"] * devices)
        own = turns * (20 * self.inputs + 12 * settings["width"]) + kept * 8 * self.inputs
        return float(own + sum(other.learning_bytes() for other in self._learners[1:]))

    def new_replay(self) -> Replay:
        """A buffer for ``buffer_size`` devices' actions, and for one step of the batch at least."""
        return Replay(max(self.settings["buffer_size"] // self.team.count, self.envs.num_envs))

    def local(self, observations: Array) -> Tensor:
        """Each device's observation, ``[copies, devices, inputs]``."""
        return self.tensor(self.team.observations(observations))

    @property
    def _learners(self) -> list[Any]:
        return [self, *self.others]

    def _joint(self, entries: list[Tensor]) -> Array:
        """The action's values, from each team's entries ``[copies, agents, entries]``."""
        parts: dict[str, Array] = {}
        for learner, own in zip(self._learners, entries, strict=True):
            parts |= learner.team.joint(clipped(learner.heads, own.cpu().numpy()))
        return np.concatenate([parts[head.name] for head in self.model.heads()], 1, dtype=float)

    def _rewards(self, costs: Array) -> Tensor:
        """From the tasks' costs ``[copies, tasks]`` to each agent's reward."""
        if self.team.has_tasks:
            costs = costs.reshape(len(costs), self.team.count, -1).mean(axis=2)
            costs += self.settings["team_share"] * (costs.sum(axis=1, keepdims=True) - costs)
        else:
            costs = costs.mean(axis=1, keepdims=True).repeat(self.team.count, axis=1)
        mean = costs.mean() if self._mean_cost is None else self._mean_cost
        # Naik et al., "Reward Centering" (2024): values then stay near 0.
        self._mean_cost = mean + 0.002 * (costs.mean() - mean)
        return self.tensor(self._mean_cost - costs)

    def iterate(self) -> dict[str, float]:
        """Play until the teams have learned, which they all do after the same slot."""
        logged: dict[str, float] = {}
        while not logged:
            seen = [learner.local(self.slots.observations) for learner in self._learners]
            with torch.no_grad():
                drawn = [each.explore(own) for each, own in zip(self._learners, seen, strict=True)]
            costs, following, ended = self.slots.play(self._joint([each[1] for each in drawn]))
            for learner, local, (actions, _) in zip(self._learners, seen, drawn, strict=True):
                slot = Slot(local, actions, learner._rewards(costs), learner.local(following))
                team = "" if learner is self else f"{learner.team.axis}_"
                logged |= {team + name: v for name, v in learner.learn_from(slot, ended).items()}
        return logged

    @abstractmethod
    def explore(self, local: Tensor) -> tuple[Tensor, Tensor]:
        """Each agent's action in training: as the learner keeps it, and as its entries."""

    @abstractmethod
    def learn_from(self, slot: Slot, ended: bool) -> dict[str, float]:
        """Take in one slot. After an update, it returns what goes to TensorBoard."""

    @abstractmethod
    def best_entries(self, local: Tensor) -> Tensor:
        """Each agent's best action ``[copies, agents, entries]``, from its own observation."""

    def act(self, observations: Array, state: Any) -> Array:
        return self._joint([each.best_entries(each.local(observations)) for each in self._learners])


def soft_update(target: nn.Module, online: nn.Module, tau: float) -> None:
    """Move a target network the share `tau` of the way to the online one."""
    with torch.no_grad():
        for kept, new in zip(target.parameters(), online.parameters(), strict=True):
            kept.lerp_(new, tau)
