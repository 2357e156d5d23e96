"""An algorithm behind Stable-Baselines3's ``predict``."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from baselines.catalog import EXACT_FORMATS, bind, catalog, keywords, unwrap
from baselines.tuner import tune, validation_seeds
from mec_gym.core.interface import make_interface
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.actions import FORMATS
from mec_gym.core.system.simulation import Simulation
from mec_gym.errors import InputError, unknown


class Policy(ABC):
    """Maps one observation, or a batch of them, to actions in the environment's format."""

    #: The part of a decision that a fixed rule makes, if any. Results show it.
    rule = ""

    def __init__(self, name: str, env: Any) -> None:
        self.name = name
        #: The values that tuning chose for this configuration, by the name of their option.
        self.tuned: dict[str, float] = {}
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


def _check_format(name: str, actions: str) -> None:
    if actions not in EXACT_FORMATS:
        raise InputError(
            f"The {actions} format cannot express the decisions of {name}. Make the "
            "environment with actions='continuous' or actions='hybrid'."
        )


class DecidingPolicy(Policy):
    """Reads the state from the observation, decides in SI units and writes that as an action."""

    def __init__(self, name: str, env: Any, decide: Callable[[Any], Any]) -> None:
        super().__init__(name, env)
        _check_format(name, self.actions)
        self._format = FORMATS[self.actions](self.model.heads(), self.model.config.action_levels)
        self._decide = decide

    def decide(self, state: Any) -> Any:
        """The decision for a batch of states, which no observation has clipped or rounded."""
        return self._decide(state)

    def act(self, observations: Array) -> Any:
        state = self.model.observation.decode(observations)
        return self._format.express(self.model.encode(state, self.decide(state)))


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
    """The policy `name` for an environment. `seed` fixes the draws of a policy that makes any.

    A policy with knobs is tuned first, once for each configuration in a process. A knob that is
    given as an option is held at that value.
    """
    model, actions = unwrap(env)
    entry = catalog(model.name)
    if name != "random" and name not in entry.policies:
        raise unknown(f"{model.name} policy", name, [*entry.policies, "random"])
    if refusal := entry.refusal(name, model.config):
        raise InputError(f"{name} cannot run here: {refusal}")
    algorithm = entry.policies.get(name)
    valid = keywords(algorithm) if algorithm else {}
    for option in options.keys() - valid:
        raise unknown(f"option of {name}", option, valid)
    if algorithm is None:
        return RandomPolicy(env, np.random.default_rng(seed))
    _check_format(name, actions)
    options, tuned = tune(model, name, options)
    if options:
        # An algorithm checks its own options, so one slot shows a bad value.
        trial = bind(algorithm, model.config, seed, options | tuned)
        trial(Simulation(model, validation_seeds(1)).state)
    if name in entry.doubts and (doubt := entry.doubts[name](model.config, **options)):
        warnings.warn(f"{name}: {doubt}", stacklevel=2)
    policy = DecidingPolicy(name, env, bind(algorithm, model.config, seed, options | tuned))
    policy.tuned, policy.rule = tuned, getattr(algorithm, "rule", "")
    return policy
