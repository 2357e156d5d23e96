"""An algorithm behind Stable-Baselines3's ``predict``."""

import functools
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from baselines.catalog import EXACT_FORMATS, catalog, unwrap
from mec_gym.core.interface import make_interface
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.actions import FORMATS
from mec_gym.errors import InputError, unknown


class Policy(ABC):
    """Maps one observation, or a batch of them, to actions in the environment's format."""

    def __init__(self, name: str, env: Any) -> None:
        self.name = name
        self.model, self.actions = unwrap(env)
        self._interface = make_interface(self.model, self.actions)

    @abstractmethod
    def act(self, observations: Array) -> Any:
        """The actions for a batch of observations."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Any, None]:
        """The action and no recurrent state. The other arguments are accepted and ignored."""
        observations = np.asarray(observation, dtype=np.float32)
        shape = self._interface.observation_space.shape
        if observations.ndim > 2 or observations.shape[-1:] != shape:
            raise InputError(
                f"{self.name} takes observations of shape {shape}, or a batch of them, not "
                f"{observations.shape}. Make or load it with the environment that it is to run in."
            )
        if not np.isfinite(observations).all():
            raise InputError("The observation holds NaN or infinity; pass it on unchanged.")
        actions = self.act(np.atleast_2d(observations))
        if observations.ndim == 2:
            return actions, None
        if isinstance(actions, dict):
            return {name: values[0] for name, values in actions.items()}, None
        return actions[0], None


class DecidingPolicy(Policy):
    """Reads the state from the observation, decides in SI units and writes that as an action."""

    def __init__(self, name: str, env: Any, decide: Callable[[Any], Any]) -> None:
        super().__init__(name, env)
        if self.actions not in EXACT_FORMATS:
            raise InputError(
                f"The {self.actions} format cannot express the decisions of {name}. Make the "
                "environment with actions='continuous' or actions='hybrid'."
            )
        self._format = FORMATS[self.actions](self.model.heads(), self.model.config.action_levels)
        self._decide = decide

    def act(self, observations: Array) -> Any:
        state = self.model.observation.decode(observations)
        return self._format.express(self.model.encode(state, self._decide(state)))


class RandomPolicy(Policy):
    """Uniform over the action space."""

    def __init__(self, env: Any, rng: np.random.Generator) -> None:
        super().__init__("random", env)
        self._rng = rng

    def act(self, observations: Array) -> Any:
        return self._sample(self._interface.action_space, len(observations))

    def _sample(self, space: Any, copies: int) -> Any:
        if isinstance(space, spaces.Dict):
            return {name: self._sample(part, copies) for name, part in space.items()}
        shape = (copies, *space.shape)
        if isinstance(space, spaces.Box):
            return self._rng.uniform(space.low, space.high, shape).astype(np.float32)
        return self._rng.integers(space.nvec if space.shape else space.n, size=shape)


def make(name: str, env: Any, *, seed: int = 0, **options: Any) -> Policy:
    """The policy `name` for an environment. `seed` fixes the draws of a policy that makes any."""
    model, _ = unwrap(env)
    entry = catalog(model.name)
    if name != "random" and name not in entry.policies:
        raise unknown(f"{model.name} policy", name, [*entry.policies, "random"])
    if refusal := entry.refusal(name, model.config):
        raise InputError(f"{name} cannot run here: {refusal}")
    algorithm = entry.policies.get(name)
    keywords = list(inspect.signature(algorithm).parameters)[2:] if algorithm else []
    valid = [keyword for keyword in keywords if keyword != "rng"]
    for option in options.keys() - valid:
        raise unknown(f"option of {name}", option, valid)
    rng = np.random.default_rng(seed)
    if algorithm is None:
        return RandomPolicy(env, rng)
    if "rng" in keywords:
        options["rng"] = rng
    return DecidingPolicy(name, env, functools.partial(algorithm, model.config, **options))
