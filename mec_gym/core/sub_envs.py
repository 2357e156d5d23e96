"""``get_attr``, ``set_attr`` and ``call``: each sub-environment as if it were a single one.

A *sub-environment* is one entry of a vector environment's batch: a copy or, where all tasks act at
once, one task of a copy. The tasks of a copy share its state, seed, picture and reset.
"""

import functools
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.utils import seeding

from mec_gym.core.configuration.config import cannot_set
from mec_gym.core.configuration.fixed import would_change
from mec_gym.core.interface import state_option
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.render import METADATA, Screen
from mec_gym.core.shards import Seeds, Shards
from mec_gym.core.system.turns import Round
from mec_gym.errors import InputError

#: What all sub-environments share, by its name in the batch.
_SHARED = {name: name for name in ("model", "config", "view", "actions", "render_mode", "spec")}
_SHARED |= {name: name for name in ("feature_names", "moves")}
_SHARED |= {name: f"single_{name}" for name in ("action_space", "observation_space")}
#: Each is a method of `SubEnvs` that answers for several sub-environments at once.
_PROPERTIES = ("state", "metadata", "np_random", "np_random_seed")
_METHODS = ("action_masks", "at_turn", "render", "reset", "close", "get_wrapper_attr")


def split(outcome: Outcome) -> list[dict[str, Any]]:
    """Each sub-environment's ``info``."""
    return [dict(zip(outcome, own, strict=True)) for own in zip(*outcome.values(), strict=True)]


def checked_seeds(seed: Any, copies: int) -> Seeds | None:
    """One seed a copy, from the first one's or from a list. None keeps a copy's own stream."""
    if seed is None:
        return None
    if isinstance(seed, numbers.Integral):
        seed = range(int(seed), int(seed) + copies)
    seeds = list(seed) if np.ndim(seed) == 1 else []
    whole = all(s is None or (isinstance(s, numbers.Integral) and int(s) >= 0) for s in seeds)
    if len(seeds) != copies or not whole:
        raise InputError(
            f"The seed cannot be {seed!r:.80}: give a whole number from 0, or one a copy."
        )
    return [None if item is None else int(item) for item in seeds]


class SubEnvs:
    """The attributes and methods of the sub-environments that `indices` selects."""

    def __init__(self, batch: Any, shards: Shards) -> None:
        self._batch, self._shards = batch, shards
        Screen(batch.render_mode)  # refuses an unknown mode
        self._screens: dict[int, Screen] = {}
        #: The attributes that the user has set, by name and sub-environment.
        self._own: dict[str, dict[int, Any]] = {}

    def get(self, name: str, indices: Sequence[int]) -> list[Any]:
        if name in _SHARED:
            return [getattr(self._batch, _SHARED[name])] * len(indices)
        if name in _PROPERTIES:
            return list(getattr(self, name)(indices))
        if name in _METHODS:
            return [functools.partial(self._call_one, name, index) for index in indices]
        own = self._own.get(name, {})
        for index in indices:
            if index not in own:
                valid = ", ".join([*_SHARED, *_PROPERTIES, *_METHODS])
                raise AttributeError(
                    f"Sub-environment {index} has no attribute {name!r}. It has {valid}."
                )
        return [own[index] for index in indices]

    def set(self, name: str, values: Mapping[int, Any]) -> None:
        if any(would_change(self._batch, name, value) for value in values.values()):
            raise cannot_set(name)
        if name in (*_SHARED, *_PROPERTIES, *_METHODS):
            raise InputError(
                f"{name} cannot be set in a batch. Give parameters when you make it, and a seed or "
                "options={'state': ...} when you reset it."
            )
        self._own.setdefault(name, {}).update(values)

    def call(self, name: str, indices: Sequence[int], /, *args: Any, **keywords: Any) -> list[Any]:
        """A method's results, or the attribute itself where it cannot be called."""
        if name in _METHODS:
            return list(getattr(self, name)(indices, *args, **keywords))
        return [
            each(*args, **keywords) if callable(each) else each for each in self.get(name, indices)
        ]

    def _call_one(self, name: str, index: int, /, *args: Any, **keywords: Any) -> Any:
        return self.call(name, [index], *args, **keywords)[0]

    def _copies(self, indices: Sequence[int]) -> list[int]:
        return [index // self._shards.envs_per_copy for index in indices]

    def get_wrapper_attr(self, indices: Sequence[int], name: str) -> list[Any]:
        return self.get(name, indices)

    def metadata(self, indices: Sequence[int]) -> list[Any]:
        return [METADATA] * len(indices)

    def state(self, indices: Sequence[int]) -> list[Any]:
        state = self._batch.state
        return [type(state)(*(v[copy].copy() for v in state)) for copy in self._copies(indices)]

    def np_random_seed(self, indices: Sequence[int]) -> list[int | None]:
        return [self._shards.seeds[copy] for copy in self._copies(indices)]

    def np_random(self, indices: Sequence[int]) -> list[np.random.Generator]:
        generators, copies = self._shards.generators, self._copies(indices)
        for copy in set(copies) - generators.keys():
            generators[copy] = seeding.np_random(self._shards.seeds[copy])[0]
        return [generators[copy] for copy in copies]

    def action_masks(self, indices: Sequence[int]) -> Array:
        return self._batch.action_masks()[list(indices)]

    def at_turn(self, indices: Sequence[int], ask: Callable[[Round], Array]) -> Array:
        return self._batch.at_turn(ask)[list(indices), None]

    def reset(
        self, indices: Sequence[int], *, seed: Any = None, options: Mapping[str, Any] | None = None
    ) -> list[tuple[Array, dict[str, Any]]]:
        shards = self._shards
        values = self._batch.model.observation.checked(state_option(options) or {}, shards.copies)
        chosen = np.isin(np.arange(shards.copies), self._copies(indices))
        shards.check_started(chosen)
        seeds = checked_seeds([seed] * shards.copies, shards.copies)
        observations, infos = shards.reset(chosen, seeds, values), split(shards.blank())
        return [(observations[index], infos[index]) for index in indices]

    def render(self, indices: Sequence[int]) -> list[Array | None]:
        mode, copies = self._batch.render_mode, self._copies(indices)
        if mode is None:
            return [None] * len(indices)
        interfaces = self._shards.gather(lambda interface: np.array([interface]))
        pictures = {
            copy: self._screens.setdefault(copy, Screen(mode)).show(interfaces[copy])
            for copy in dict.fromkeys(copies)
        }
        return [pictures[copy] for copy in copies]

    def close(self, indices: Sequence[int]) -> list[None]:
        for copy in self._screens.keys() & self._copies(indices):
            self._screens[copy].close()
        return [None] * len(indices)
