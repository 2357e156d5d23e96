"""The critic of ``graph-ppo``: what a state will cost each task's device in later slots."""

import collections
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from agents.learners.networks.graph import GraphNetwork
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.model import Model

#: It learns from this many recent slots.
_MEMORY = 256


class _Target(NamedTuple):
    """Each copy's value of `observations` should be `costs` + `discounts` × that of `following`."""

    observations: Array
    costs: Array
    discounts: Array
    following: Array


class Memory:
    """One model's recent slots as the critic's targets. Each sums `n_steps` slots' true costs."""

    def __init__(self, model: Model[Any, Any, Any], gamma: float, n_steps: int) -> None:
        self.model, self._gamma, self._n_steps = model, gamma, n_steps
        self.targets: collections.deque[_Target] = collections.deque(maxlen=_MEMORY)
        #: The observations and costs of the slots that wait for their later costs.
        self._waiting: list[tuple[Array, Array]] = []

    def add(self, observations: Array, costs: Array, following: Array, ended: bool) -> None:
        """Keep a slot's observations, its costs ``[copies, tasks]``, and the next observations."""
        self._waiting.append((observations, costs))
        while len(self._waiting) >= (1 if ended or not self.targets else self._n_steps):
            total = np.sum([self._gamma**k * c for k, (_, c) in enumerate(self._waiting)], axis=0)
            discounts = np.full((len(costs), 1), self._gamma ** len(self._waiting))
            self.targets.append(_Target(self._waiting.pop(0)[0], total, discounts, following))


class Critic(nn.Module):
    """Each device's discounted cost from a state on, up to what no action changes.

    It learns by n-step temporal differences.
    """

    def __init__(self, network: GraphNetwork, gamma: float) -> None:
        super().__init__()
        self.network = network
        self.output = nn.Linear(network.widths[network.axes.task,], 1)
        nn.init.zeros_(self.output.weight)
        self._gamma = gamma

    def forward(self, observations: Array) -> Tensor:
        """``[copies, tasks]``, in units of a typical task's cost."""
        values: Tensor = self.output(self.network(observations)[self.network.axes.task,])
        # Values grow with the horizon, and small weights are quicker to learn.
        return values[..., 0] / float(np.sqrt(1.001 - self._gamma))

    def loss(self, memory: Memory, size: int, twins: int, rng: np.random.Generator) -> Tensor:
        """The squared error on about `size` remembered states, with `twins` copies of each slot.

        Only differences between values matter, and twins met the same tasks and channels. So each
        error has its twins' mean taken off, and with it most of its noise. Without twins, it is the
        mean of the whole batch.
        """
        self.network.use(memory.model)
        slots = rng.integers(len(memory.targets), size=max(size // twins, 1))
        firsts = twins * rng.integers(len(memory.targets[0].costs) // twins, size=len(slots))
        drawn = [
            [part[first : first + twins] for part in memory.targets[slot]]
            for slot, first in zip(slots, firsts, strict=True)
        ]
        batch = _Target(*(np.concatenate(part) for part in zip(*drawn, strict=True)))
        values = self(batch.observations)
        with torch.no_grad():
            later = values.new_tensor(batch.discounts) * self(batch.following)
        errors = (values - values.new_tensor(batch.costs) - later).unflatten(0, (-1, twins))
        squared: Tensor = (errors - errors.mean(dim=int(twins > 1), keepdim=True)).square()
        return squared.mean()
