"""The native batch as a Stable-Baselines3 ``VecEnv``."""

import copy
import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from agents.learners.settings import REWARD_SCALE
from mec_gym.core.configuration.fixed import FixedSettings
from mec_gym.core.interface import state_option
from mec_gym.core.numerics.types import Array
from mec_gym.core.render import METADATA
from mec_gym.core.sub_envs import checked_seeds, split
from mec_gym.core.system.turns import Round
from mec_gym.core.task_view import ShowsTurns
from mec_gym.core.vector import OffloadingVectorEnv
from mec_gym.errors import InputError
from mec_gym.registry import ModelSource, model_type


class BatchVecEnv(FixedSettings, ShowsTurns, VecEnv):
    """One batch behind the ``VecEnv`` interface. It reports episodes as ``Monitor`` does."""

    def __init__(
        self,
        model: ModelSource,
        num_envs: int,
        reward_scale: float = 1,
        info: bool = True,
        **settings: Any,
    ) -> None:
        if settings.get("view") == "task":
            kind, version = model_type(model), settings.get("turns_version")
            if settings.get("track") and "track" not in kind.config_type.model_fields:
                version = kind.version_on(settings["track"], version)
            turns = kind.turns_versions()
            chosen = turns.get(version or next(iter(turns)))
            settings.setdefault("simultaneous", chosen is not None and chosen.simultaneous)
        self._batch = batch = OffloadingVectorEnv(model, num_envs, **settings)
        self._reward_scale = REWARD_SCALE.validate("reward_scale", reward_scale)
        self._info = info
        vars(self).pop("config", None)  # with draw, each episode calls this again
        self.model = batch.model
        self.view, self.actions = batch.view, batch.actions
        self._shards, self._sub_envs = batch.shards, batch.sub_envs
        if not info:
            self._shards.discard_outcomes()
        self.max_episode_steps = batch.max_episode_steps
        super().__init__(batch.num_envs, batch.single_observation_space, batch.single_action_space)
        self.metadata = dict(METADATA)
        self._returns = np.zeros(self.num_envs)
        self._start = time.time()
        self.config = batch.config

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Copy i gets ``seed + i`` at the next reset, in all its sub-environments."""
        seeds = super().seed(seed)[: self._shards.copies]
        self._seeds = [each for each in seeds for _ in range(self._shards.envs_per_copy)]
        return self._seeds

    def set_options(self, options: list[dict[str, Any]] | dict[str, Any] | None = None) -> None:
        """The options of the next reset: one dict, or one for each sub-environment or copy."""
        shards = self._shards
        listed = [options] * shards.copies if isinstance(options, dict | None) else list(options)
        if len(listed) not in (shards.copies, shards.num_envs):
            or_each = ", or for each sub-environment" if shards.envs_per_copy > 1 else ""
            raise InputError(
                f"There are {len(listed)} options. Give one dict, or one for each of the "
                f"{shards.copies} copies{or_each}."
            )
        repeats = shards.num_envs // len(listed)
        self._options = [each or {} for each in copy.deepcopy(listed) for _ in range(repeats)]

    def _values_of(self, index: int) -> dict[str, Array]:
        """The state fields that the options of a copy's sub-environments set."""
        shards, values = self._shards, dict[str, Array]()
        options = self._options[index * shards.envs_per_copy : (index + 1) * shards.envs_per_copy]
        for option in {id(each): each for each in options if each}.values():
            for name, value in self._checked(state_option(option) or {}, index).items():
                if not np.array_equal(values.setdefault(name, value), value):
                    raise InputError(
                        f"The sub-environments of copy {index} are one system, and their "
                        f"options differ in {name}. Give one dict a copy."
                    )
        return values

    def _checked(self, state: Mapping[str, Any], index: int) -> dict[str, Array]:
        """A value with a leading axis of copies holds each copy's own."""
        observation, checked = self.model.observation, {}
        for name, value in state.items():
            try:
                checked[name] = observation.checked({name: value}, 1)[name][0]
            except InputError:
                checked[name] = observation.checked({name: value}, self._shards.copies)[name][index]
        return checked

    def reset(self) -> Array:
        shards = self._shards
        seeds = checked_seeds(self._seeds[:: shards.envs_per_copy], shards.copies)
        states = [self._values_of(index) for index in range(shards.copies)]
        # The copies that set the same fields start together.
        for names, example in {frozenset(state): state for state in states}.items():
            chosen = np.array([state.keys() == names for state in states])
            values = {
                name: np.stack([state.get(name, example[name]) for state in states])
                for name in names
            }
            observations = shards.reset(chosen, seeds, values)
        self._reset_seeds()
        self._reset_options()
        self._begin_episodes(slice(None))
        if self.render_mode == "human":
            self.render()
        return observations

    def _begin_episodes(self, indices: Array | slice) -> None:
        self._returns[indices] = 0
        if self._info:
            self.reset_infos = split(self._shards.blank())

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        shards = self._shards
        observations, rewards, outcome = shards.step(self._actions)
        self._outcome = outcome
        rewards *= self._reward_scale
        self._after_step(rewards)
        self._returns += rewards
        if self._info:
            infos = split(outcome | {"TimeLimit.truncated": np.zeros(self.num_envs, bool)})
        else:
            infos = [{} for _ in range(self.num_envs)]
        if self.render_mode == "human":
            self.render()
        if shards.ending:
            terminated = shards.each("terminated")
            ended = terminated | shards.each("truncated")
            self._end_episodes(infos, observations, ended, ran_out=ended & ~terminated)
            observations = shards.reset_ended()
            self._begin_episodes(ended)
        else:
            ended = np.zeros(self.num_envs, bool)
        return observations, rewards.astype(np.float32), ended, infos

    def _after_step(self, rewards: Array) -> None:
        """For a subclass, before any episode is reset."""

    def _end_episodes(
        self, infos: list[dict[str, Any]], last: Array, ended: Array, ran_out: Array
    ) -> None:
        """Where the time ran out, and not the task, a learner bootstraps from `last`."""
        indices = (ended if self._info else ran_out).nonzero()[0].tolist()
        if not indices:
            return
        elapsed, lengths = time.time() - self._start, self._shards.each("steps").tolist()
        for i in indices:
            infos[i]["TimeLimit.truncated"] = bool(ran_out[i])
            infos[i]["terminal_observation"] = last[i]
            infos[i]["episode"] = {"r": self._returns[i], "l": lengths[i], "t": elapsed}

    def action_masks(self) -> Array:
        return self._batch.action_masks()

    def at_turn(self, ask: Callable[[Round], Array]) -> Array:
        return self._batch.at_turn(ask)

    def get_images(self) -> Sequence[Array | None]:
        """One picture a copy."""
        if self.render_mode != "rgb_array":
            warnings.warn("There are no images without render_mode='rgb_array'.", stacklevel=2)
            return [None] * self._shards.copies
        return self._batch.render()

    def close(self) -> None:
        self._batch.close()

    def _get_indices(self, indices: VecEnvIndices) -> Sequence[int]:
        valid = range(self.num_envs)
        if indices is None:
            return valid
        try:
            return [valid[i] for i in (indices if isinstance(indices, Iterable) else [indices])]
        except (IndexError, TypeError):
            raise InputError(
                f"The indices cannot be {indices!r:.60}: give numbers from 0 to {valid[-1]}."
            ) from None

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return self._sub_envs.get(attr_name, self._get_indices(indices))

    def has_attr(self, attr_name: str) -> bool:
        return attr_name == "state" or super().has_attr(attr_name)  # there is none before a reset

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        self._sub_envs.set(attr_name, dict.fromkeys(self._get_indices(indices), value))

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        results = self._sub_envs.call(method_name, self._get_indices(indices), *args, **keywords)
        if method_name == "reset":
            self._begin_episodes(self._shards.each("steps") == 0)
        return results

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
