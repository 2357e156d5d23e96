"""The native batch as a Stable-Baselines3 ``VecEnv``."""

import time
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from mec_gym.core.numerics.types import Array
from mec_gym.core.vector import OffloadingVectorEnv
from mec_gym.errors import InputError
from mec_gym.registry import ModelSource


class WholeBatch(VecEnv):
    """A ``VecEnv`` that is one object, with no environments inside it to ask one by one."""

    render_mode = None

    def action_masks(self) -> Array:
        raise NotImplementedError

    def step_async(self, actions: Array) -> None:
        self._actions = actions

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


def mark_truncated(infos: list[dict[str, Any]], last_observations: Array) -> None:
    """Have the learner bootstrap from the last observation: the time ran out, not the task."""
    for info, observation in zip(infos, last_observations, strict=True):
        info["TimeLimit.truncated"] = True
        info["terminal_observation"] = observation


class BatchVecEnv(WholeBatch):
    """Copies of the ordinary environment. It reports episodes as ``Monitor`` does."""

    def __init__(self, env: ModelSource, num_envs: int, **settings: Any) -> None:
        self._batch = batch = OffloadingVectorEnv(env, num_envs, **settings)
        if isinstance(batch.single_action_space, spaces.Dict):
            raise InputError("Stable-Baselines3 takes no hybrid actions; use another format.")
        self.model, self.config, self.actions = batch.model, batch.config, batch.actions
        super().__init__(num_envs, batch.single_observation_space, batch.single_action_space)
        self._start = time.time()

    def reset(self) -> Array:
        observations, _ = self._batch.reset(seed=self._seeds[0], options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        self._returns, self._length = np.zeros(self.num_envs), 0
        return observations

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, _, truncated, info = self._batch.step(self._actions)
        names = [name for name in info if not name.startswith("_")]
        rows = zip(*(info[name] for name in names), strict=True)
        infos = [dict(zip(names, row, strict=True)) for row in rows]
        self._returns += rewards
        self._length += 1
        if truncated[0]:
            mark_truncated(infos, observations)
            for each, total in zip(infos, self._returns, strict=True):
                each["episode"] = {"r": total, "l": self._length, "t": time.time() - self._start}
            observations = self.reset()
        return observations, rewards.astype(np.float32), truncated, infos

    def action_masks(self) -> Array:
        return self._batch.action_masks()
