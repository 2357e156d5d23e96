"""What the multi-agent learners share. All devices use the same weights."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from agents.learners.algorithms.base import SlotLearner, Slots
from agents.learners.networks.distribution import clipped, output_layer
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.devices import Devices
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

    Attributes:
        heads: The head of each entry of one device's action.
        inputs: The length of one device's observation.
    """

    def __init__(self, envs: Any, seed: int, settings: dict[str, Any]) -> None:
        super().__init__(envs, seed, settings)
        if not self.model.multi_agent:
            raise DoesNotFit(
                f"{self.model.name} has one decision maker, so no multi-agent learner fits it. "
                "Train graph-ppo."
                + " Or set its multi_agent = True, if each task's device could decide for itself."
                * (not folder(self.model.name))
            )
        self.slots, self.devices = Slots(envs, settings["reward_scale"]), Devices(self.model)
        self.heads = [head for head in self.devices.heads for _ in range(head.size)]
        self.inputs = self.local(np.zeros((1, self.model.observation.size))).shape[-1]
        #: A minibatch has whole slots, and so many that it holds about ``batch_size`` devices.
        self.batch_slots = max(settings["batch_size"] // self.devices.count, 1)
        self._mean_cost: float | None = None

    def learning_bytes(self) -> float:
        """Measured: a device's turn through the networks, and two observations in the buffer."""
        settings, devices = self.settings, self.devices.count
        played = self.envs.num_envs * min(
            settings.get("n_steps", 1), self.envs.config.episode_steps
        )
        turns = devices * max(played, self.batch_slots)
        kept = min(settings.get("buffer_size", 0), settings["steps"] * devices)
        return float(turns * (20 * self.inputs + 12 * settings["width"]) + kept * 8 * self.inputs)

    def new_replay(self) -> Replay:
        """A buffer for ``buffer_size`` devices' actions, and for one step of the batch at least."""
        return Replay(max(self.settings["buffer_size"] // self.devices.count, self.envs.num_envs))

    def local(self, observations: Array) -> Tensor:
        """Each device's observation, ``[copies, devices, inputs]``."""
        return self.tensor(self.devices.observations(observations))

    def _joint(self, entries: Tensor) -> Array:
        values = clipped(self.heads, entries.cpu().numpy())
        return np.concatenate(self.devices.joint(values), axis=1, dtype=float)

    def play_entries(self, entries: Tensor) -> tuple[Tensor, Tensor, bool]:
        """As `play`, but from each device's action to each device's reward and observation."""
        costs, following, ended = self.slots.play(self._joint(entries))
        costs = costs.reshape(len(costs), self.devices.count, -1).mean(axis=2)
        costs += self.settings["team_share"] * (costs.sum(axis=1, keepdims=True) - costs)
        mean = costs.mean() if self._mean_cost is None else self._mean_cost
        # Naik et al., "Reward Centering" (2024): values then stay near 0.
        self._mean_cost = mean + 0.002 * (costs.mean() - mean)
        return self.tensor(self._mean_cost - costs), self.local(following), ended

    @abstractmethod
    def best_entries(self, local: Tensor) -> Tensor:
        """Each device's best action ``[copies, devices, entries]``, from its own observation."""

    def act(self, observations: Array, state: Any) -> Array:
        return self._joint(self.best_entries(self.local(observations)))


def soft_update(target: nn.Module, online: nn.Module, tau: float) -> None:
    """Move a target network the share `tau` of the way to the online one."""
    with torch.no_grad():
        for kept, new in zip(target.parameters(), online.parameters(), strict=True):
            kept.lerp_(new, tau)
