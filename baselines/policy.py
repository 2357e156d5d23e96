"""An algorithm behind Stable-Baselines3's ``predict``."""

import collections
import copy
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from gymnasium import spaces

from baselines.catalog import best, bind, catalog, check_options, names, unwrap, view_of
from baselines.guard import WrapperGuard
from baselines.nearest import nearest_levels, nearest_moves, observed_rounds
from baselines.tuner import tune, validation_seeds
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.actions import FORMATS
from mec_gym.core.system.simulation import Simulation
from mec_gym.core.system.turns import Round
from mec_gym.core.task_view import Moves, make_view
from mec_gym.errors import InputError, unknown


class Policy(ABC):
    """Maps observations to actions, with Stable-Baselines3's ``predict``.

    `make` gives one for a baseline. A subclass defines `act`.

    Args:
        name: What results call it.
        env: The environment that it is to act in.

    Attributes:
        rule: The part of a decision that a fixed rule makes, if any. Results show it.
        track: How much an agent, or a rule on its features, is told. Other baselines have None.
        tuned: The values that tuning chose for this configuration, by the name of their option.
        learning: An agent's ``steps``, ``kept_at_steps`` and ``train_time_s``, as far as known.
        network: An agent's Stable-Baselines3 model, or its learner of the user's own.

    Examples:
        >>> env = gym.make("mec_gym/SingleCell-v0")
        >>> action, _ = baselines.make("optimal", env).predict(env.reset(seed=0)[0])
        >>> action.shape
        (20,)
    """

    rule = ""
    track: str | None = None
    learning: Mapping[str, Any] = {}
    network: Any
    #: Whether its actions depend on the observation that it is given.
    _reads_observation = True

    def __init__(self, name: str, env: Any) -> None:
        self.name = name
        self.tuned: dict[str, float] = {}
        self.model, self.actions = unwrap(env)
        self.view = view_of(env)
        self._interface = make_view(self.model, self.view, self.actions)
        self._guard = WrapperGuard(env, self._interface.action_space)

    def without_wrappers(self) -> Self:
        """This policy for a bare environment, whichever wrappers its own one has."""
        bare = copy.copy(self)
        bare._guard = WrapperGuard()
        return bare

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
        self._guard.check_actions(self.name)
        if self._reads_observation:
            self._guard.check_observation(self.name, observation)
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
    """Reads the state from the observation, decides in SI units and writes that as an action.

    A format that cannot express the decision gets the nearest that it can. The task view's
    observation does not hold the state, so there the policy reads it from its environment.
    """

    def __init__(self, name: str, env: Any, decide: Callable[[Any], Any]) -> None:
        super().__init__(name, env)
        self._decide = decide
        #: Recent states and their decisions. A batch may ask for its shards one after another.
        self._recent: collections.deque[tuple[Any, Any]] = collections.deque(maxlen=16)
        if self.view == "task":
            self._envs, self._reads_observation = _live(env), False
        if self.view == "task" or self.actions == "discrete":
            self._moves = Moves(self.model.turns, self.actions)
        else:
            self._format = FORMATS[self.actions](
                self.model.heads(), self.model.config.action_levels
            )

    def decide(self, state: Any) -> Any:
        """The decision for a batch of states, which no observation has clipped or rounded."""
        return self._decide(state)

    def _nearest(self, round_: Round) -> Array:
        """The actions of this turn that come nearest to the algorithm's decision for the slot.

        All turns of a slot aim at one decision, even if the algorithm draws at random.
        """
        known = (d for state, d in self._recent if all(map(np.array_equal, state, round_.state)))
        if (decision := next(known, None)) is None:
            decision = self.decide(round_.state)
            self._recent.appendleft((round_.state, decision))
        return nearest_moves(self.model, round_, decision, not self._moves.discrete)

    def decide_by_turns(self, state: Any) -> Any:
        """The decision that results from taking the nearest discrete action at each turn."""
        round_ = Round(self.model.turns, state)
        while not round_.done:
            round_.play(self._nearest(round_))
        return round_.decision()

    def act(self, observations: Array) -> Any:
        if self.view == "task":
            moves = np.concatenate([env.at_turn(self._nearest) for env in self._envs])
            if len(moves) != len(observations):
                raise InputError(
                    f"In the task view, {self.name} acts for the {len(moves)} sub-environments "
                    f"of its own environment, not for {len(observations)}. Pass that one's "
                    "observation."
                )
            return self._moves.express(moves)
        if self.actions == "discrete":
            moves = np.empty((len(observations), self.model.turns.menu.shape[1]))
            for indices, round_ in observed_rounds(self.model, observations):
                moves[indices] = self._nearest(round_)
            return self._moves.express(moves)
        state = self.model.observation.decode(observations)
        values = self.model.encode(state, self.decide(state))
        if self.actions == "multidiscrete":
            values = nearest_levels(self.model, state, values)
        return self._format.express(values)


