"""The loop of DROO and LyDROO: propose, score, play the best, and learn to propose it."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.outcome import OFFLOAD
from mec_gym.errors import InputError

_COUNT, _OR_ZERO = Parameter("count", limits=(1, 1e6)), Parameter("count", limits=(0, 1e6))
_CHECKED = dict.fromkeys(("buffer_size", "batch_size", "train_freq"), _COUNT)
_CHECKED |= dict.fromkeys(("candidates", "adapt_every", "learning_starts"), _OR_ZERO)
_CHECKED |= {"learning_rate": Parameter("number")}


class CandidateLearner(ABC):
    """A subclass gives the network's inputs, and the best of the candidates from its scores."""

    #: The network's inputs for each device.
    n_features: int

    def __init__(self, envs: Any, seed: int, settings: dict[str, Any]) -> None:
        from agents.learners.algorithms.droo.network import Scorer

        self._envs = envs
        self._own = own = {
            name: kind.validate(name, settings[name]) for name, kind in _CHECKED.items()
        }
        if not isinstance(settings["net_arch"], list):
            raise InputError(f"net_arch cannot be {settings['net_arch']!r}: give a list of sizes.")
        hidden = [_COUNT.validate("net_arch", size) for size in settings["net_arch"]]
        devices = envs.config.n_devices
        self._scorer = Scorer(
            self.n_features,
            devices,
            hidden,
            own["learning_rate"],
            own["buffer_size"],
            settings["device"],
        )
        self._most = self._count = min(own["candidates"] or devices, devices)
        #: The highest rank that has won since the number of candidates last changed.
        self._highest = 1
        self._started = False

    @abstractmethod
    def inputs(self, state: Any) -> Array:
        """The network's, ``[copies, n_features, devices]``."""

    @abstractmethod
    def best(self, state: Any, logits: Array, count: int) -> tuple[Any, Array]:
        """The best decision with K = `count`, and each copy's rank of that candidate, from 1."""

    def learning_bytes(self) -> float:
        """A slot's candidates, with one byte for each device."""
        return float(self._most * self._envs.config.n_devices)

    def decide(self, state: Any) -> Any:
        return self.best(state, self._scorer.logits(self.inputs(state)), self._most)[0]

    def learn(self, steps: int) -> dict[str, float]:
        envs, scorer, own = self._envs, self._scorer, self._own
        if not self._started:
            envs.reset()
            self._started = True
        end, losses, counts = envs.steps + steps, [], []
        while envs.steps < end:
            state = envs.state
            inputs = self.inputs(state)
            decision, ranks = self.best(state, scorer.logits(inputs), self._count)
            envs.play(decision)
            counts.append(self._count)
            for seen, modes, rank in zip(inputs, decision.mode, ranks.tolist(), strict=True):
                scorer.remember(seen, modes == OFFLOAD)
                self._highest = max(self._highest, rank)
                is_ready = scorer.frames >= own["learning_starts"]
                if is_ready and scorer.frames % own["train_freq"] == 0:
                    losses.append(scorer.update(own["batch_size"]))
                if own["adapt_every"] and scorer.frames % own["adapt_every"] == 0:
                    self._count, self._highest = min(self._highest + 1, self._most), 1
        logged = {"loss": losses, "candidates": counts}
        return {name: float(np.mean(values)) for name, values in logged.items() if values}

    def state_dict(self) -> dict[str, Any]:
        return {**self._scorer.state_dict(), "count": self._count, "highest": self._highest}

    def load_state_dict(self, state: Any) -> None:
        self._scorer.load_state_dict(state)
        self._count, self._highest = min(int(state["count"]), self._most), int(state["highest"])
