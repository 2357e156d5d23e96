"""Our TensorBoard charts for a user's own Stable-Baselines3 loop."""

import itertools
import json
import os
from pathlib import Path

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat

import baselines
from agents.evaluation.compare import player
from agents.evaluation.policies import setting_for
from agents.learners.settings import OWN
from agents.storage.files import file_stem
from agents.training.baseline_lines import log_lines, measure_lines, validated
from agents.training.log import POINTS
from baselines.catalog import view_of
from baselines.policy import best_name


class TensorBoardCallback(BaseCallback):
    """Logs what ``mec-gym train`` does, from your own ``learn``.

    That is the cost, the gap and the other results on the validation episodes, each baseline's
    flat line beside them, and the training reward. It takes the environment from the model, with
    its view, its action format and the wrappers that `agents.evaluate` can apply.

    Args:
        folder: For ``tensorboard --logdir``. Runs on the same parameters share their lines there.
        name: The run's name, to which a number is added. By default, the model's class.
        validations: How many each ``learn`` has, after that of its start.
        episodes: The episodes of a validation.
        all_baselines: Draw every baseline's line, and not only the best one's.

    Attributes:
        curve: One row of results for each validation, with its ``steps``.

    Examples:
        >>> env = gym.make("mec_gym/SingleCell-v0", episode_steps=8)
        >>> callback = agents.TensorBoardCallback("logs", validations=2, all_baselines=False)
        >>> network = PPO(agents.graph_policy(env), env, n_steps=64).learn(128, callback)
        >>> [row["steps"] for row in callback.curve]
        [0, 64, 128]
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        name: str | None = None,
        *,
        validations: int = 10,
        episodes: int = 8,
        all_baselines: bool = True,
    ) -> None:
        super().__init__()
        self._folder, self._name, self._all_baselines = Path(folder), name, all_baselines
        self._validations = OWN["validations"].validate("validations", validations)
        self._episodes = OWN["validation_episodes"].validate("episodes", episodes)
        self._run: Path | None = None
        self._rewards: list[float] = []
        self.curve: list[dict[str, float]] = []

    def _on_training_start(self) -> None:
        model, self._actions = setting_for(self.training_env, {}, {})
        self._system = model.with_config(model.config.for_training())
        parameters = json.dumps([model.config.model_dump_json(), self._episodes])
        folder = self._folder / f"{model.name}-{file_stem(parameters)[-8:]}"
        self._first = self._logged_at = self.model.num_timesteps
        self._steps = self.locals["total_timesteps"] - self._first
        settings = {"validation_episodes": self._episodes, "steps": self._first + self._steps}
        names = (
            baselines.names(model) if self._all_baselines else [best_name(model, self._episodes)]
        )
        self._reference = measure_lines(folder, model, names, settings, lambda label, share: None)
        log_lines(folder, settings["steps"])
        if self._run is None or not self._first:  # a model that learns on keeps its curve
            name = self._name or type(self.model).__name__
            runs = (folder / "tensorboard" / f"{name}-{number}" for number in itertools.count(1))
            self._run, self.curve = next(run for run in runs if not run.exists()), []
        self._log = Logger(None, [TensorBoardOutputFormat(str(self._run))])
        self._validate()

    def _is_due(self, last: float, count: int) -> bool:
        """Whether another of `count` equal parts of the run has ended since the step `last`."""
        now, then = (count * (each - self._first) for each in (self.model.num_timesteps, last))
        return bool(now // max(self._steps, 1) > then // max(self._steps, 1))

    def _on_step(self) -> bool:
        self._rewards.append(float(np.mean(self.locals["rewards"])))
        if self._is_due(self._logged_at, POINTS):
            self._log.record("train/reward", float(np.mean(self._rewards)))
            self._log.dump(self.num_timesteps)
            self._rewards, self._logged_at = [], self.num_timesteps
        return True

    def _on_rollout_start(self) -> None:
        if self._is_due(self.curve[-1]["steps"], self._validations):
            self._validate()

    def _on_training_end(self) -> None:
        self._validate()
        self._log.close()

    def _validate(self) -> None:
        agent = player(self.model, self._system, self.training_env, view_of(self.training_env))
        point = validated(
            agent, self._system, self._episodes, self._reference, self._log, self._actions
        )
        self._log.dump(self.model.num_timesteps)
        self.curve.append({"steps": self.model.num_timesteps, **point})
