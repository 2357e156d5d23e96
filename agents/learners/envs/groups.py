"""A run's environments where parameters are drawn: groups of copies, each with its own draw."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NoReturn

import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from agents.learners.envs.training import TrainingEnvs
from agents.learners.registry import algorithm
from agents.learners.settings import draw
from agents.storage.runs import RunSpec
from mec_gym.core.configuration.fixed import FixedSettings
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.axes import Axes
from mec_gym.core.system.model import Model
from mec_gym.core.system.turns import Round
from mec_gym.core.task_view import ShowsTurns
from mec_gym.errors import DoesNotFit, InputError


def _spaces(envs: TrainingEnvs) -> tuple[Any, ...]:
    return envs.num_envs, envs.observation_space.shape, envs.action_space


class Groups(FixedSettings, ShowsTurns, VecEnv):
    """Several `TrainingEnvs` as one. With one draw at a time, a learner would forget the others.

    Attributes:
        groups: Each has the ``model`` of its present episode. Where sizes are drawn, a learner
            steps them one by one.
        model: The run's own, without the draws.
    """

    def __init__(
        self, plain: TrainingEnvs, groups: list[TrainingEnvs], steps: int, one_size: bool
    ) -> None:
        self.groups, self._steps_before, self._one_size = groups, steps, one_size
        self.model = plain.model
        self.view, self.actions = plain.view, plain.actions
        self.max_episode_steps, self.twin_copies = plain.max_episode_steps, plain.twin_copies
        self.typical_cost = plain.typical_cost
        super().__init__(len(groups) * plain.num_envs, plain.observation_space, plain.action_space)
        self.config = plain.config

    @property
    def steps(self) -> int:
        return self._steps_before + sum(group.steps for group in self.groups)

    @property
    def state(self) -> NoReturn:
        raise InputError(
            "With draw, no one model has the state of all copies. Leave draw out for this learner, "
            "or let it play each of envs.groups."
        )

    @property
    def task_costs(self) -> Array:
        return np.concatenate([group.task_costs for group in self.groups])

    def _each(self, step: Callable[..., VecEnvStepReturn], actions: Array) -> VecEnvStepReturn:
        parts = np.split(np.asarray(actions), len(self.groups))
        observations, rewards, ended, infos = zip(*map(step, self.groups, parts), strict=True)
        joined = [info for own in infos for info in own]
        return np.concatenate(observations), np.concatenate(rewards), np.concatenate(ended), joined

    def reset(self) -> Array:
        if not self._one_size:
            raise InputError(
                "draw gives the copies different sizes. Let the learner play each of envs.groups, "
                "or draw no size."
            )
        return np.concatenate([group.reset() for group in self.groups])

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        return self._each(TrainingEnvs.step, self._actions)

    def play_values(self, values: Array) -> VecEnvStepReturn:
        return self._each(TrainingEnvs.play_values, values)

    def action_masks(self) -> Array:
        return np.concatenate([group.action_masks() for group in self.groups])

    def at_turn(self, ask: Callable[[Round], Array]) -> Array:
        return np.concatenate([group.at_turn(ask) for group in self.groups])

    def _places(self, indices: VecEnvIndices) -> Iterator[tuple[TrainingEnvs, Iterable[int]]]:
        """The groups of these sub-environments, and their indices there."""
        if indices is None:
            yield from ((group, range(group.num_envs)) for group in self.groups)
            return
        for index in self._get_indices(indices):
            group, own = divmod(index, self.num_envs // len(self.groups))
            yield self.groups[group], [own]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [each for g, own in self._places(indices) for each in g.get_attr(attr_name, own)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        for group, own in self._places(indices):
            group.set_attr(attr_name, value, own)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        return [
            result
            for group, own in self._places(indices)
            for result in group.env_method(method_name, *args, indices=own, **keywords)
        ]

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        return [each for group in self.groups for each in group.seed()]

    def close(self) -> None:
        for group in self.groups:
            group.close()


def _check_draws(spec: RunSpec, plain: TrainingEnvs, model: Model[Any, Any, Any]) -> bool:
    """Refuse now what a draw could break in the middle of the run. True if all have one size."""
    entry = algorithm(spec.algo, spec.view)
    # Stable-Baselines3 steps all copies as one batch.
    any_size, one_size = entry.any_size and not entry.is_sb3, True
    for config in draw.extremes(spec.settings["draw"], model.config):
        other = model.with_config(config)
        one_size &= _spaces(TrainingEnvs(spec, other)) == _spaces(plain)
        if not (Axes(other).layout == Axes(model).layout if any_size else one_size):
            values = {name: getattr(config, name) for name in spec.settings["draw"][0]}
            changed = [f"{n}={v}" for n, v in values.items() if v != getattr(model.config, n)]
            raise DoesNotFit(
                f"With {', '.join(changed)}, the observations or actions of {spec.algo} have other "
                f"shapes. Leave that out of draw{'' if any_size else ', or train graph-ppo'}."
            )
    return one_size


def training_envs(
    spec: RunSpec,
    model: Model[Any, Any, Any],
    first_seed: int = 0,
    steps: int = 0,
    watched: bool = False,
) -> Any:
    """What a run learns on: `TrainingEnvs`, or `Groups` of them if it draws parameters."""
    settings = spec.settings
    if not draw.of_run(spec):
        return TrainingEnvs(spec, model, first_seed, steps, watched)
    episodes = settings["copies"] // settings.get("twin_copies", 1)
    count = math.gcd(settings.get("draw_groups", draw.GROUPS), episodes)
    part = spec.model_copy(update={"settings": settings | {"copies": settings["copies"] // count}})
    plain = TrainingEnvs(part, model)
    one_size = _check_draws(part, plain, model)
    seeds = range(first_seed, first_seed + count)
    groups = [TrainingEnvs(part, model, seed, watched=watched, draws=True) for seed in seeds]
    return Groups(plain, groups, steps, one_size)
