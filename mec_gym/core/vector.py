"""The native vector environment."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from mec_gym.core.configuration.fixed import FixedSettings
from mec_gym.core.help_text import help_text
from mec_gym.core.interface import state_option
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.render import METADATA
from mec_gym.core.shards import Seeds, Shards
from mec_gym.core.sub_envs import SubEnvs, checked_seeds
from mec_gym.core.system.actions import as_array
from mec_gym.core.system.turns import Round
from mec_gym.core.task_view import ShowsTurns, make_view
from mec_gym.core.threads import available_cores
from mec_gym.core.time_limit import checked_limit
from mec_gym.errors import InputError, unknown
from mec_gym.registry import ModelSource, make_model

#: A thread pays for itself from about this many numbers of state.
_SHARD_SIZE = 16_000


def _info(outcome: Outcome, mask: Array | None = None) -> dict[str, Any]:
    """Gymnasium's ``info`` of a batch: a mask beside each entry, and zeros where it is false."""
    if mask is None:
        mask = np.ones(len(outcome["cost"]), bool)
    elif not mask.all():
        outcome = {name: values.copy() for name, values in outcome.items()}
        for values in outcome.values():
            values[~mask] = 0
    info = {}
    for name, values in outcome.items():
        info[name], info[f"_{name}"] = values, mask.copy()
    return info


