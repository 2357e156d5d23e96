"""What our learners of the ``raw`` track share: the optimisers, and the loop over slots."""

import collections
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from agents.learners.registry import ancestor
from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.numerics.types import Array

#: What a setting may be, by the type of its default.
_KINDS = {
    int: Parameter("count", limits=(1, 1e9)),
    float: Parameter("number"),
    bool: Parameter("flag"),
}


class Slots:
    """A batch of copies, slot by slot. Costs are in units of a typical task's cost."""

    def __init__(self, envs: Any) -> None:
        self.envs = envs
        self._observations: Array | None = None

    @property
    def observations(self) -> Array:
        """Those of the slot that is about to be decided, ``[copies, size]``."""
        if self._observations is None:
            self._observations = self.envs.reset()
        return self._observations

    def play(self, values: Array) -> tuple[Array, Array, bool]:
        """Each task's cost ``[copies, tasks]``, the next observations, and if an episode ended.

        Where one did, the next observation is its last, and `observations` begin a new one.
        """
        unit = self.envs.typical_cost
        self._observations, _, ended, infos = self.envs.play_values(values)
        following = self.observations
        if ended.any():  # groups that draw episode_steps end at different times
            rows = zip(infos, ended, following, strict=True)
            following = np.stack([i["terminal_observation"] if end else o for i, end, o in rows])
        return self.envs.task_costs / unit, following, bool(ended.any())


class SlotLearner(nn.Module, ABC):
    """Learns slot by slot, with an optimiser for each of its networks."""

    optimizer_type: ClassVar[type[torch.optim.Adam]] = torch.optim.Adam
    #: A gradient with a larger norm is scaled down to this.
    max_grad_norm: ClassVar[float] = 1

    def __init__(self, envs: Any, seed: int, settings: dict[str, Any]) -> None:
        super().__init__()
        entry = ancestor(type(self))
        for name, default in entry.settings.items() if entry else ():
            if name != "steps":
                settings[name] = _KINDS[type(default)].validate(name, settings[name])
        self.envs, self.settings, self.model = envs, settings, envs.model
        self.rng = np.random.default_rng([seed, envs.steps])
        self._optimizers: dict[str, torch.optim.Adam] = {}
        self._parameters_of: dict[str, list[nn.Parameter]] = {}

    def optimise(self, *names: str, **options: Any) -> None:
        """Give each of these networks its optimiser, with these keywords."""
        self.to(self.settings["device"])
        for name in names:
            self._parameters_of[name] = parameters = list(self.get_submodule(name).parameters())
            self._optimizers[name] = self.optimizer_type(
                parameters, betas=(0.9, 0.99), fused=True, **options
            )

    @property
    def progress(self) -> float:
        """The share of the run that is done."""
        return float(min(self.envs.steps / max(self.settings["steps"], 1), 1))

    def tensor(self, values: Array) -> Tensor:
        return torch.as_tensor(values, dtype=torch.float32, device=self.settings["device"])

    def descend(self, name: str, loss: Tensor, pace: float = 1) -> float:
        """One step of a network's optimiser. Its rate falls to 0 over the run's second half."""
        optimizer, parameters = self._optimizers[name], self._parameters_of[name]
        rate = pace * self.settings["learning_rate"] * min(1, 2 * (1.01 - self.progress))
        optimizer.param_groups[0]["lr"] = rate
        for parameter in parameters:
            parameter.grad = None
        loss.backward(inputs=parameters)
        nn.utils.clip_grad_norm_(parameters, self.max_grad_norm)
        optimizer.step()
        return loss.item()

    def learn(self, steps: int) -> dict[str, float]:
        end, logged = self.envs.steps + steps, collections.defaultdict(list)
        while self.envs.steps < end:
            for name, value in self.iterate().items():
                logged[name].append(value)
        return {name: float(np.mean(values)) for name, values in logged.items()}

    @abstractmethod
    def learning_bytes(self) -> float:
        """About the most memory that `iterate` takes."""

    @abstractmethod
    def iterate(self) -> Mapping[str, float]:
        """Play one slot or more, and learn from it. What it returns goes to TensorBoard."""

    @abstractmethod
    def act(self, observations: Array, state: Any) -> Array:
        """The values of the best action, ``[copies, entries]``."""

    def decide(self, state: Any) -> Any:
        return self.model.decode(state, self.act(self.model.observation.encode(state), state))

    def get_extra_state(self) -> Any:
        return {name: optimizer.state_dict() for name, optimizer in self._optimizers.items()}

    def set_extra_state(self, state: Any) -> None:
        for name, own in state.items():  # a pretrained agent has none
            self._optimizers[name].load_state_dict(own)


def clipped_loss(log_ratio: Tensor, advantages: Tensor, clip_range: float) -> Tensor:
    """Schulman et al., "Proximal Policy Optimization Algorithms", equation 7."""
    ratio = log_ratio.clamp(max=5).exp()
    near = ratio.clamp(1 - clip_range, 1 + clip_range)
    return -torch.minimum(ratio * advantages, near * advantages).mean()


def generalised_advantages(
    rewards: Any, values: Any, gamma: float, gae_lambda: float, ended: Any = None
) -> Any:
    """Each action's advantage, as in Schulman et al., "High-Dimensional Continuous Control Using
    Generalized Advantage Estimation".

    All are arrays or tensors that begin ``[slots, copies]``, but `values` has one slot more. Where
    an episode has `ended` after a slot, nothing later counts.
    """
    advantages = 0 * values
    for t in reversed(range(len(rewards))):
        discount = gamma if ended is None else gamma * ~ended[t]
        error = rewards[t] + discount * values[t + 1] - values[t]
        advantages[t] = error + discount * gae_lambda * advantages[t + 1]
    return advantages[:-1]