def _live(env: Any) -> list[Any]:
    """The environments whose turns a policy can look at."""
    inner = env.unwrapped
    envs = [each.unwrapped for each in getattr(inner, "envs", [inner])]
    if not all(hasattr(each, "at_turn") for each in envs):
        raise InputError(
            "In the task view a baseline reads its environment, which must be in this process. Use "
            "gym.make_vec or agents.make_vec_env."
        )
    return envs


class RandomPolicy(Policy):
    """Uniform over the action space."""

    _reads_observation = False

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
    """Make a baseline for an environment.

    A policy with tunable options is tuned first, once for each configuration in a process.

    Args:
        name: One of `names`.
        env: A single, vector or Stable-Baselines3 environment, or a model.
        seed: Fixes the draws of a policy that makes any.
        **options: The algorithm's own options. One that is given is not tuned.

    Returns:
        The policy. Its actions are in the environment's format.

    Examples:
        >>> env = gym.make("mec_gym/SingleCell-v0")
        >>> baselines.make("equal-power", env, power_w="20 dBm").name
        'equal-power'
    """
    model, _ = unwrap(env)
    entry = catalog(model.name)
    if name not in entry.all_names:
        if str(name).startswith("pretrained-"):
            raise InputError(f"{name} is an agent and no baseline. Use agents.load({name!r}, env).")
        raise unknown(f"{model.name} policy", name, entry.all_names)
    if refusal := entry.refusal(name, model.config):
        raise InputError(f"{name} cannot run here: {refusal}")
    check_options(model.name, name, options)
    algorithm = entry.algorithm(name)
    if algorithm is None:
        return RandomPolicy(env, np.random.default_rng(seed))
    options, tuned = tune(model, name, options)
    if options:
        # An algorithm checks its own options, so one slot shows a bad value.
        trial = bind(algorithm, model.config, seed, options | tuned)
        trial(Simulation(model, validation_seeds(1)).state)
    if name in entry.checks and (warning := entry.checks[name](model.config, **options)):
        warnings.warn(f"{name}: {warning}", stacklevel=2)
    policy = DecidingPolicy(name, env, bind(algorithm, model.config, seed, options | tuned))
    policy.tuned, policy.rule = tuned, getattr(algorithm, "rule", "")
    policy.track = getattr(algorithm, "track", None)
    return policy


def best_name(env: Any, episodes: int) -> str:
    """The catalogue's best baseline or, if it names none, the best on validation episodes."""
    if named := best(env):
        return named
    model, _ = unwrap(env)
    model = model.with_config(model.config.for_training())
    parse = FORMATS["continuous"](model.heads(), model.config.action_levels).parse

    def cost(name: str) -> float:
        policy, total = make(name, model), 0.0
        simulation = Simulation(model, validation_seeds(episodes))
        while not simulation.done:
            state = simulation.state
            values = parse(policy.act(model.observation.encode(state)), (episodes,))
            total += simulation.advance(model.play(state, values))["cost"].sum()
        return total

    return min(names(model), key=cost)