class OffloadingVectorEnv(FixedSettings, ShowsTurns, VectorEnv[Array, Any, Array]):
    """Copies of an environment in one batch, as ``gym.make_vec`` returns them.

    Copy i of a batch reset with seed s equals a single environment reset with s + i. Episodes have
    one length, so all copies end together until a ``reset_mask`` resets some of them alone.

    Args:
        autoreset_mode: One of Gymnasium's ``AutoresetMode``.
        threads: How many threads share the copies; by default as many as pay off. Results do not
            depend on it.
        view: ``slot`` or ``task``.
        simultaneous: In the task view, all tasks of a copy take their turn in one step. Each is a
            sub-environment, so the attribute ``num_envs`` is the copies times the tasks.
        max_episode_steps: Truncates as ``TimeLimit`` does.
    """

    def __init__(
        self,
        model: ModelSource,
        num_envs: int = 1,
        actions: str = "continuous",
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        render_mode: str | None = None,
        view: str = "slot",
        simultaneous: bool = False,
        max_episode_steps: int | None = None,
        **settings: Any,
    ) -> None:
        self.model = make_model(model, **settings)
        for name, value in {"num_envs": num_envs, "threads": threads}.items():
            if value is not None and not (isinstance(value, numbers.Integral) and value >= 1):
                raise InputError(f"{name} cannot be {value!r}: give a whole number from 1.")
        self.model.check_size(num_envs)
        modes = [mode.value for mode in AutoresetMode]
        if getattr(autoreset_mode, "value", autoreset_mode) not in modes:
            raise unknown("autoreset_mode", autoreset_mode, modes)
        self.view, self.actions = view, actions
        self.copies, self.render_mode = num_envs, render_mode
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {**METADATA, "autoreset_mode": self.autoreset_mode}
        self.max_episode_steps = max_episode_steps
        if threads is None:
            threads = min(available_cores(), num_envs * self.model.observation.size // _SHARD_SIZE)
        # A model draws the first copy of a world, so a copy with a picture needs its own.
        pieces = num_envs if render_mode else min(max(threads, 1), num_envs)
        interface = make_view(self.model, view, actions, simultaneous)
        limit = checked_limit(max_episode_steps, interface)
        self.shards = Shards(interface, num_envs, pieces, threads, limit, flat=simultaneous)
        self.sub_envs = SubEnvs(self, self.shards)
        self.num_envs = self.shards.num_envs
        self.__doc__ = help_text(interface, view, actions)
        self.single_action_space = interface.action_space
        self.single_observation_space = interface.observation_space
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.config = self.model.config

    @property
    def state(self) -> Any:
        """A snapshot of each copy's slot about to be decided, with a leading batch axis."""
        states = [interface.simulation.state for interface in self.shards.interfaces()]
        fields = zip(*states, strict=True)
        return self.model.state_type(*(self.shards.join(parts).copy() for parts in fields))

    def reset(
        self, *, seed: int | Seeds | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start episodes: in all copies, or in those that ``options["reset_mask"]`` marks."""
        shards, options = self.shards, dict(options or {})
        chosen = self._chosen(options.pop("reset_mask", None))
        values = self.model.observation.checked(state_option(options) or {}, self.copies)
        seeds, unseeded = checked_seeds(seed, self.copies), shards.seeds[0] is None
        shards.check_started(chosen)
        observations = shards.reset(chosen, seeds, values)
        if unseeded or (seeds and seeds[0] is not None and chosen[0]):
            super().reset(seed=shards.seeds[0])
        if self.render_mode == "human":
            self.render()
        return observations, _info(shards.blank(), chosen.repeat(shards.envs_per_copy))

    def _chosen(self, mask: Any) -> Array:
        """The copies that a ``reset_mask`` marks."""
        if mask is None or mask is True:
            return np.ones(self.copies, bool)
        marks = as_array("reset_mask", mask, (self.num_envs,))
        if not (marks.any() and (marks.dtype == bool or (marks == 1).all())):
            raise InputError(f"reset_mask cannot be {mask!r:.80}: give booleans, one or more true.")
        marks = marks.reshape(self.copies, -1).astype(bool)
        if (marks != marks[:, :1]).any():
            raise InputError(
                "reset_mask parts the sub-environments of one copy. "
                f"Mark all {marks.shape[1]} of them or none."
            )
        return marks[:, 0]

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        shards = self.shards
        if shards.ending:
            observations, rewards, outcome = self._step_and_reset(actions)
        else:
            observations, rewards, outcome = shards.step(actions)
        terminated, truncated = shards.each("terminated"), shards.each("truncated")
        if shards.ending and self.autoreset_mode is AutoresetMode.SAME_STEP:
            info = self._final_info(observations, outcome, terminated | truncated)
            observations = shards.reset_ended()
        else:
            info = _info(outcome)
        if self.render_mode == "human":
            self.render()
        return observations, rewards, terminated, truncated, info

    def _step_and_reset(self, actions: Any) -> tuple[Array, Array, Outcome]:
        """The step in which the copies that ended in the last one are reset instead."""
        shards, ended = self.shards, self.shards.ended()
        if self.autoreset_mode is not AutoresetMode.NEXT_STEP:
            raise InputError(
                f"The episodes of the copies {np.flatnonzero(ended).tolist()!r:.60} have ended and "
                "autoreset is disabled; call reset(), with a reset_mask for those alone."
            )
        if ended.all():
            return shards.reset_ended(), np.zeros(self.num_envs), shards.blank()
        _, rewards, outcome = shards.step(actions)
        return shards.reset(ended), rewards, outcome

    def _final_info(self, observations: Array, outcome: Outcome, ended: Array) -> dict[str, Any]:
        final, blank = np.fromiter(observations, object, self.num_envs), self.shards.blank()
        if not ended.all():
            final[~ended] = None
            for name, values in blank.items():
                values[~ended] = outcome[name][~ended]
        info = {"final_obs": final, "final_info": _info(outcome, ended)}
        return info | {"_final_obs": ended, "_final_info": ended.copy()} | _info(blank)

    def action_masks(self) -> Array:
        """Which options of a discrete format can serve their task, for each copy."""
        return self.shards.gather(lambda interface: interface.masks())

    def at_turn(self, ask: Callable[[Round], Array]) -> Array:
        """Call `ask` with each shard's `Round`, and join the results by sub-environment."""
        return self.shards.gather(lambda interface: ask(interface.round))

    def call(self, name: str, *args: Any, **keywords: Any) -> tuple[Any, ...]:
        """Each sub-environment's result of a single environment's method, or its attribute."""
        return tuple(self.sub_envs.call(name, range(self.num_envs), *args, **keywords))

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Give the sub-environments an attribute of your own: one value, or a list of them."""
        if not isinstance(values, list | tuple):
            values = [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(f"{name} has {len(values)} values; give one, or {self.num_envs}.")
        self.sub_envs.set(name, dict(enumerate(values)))

    def render(self) -> tuple[Any, ...]:
        """One picture a copy."""
        return tuple(self.sub_envs.render(range(0, self.num_envs, self.shards.envs_per_copy)))

    def close_extras(self, **keywords: Any) -> None:
        if self.render_mode == "human":
            self.call("close")
