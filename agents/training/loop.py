"""One training from its start or its last checkpoint: validating, logging and saving as it goes."""

import contextlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.utils import set_random_seed

from agents.evaluation import seeds
from agents.evaluation.scores import score
from agents.evaluation.statistics import summarise
from agents.learners.agent import as_policy
from agents.learners.sb3 import build, one_thread, restore
from agents.storage.files import atomic, damaged, write_json
from agents.storage.runs import MODEL, PROGRESS, Progress, RunSpec, remove_old_checkpoints
from agents.training.lines import LOGGED
from mec_gym.core.system.model import Model
from mec_gym.registry import make_model


class _Checkpoints(BaseCallback):
    """Validates and saves between rollouts, when the last update is complete."""

    def __init__(
        self,
        folder: Path,
        spec: RunSpec,
        system: Model[Any, Any, Any],
        reference: list[float] | None,
        saved: Callable[[float], None],
    ) -> None:
        super().__init__()
        self._folder, self._spec, self._system = folder, spec, system
        self._reference, self._saved = reference, saved
        self.progress = Progress.of(folder)
        self._rewards: list[float] = []
        self._clock = time.thread_time()

    def _on_step(self) -> bool:
        self._rewards.append(self.locals["rewards"].mean())
        return True

    def _on_rollout_start(self) -> None:
        settings, curve = self._spec.settings, self.progress.curve
        every = settings["steps"] / settings["validations"]
        if not curve or self.model.num_timesteps // every > curve[-1]["steps"] // every:
            self._validate(finished=False)

    def _on_training_end(self) -> None:
        self._validate(finished=True)

    def _validate(self, finished: bool) -> None:
        progress, steps = self.progress, self.model.num_timesteps
        if progress.curve:  # the time before the first validation went into compiling
            progress.train_time_s += time.thread_time() - self._clock
        episodes = seeds.validation(self._spec.settings["validation_episodes"])
        agent = as_policy(self._spec, self.model, self._system)
        row = summarise(
            [score(agent, self._system, episodes, own_reference=False)], self._reference
        )
        point = {key: row[key] for key in LOGGED if row[key] is not None}
        for key, value in point.items():
            self.logger.record(f"validation/{key}", value)
        if self._rewards:
            self.logger.record("train/reward", float(sum(self._rewards) / len(self._rewards)))
            self._rewards.clear()
        self.logger.dump(steps)
        if all(row["cost_per_task"] <= earlier["cost_per_task"] for earlier in progress.curve):
            self._save(MODEL)
        progress.curve.append({"steps": steps, **point})
        progress.steps, progress.finished = steps, finished
        progress.checkpoint = None if finished else self._save(f"checkpoint-{steps}.zip")
        # progress.json is the commit: until it is replaced, the older checkpoint stands.
        write_json(self._folder / PROGRESS, progress.model_dump())
        self._saved(1 if finished else steps / self._spec.settings["steps"])
        remove_old_checkpoints(self._folder)
        self._clock = time.thread_time()

    def _save(self, name: str) -> str:
        with atomic(self._folder / name) as file:
            self.model.save(file)  # type: ignore[arg-type]
        return name


def learn(
    folder: Path,
    spec: RunSpec,
    reference: list[float] | None,
    saved: Callable[[float], None] = lambda share: None,
) -> None:
    """Train to the end. `saved` is told the share that is done after each checkpoint."""
    system = make_model(spec.env, config=spec.config)
    callback = _Checkpoints(folder, spec, system, reference, saved)
    progress = callback.progress
    with one_thread():
        set_random_seed(spec.seed)
        learner = build(spec, system)
        if progress.checkpoint:
            file = folder / progress.checkpoint
            if not file.is_file():
                raise damaged(folder, f"{file.name} is missing")
            restore(learner, file.read_bytes(), file)
            learner.num_timesteps = progress.steps
            progress.resumed_at.append(progress.steps)
            if isinstance(learner, OffPolicyAlgorithm):  # the replay buffer is filled anew
                learner.learning_starts += progress.steps
        learner.action_space.seed(spec.seed)
        assert learner.env is not None
        learner.env.seed(seeds.training(spec.seed, progress.steps))
        logger = Logger(None, [TensorBoardOutputFormat(str(folder / "tensorboard" / spec.algo))])
        learner.set_logger(logger)
        with contextlib.closing(logger):
            left = spec.settings["steps"] - progress.steps
            learner.learn(left, callback, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]
