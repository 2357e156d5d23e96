"""The network that scores the devices, and the memory that it learns from."""

import itertools
from collections.abc import Sequence
from typing import Any

import torch
from torch import nn

from mec_gym.core.numerics.types import Array

#: As in the authors' TensorFlow program, Adam has almost no momentum.
_BETAS = (0.09, 0.999)


class Scorer:
    def __init__(
        self,
        n_features: int,
        n_devices: int,
        hidden: Sequence[int],
        learning_rate: float,
        memory: int,
        device: str,
    ) -> None:
        sizes = itertools.pairwise([n_features * n_devices, *hidden, n_devices])
        layers = [layer for size in sizes for layer in (nn.Linear(*size), nn.ReLU())]
        self._network = nn.Sequential(*layers[:-1]).to(device)
        self._optimizer = torch.optim.Adam(self._network.parameters(), learning_rate, _BETAS)
        self._device = device
        #: The latest frames: the network's inputs, and whether each device offloaded.
        self._memory = torch.zeros((memory, n_features + 1, n_devices), device=device)
        self.frames = 0

    def _tensor(self, values: Array) -> torch.Tensor:
        return torch.as_tensor(values, dtype=torch.float32, device=self._device)

    @torch.no_grad()
    def logits(self, inputs: Array) -> Array:
        """From ``[copies, features, devices]`` to ``[copies, devices]``."""
        logits: Array = self._network(self._tensor(inputs).flatten(1)).cpu().numpy()
        return logits

    def remember(self, inputs: Array, offloaded: Array) -> None:
        entry = self._memory[self.frames % len(self._memory)]
        entry[:-1], entry[-1] = self._tensor(inputs), self._tensor(offloaded)
        self.frames += 1

    def update(self, batch_size: int) -> float:
        """A step of cross-entropy on frames that are drawn from the memory. Returns the loss."""
        drawn = torch.randint(min(self.frames, len(self._memory)), (batch_size,))
        inputs, targets = self._memory[drawn, :-1].flatten(1), self._memory[drawn, -1]
        loss = nn.functional.binary_cross_entropy_with_logits(self._network(inputs), targets)
        self._optimizer.zero_grad()
        loss.backward()
        self._optimizer.step()
        return loss.item()

    def state_dict(self) -> dict[str, Any]:
        return {
            "network": self._network.state_dict(),
            "optimizer": self._optimizer.state_dict(),
            "memory": self._memory,
            "frames": self.frames,
        }

    def load_state_dict(self, state: Any) -> None:
        self._network.load_state_dict(state["network"])
        self._optimizer.load_state_dict(state["optimizer"])
        self._memory.copy_(state["memory"])
        self.frames = int(state["frames"])
