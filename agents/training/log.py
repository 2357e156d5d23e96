"""What a learner's own training episodes cost, as it goes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from stable_baselines3.common.logger import Logger

from agents.storage.runs import Progress
from mec_gym.core.numerics.types import Outcome
from mec_gym.core.system.model import Model
from mec_gym.core.system.outcome import NO_TASK, reward

#: A run logs about this many points.
POINTS = 150


class TrainingLog:
    """Listens to a run's environments, and writes points to TensorBoard and to its `progress`.

    A point has the ``steps``, ``slots`` and ``time_s`` so far. Its ``cost_per_task`` and its
    ``slot_reward``, which is the ordinary environment's, are means since the point before. So they
    mean the same for every learner, whatever its view and its own rewards.
    """

    def __init__(
        self, progress: Progress, envs: Any, steps: int, logger: Logger, time_s: Callable[[], float]
    ) -> None:
        self._envs, self._logger, self._time_s = envs, logger, time_s
        self._every, self._written_at = max(steps / POINTS, 1), envs.steps
        # An earlier release did not count the slots, so a run that it started keeps no points.
        self._points = progress.training if progress.training or not progress.steps else []
        self._rewards: list[float] = []
        #: Since the last point: the slots, the tasks, their cost and the slots' rewards.
        self._sums = np.zeros(4)
        for group in envs.groups:
            group.listener = self._add

    def _add(self, mean_reward: float, slots: list[Outcome], model: Model[Any, Any, Any]) -> None:
        self._rewards.append(mean_reward)
        for outcome in slots:
            costs, tasks = outcome["cost"], np.count_nonzero(outcome["mode"] != NO_TASK)
            rewards = reward(costs, model.config.cost_scale)
            self._sums += np.array([len(costs), tasks, costs.sum(), rewards.sum()])
        if self._envs.steps // self._every > self._written_at // self._every:
            self.write()

    def write(self) -> None:
        """Log what was played since the last time."""
        if not self._rewards:
            return
        self._logger.record("train/reward", sum(self._rewards) / len(self._rewards))
        slots, tasks, cost, rewards = self._sums.tolist()
        if tasks:
            self._logger.record("train/cost_per_task", cost / tasks)
            self._points.append(
                {
                    "steps": self._envs.steps,
                    "slots": slots + (self._points[-1]["slots"] if self._points else 0),
                    "time_s": self._time_s(),
                    "cost_per_task": cost / tasks,
                    "slot_reward": rewards / slots,
                }
            )
            self._sums[:] = 0
        self._rewards, self._written_at = [], self._envs.steps
        self._logger.dump(self._written_at)
