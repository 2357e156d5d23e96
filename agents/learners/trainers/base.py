"""What a run needs of a learner, whichever kind it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from stable_baselines3.common.logger import Logger

from agents.learners.envs.training import TrainingEnvs
from agents.learners.registry import algorithm
from agents.storage.files import damaged
from agents.storage.runs import RunSpec

#: Called between updates. It may validate and save, and returns the steps until it next will.
Pause = Callable[[], int]


class Trainer(ABC):
    """An untrained learner on its environments."""

    #: What has ``predict``.
    network: Any

    def __init__(self, spec: RunSpec, envs: TrainingEnvs) -> None:
        self.spec, self.envs = spec, envs

    @abstractmethod
    def learn(self, pause: Pause, logger: Logger, callback: Any) -> None:
        """Learn from ``envs.steps`` to the end of the run."""

    @abstractmethod
    def learning_bytes(self) -> float:
        """About the memory that its experience and its updates will take, or 0 if unknown."""

    @abstractmethod
    def save(self, file: IO[bytes]) -> None: ...

    @abstractmethod
    def _restore(self, data: bytes) -> None: ...

    def restore(self, data: bytes, path: Path) -> None:
        """Load the tensors of a saved learner. Nothing else in the file is unpickled or run."""
        try:
            self._restore(data)
        except Exception as error:  # zipfile, zlib and torch each have their own errors
            changed = (
                ""
                if algorithm(self.spec.algo, self.spec.view).shipped
                else ", or its class has changed"
            )
            raise damaged(path, f"it does not hold this run's network{changed}") from error
