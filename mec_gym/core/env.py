"""The single environment: a batch of one."""

from collections.abc import Callable, Mapping
from typing import Any

import gymnasium as gym

from mec_gym.core.configuration.config import cannot_set
from mec_gym.core.configuration.fixed import FixedSettings, warn_of_wrappers, would_change
from mec_gym.core.help_text import help_text
from mec_gym.core.interface import state_option
from mec_gym.core.numerics.types import Array
from mec_gym.core.render import METADATA, Screen
from mec_gym.core.system.model import first_copy
from mec_gym.core.system.turns import Round
from mec_gym.core.task_view import ShowsTurns, make_view
from mec_gym.core.time_limit import checked_limit, limit_of_make
from mec_gym.errors import InputError
from mec_gym.registry import ModelSource, make_model


class OffloadingEnv(FixedSettings, ShowsTurns, gym.Env[Array, Any]):
    """The environment behind every ``mec_gym/...`` id.

    ``help(env.unwrapped)`` gives the observation, action and reward of one instance.

    Args:
        model: The environment's name. RLlib gives one dict in its place, which holds all arguments.
        actions: ``continuous``, ``hybrid``, ``multidiscrete`` or ``discrete``.
        render_mode: ``rgb_array`` or ``human``.
        view: ``slot``, where a step decides all tasks, or ``task``, where it is one task's turn.
        settings: ``preset``, ``config`` and parameters, as `mec_gym.make_model` takes them.
    """

    metadata = METADATA

    def __init__(
        self,
        model: "ModelSource | Mapping[str, Any]",
        actions: str = "continuous",
        render_mode: str | None = None,
        view: str = "slot",
        **settings: Any,
    ) -> None:
        if isinstance(model, Mapping):
            if "model" not in model:
                raise InputError(
                    f"The env_config {dict(model)!r:.60} names no environment. Add an entry such "
                    "as 'model': 'OFDMA', or give RLlib the id 'mec_gym:mec_gym/OFDMA-v0'."
                )
            given = {"actions": actions, "render_mode": render_mode, "view": view, **settings}
            OffloadingEnv.__init__(self, **{**given, **model})
            return
        self.view, self.actions = view, actions
        self.model = make_model(model, **settings)
        self.config = self.model.config
        self.render_mode = render_mode
        self._interface = make_view(self.model, view, actions)
        self._screen = Screen(render_mode)
        checked_limit(limit_of_make(), self._interface)
        self._seeded = False
        self.__doc__ = help_text(self._interface, view, actions)
        self.action_space = self._interface.action_space
        self.observation_space = self._interface.observation_space

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        """Without this check, a wrapper would keep a parameter as an attribute of its own."""
        if would_change(self, name, value):
            raise cannot_set(name)
        return super().set_wrapper_attr(name, value, force=force)

    @property
    def state(self) -> Any:
        """A snapshot, in SI units, of the slot about to be decided."""
        return first_copy(self._interface.simulation.state)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start an episode. ``options={"state": {...}}`` sets fields of its first slot."""
        values = state_option(options)
        warn_of_wrappers(self)
        super().reset(seed=seed)
        if seed is None and not self._seeded:
            seed = int(self.np_random.integers(2**63))
        observations = self._interface.reset(None if seed is None else [seed], values)
        self._seeded = True
        if self.render_mode == "human":
            self.render()
        return observations[0], {name: v[0] for name, v in self._interface.blank().items()}

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        interface = self._interface
        observations, rewards, outcome = interface.step(interface.parse(action, ()))
        if self.render_mode == "human":
            self.render()
        info = {name: values[0] for name, values in outcome.items()}
        truncated = interface.simulation.done
        return observations[0], rewards.item(), interface.terminated, truncated, info

    def action_masks(self) -> Array:
        """Which options of a discrete format can serve their task."""
        return self._interface.masks()[0]

    def at_turn(self, ask: Callable[[Round], Array]) -> Array:
        """Call `ask` with the current `Round`, a batch of one, and return its result."""
        return ask(self._interface.round)

    def render(self) -> Any:
        """The slot that was decided last or, before the first step, the one to come."""
        return self._screen.show(self._interface)

    def close(self) -> None:
        self._screen.close()
