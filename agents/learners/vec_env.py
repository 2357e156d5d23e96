"""The native batch as a Stable-Baselines3 ``VecEnv``."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from agents.learners.settings import REWARD_SCALE
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.turns import Round
from mec_gym.core.task_view import ShowsTurns
from mec_gym.core.vector import OffloadingVectorEnv
from mec_gym.registry import ModelSource, model_type


class BatchVecEnv(ShowsTurns, VecEnv):
    """One batch behind the ``VecEnv`` interface. It reports episodes as ``Monitor`` does."""

    render_mode = None

    def __init__(
        self,
        model: ModelSource,
        num_envs: int,
        reward_scale: float = 1,
        info: bool = True,
        **settings: Any,
    ) -> None:
        if settings.get("view") == "task":
            turns = model_type(model).turns_versions()
            chosen = turns.get(settings.get("turns_version") or next(iter(turns)))
            settings.setdefault("simultaneous", chosen is not None and chosen.simultaneous)
        self._batch = batch = OffloadingVectorEnv(model, num_envs, **settings)
        self._reward_scale = REWARD_SCALE.validate("reward_scale", reward_scale)
        self._info = info
        self.model, self.config = batch.model, batch.config
        self.view, self.actions = batch.view, batch.actions
        super().__init__(batch.num_envs, batch.single_observation_space, batch.single_action_space)
        self._start = time.time()

    def reset(self) -> Array:
        observations, _ = self._batch.reset(seed=self._seeds[0], options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        self._returns, self._length = np.zeros(self.num_envs), 0
        return observations

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, info = self._batch.step(self._actions)
        rewards *= self._reward_scale
        infos = self._split(info)
        self._returns += rewards
        self._length += 1
        if terminated[0] or truncated[0]:
            self._end_episodes(infos, observations, ran_out=not terminated[0])
            observations = self.reset()
        return observations, rewards.astype(np.float32), terminated | truncated, infos

    def _split(self, info: dict[str, Any]) -> list[dict[str, Any]]:
        if not self._info:
            return [{} for _ in range(self.num_envs)]
        names = [name for name in info if not name.startswith("_")]
        rows = zip(*(info[name] for name in names), strict=True)
        return [dict(zip(names, row, strict=True)) for row in rows]

    def _end_episodes(self, infos: list[dict[str, Any]], last: Array, ran_out: bool) -> None:
        """Where the time ran out, and not the task, a learner bootstraps from `last`."""
        if not (self._info or ran_out):
            return
        elapsed = time.time() - self._start
        for info, observation, total in zip(infos, last, self._returns, strict=True):
            info["TimeLimit.truncated"] = ran_out
            info["terminal_observation"] = observation
            info["episode"] = {"r": total, "l": self._length, "t": elapsed}

    def action_masks(self) -> Array:
        return self._batch.action_masks()

    def at_turn(self, ask: Callable[[Round], Array]) -> Array:
        return self._batch.at_turn(ask)

    def close(self) -> None:
        """There is nothing to release."""

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        setattr(self, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        results = getattr(self, method_name)(*args, **keywords)
        return [results[index] for index in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
