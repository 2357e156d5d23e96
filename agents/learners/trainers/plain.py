"""Training a plain class that has the methods of `Learner`: one of ours, or a user's."""

import io
import pickle
from collections.abc import Mapping
from typing import IO, Any

import torch
from stable_baselines3.common.logger import Logger

from agents.learners.envs.training import TrainingEnvs
from agents.learners.registry import algorithm
from agents.learners.settings.classes import resolved
from agents.learners.trainers.base import Pause, Trainer
from agents.learners.trainers.protocol import Learner
from agents.storage.runs import RunSpec
from mec_gym.errors import InputError


def tensors(data: bytes) -> Any:
    return torch.load(io.BytesIO(data), map_location="cpu", weights_only=True)


class PlainTrainer(Trainer):
    network: Learner

    def __init__(self, spec: RunSpec, envs: TrainingEnvs, device: str) -> None:
        super().__init__(spec, envs)
        entry = algorithm(spec.algo, spec.view)
        # A setting that is newer than the run has its old value, or else its default.
        settings = resolved({**entry.defaults, **entry.before, **spec.settings})
        self.network = entry.learner(envs, spec.seed, settings | {"device": device})

    def learn(self, pause: Pause, logger: Logger, callback: Any) -> None:
        while (before := self.envs.steps) < self.spec.settings["steps"]:
            logged = self.network.learn(pause())
            if self.envs.steps == before:
                raise InputError(
                    f"{self.spec.algo}'s learn took no step. It must step the environments that "
                    "its constructor was given."
                )
            for name, value in logged.items() if isinstance(logged, Mapping) else ():
                logger.record(f"train/{name}", torch.as_tensor(value).item())

    def learning_bytes(self) -> float:
        return float(getattr(self.network, "learning_bytes", float)())

    def save(self, file: IO[bytes]) -> None:
        buffer = io.BytesIO()
        try:
            torch.save(self.network.state_dict(), buffer)
            tensors(buffer.getvalue())
        except (pickle.PickleError, AttributeError, TypeError) as error:
            raise InputError(
                f"{self.spec.algo}'s state_dict holds an object that cannot be loaded safely. Give "
                "only tensors and numbers, in dicts and lists; torch.as_tensor converts an array."
            ) from error
        file.write(buffer.getvalue())

    def _restore(self, data: bytes) -> None:
        self.network.load_state_dict(tensors(data))
