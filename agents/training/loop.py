"""One training from its start or its last checkpoint: validating, logging and saving as it goes."""

import contextlib
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.utils import set_random_seed

from agents.evaluation import seeds
from agents.learners.envs.groups import training_envs
from agents.learners.networks.compute import one_thread
from agents.learners.trainers.base import Trainer
from agents.learners.trainers.build import agent_of, make_trainer
from agents.storage.files import atomic, damaged, write_json
from agents.storage.runs import MODEL, PROGRESS, Progress, RunSpec, remove_old_checkpoints
from agents.training.baseline_lines import validated
from agents.training.log import TrainingLog
from mec_gym.core.system.model import Model
from mec_gym.registry import make_model


class _Checkpoints:
    def __init__(
        self,
        folder: Path,
        progress: Progress,
        trainer: Trainer,
        model: Model[Any, Any, Any],
        reference: list[float] | None,
        logger: Logger,
        saved: Callable[[float], None],
    ) -> None:
        self._folder, self._progress, self._trainer = folder, progress, trainer
        self._model, self._reference, self._logger, self._saved = model, reference, logger, saved
        self._settings = trainer.spec.settings
        self._clock = time.thread_time()
        self._log = TrainingLog(progress, trainer.envs, self._settings["steps"], logger, self._time)

    def _time(self) -> float:
        """That of the learning so far. The time before the first validation went into compiling."""
        since = time.thread_time() - self._clock if self._progress.curve else 0
        return self._progress.train_time_s + since

    def pause(self) -> int:
        """Validate if it is time to, and return the steps until the next time."""
        total, curve, steps = (
            self._settings["steps"],
            self._progress.curve,
            self._trainer.envs.steps,
        )
        every = total / self._settings["validations"]
        if not curve or steps // every > curve[-1]["steps"] // every:
            self.validate(finished=False)
        return max(min(math.ceil((steps // every + 1) * every), total) - steps, 1)

    def validate(self, finished: bool) -> None:
        progress, envs, logger = self._progress, self._trainer.envs, self._logger
        self._log.write()
        progress.train_time_s = self._time()
        agent = agent_of(self._trainer, self._model)
        episodes = self._settings["validation_episodes"]
        point = validated(agent, self._model, episodes, self._reference, logger)
        logger.dump(envs.steps)
        if all(point["cost_per_task"] <= earlier["cost_per_task"] for earlier in progress.curve):
            self._save(MODEL)
        progress.curve.append({"steps": envs.steps, **point})
        progress.steps, progress.finished = envs.steps, finished
        progress.checkpoint = None if finished else self._save(f"checkpoint-{envs.steps}.zip")
        # progress.json is the commit: until it is replaced, the older checkpoint stands.
        write_json(self._folder / PROGRESS, progress.model_dump())
        self._saved(1 if finished else envs.steps / self._settings["steps"])
        remove_old_checkpoints(self._folder)
        self._clock = time.thread_time()

    def _save(self, name: str) -> str:
        with atomic(self._folder / name) as file:
            self._trainer.save(file)
        return name


@one_thread()
def learn(
    folder: Path,
    spec: RunSpec,
    reference: list[float] | None,
    saved: Callable[[float], None],
    device: str = "cpu",
    callback: Any = None,
) -> None:
    """Train to the end. `saved` is told the share that is done after each checkpoint."""
    model, progress = make_model(spec.env, config=spec.config), Progress.of(folder)
    model = model.with_config(model.config.for_training())
    first_seed = seeds.training(spec.seed, progress.steps)
    envs = training_envs(spec, model, first_seed, progress.steps, watched=callback is not None)
    set_random_seed(spec.seed)
    trainer = make_trainer(spec, envs, device)
    if progress.checkpoint:
        file = folder / progress.checkpoint
        if not file.is_file():
            raise damaged(folder, f"{file.name} is missing")
        trainer.restore(file.read_bytes(), file)
        progress.resumed_at.append(progress.steps)
    logger = Logger(None, [TensorBoardOutputFormat(str(folder / "tensorboard" / spec.algo))])
    with contextlib.closing(logger):
        checkpoints = _Checkpoints(folder, progress, trainer, model, reference, logger, saved)
        trainer.learn(checkpoints.pause, logger, callback)
        checkpoints.validate(finished=True)
