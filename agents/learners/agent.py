"""A network as a policy on the ordinary environment."""

import functools
import inspect
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from agents.learners.networks.compute import acting
from baselines.catalog import unwrap
from baselines.policy import DecidingPolicy, Policy
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.model import Model
from mec_gym.core.system.simulation import Simulation
from mec_gym.core.system.turns import Round, Turns
from mec_gym.core.task_view import TASK_ACTIONS, Moves
from mec_gym.errors import InputError

#: The search for a network's `action_levels` ends here.
_MOST_LEVELS = 64


def action_and_memory(result: Any) -> tuple[Any, Any]:
    """A ``predict`` returns its action, with or without a recurrent state."""
    return result if isinstance(result, tuple) else (result, None)


def own_normalizer(network: Any) -> Callable[[Array], Array] | None:
    """What a Stable-Baselines3 model's ``VecNormalize``, if any, does to observations."""
    wrapper = getattr(network, "get_vec_normalize_env", lambda: None)()
    return wrapper.normalize_obs if wrapper else None


class Network:
    """Calls an object's ``predict``, or a function, with those of our keywords that it takes."""

    def __init__(self, network: Any, name: str) -> None:
        self.name = name
        self._predict = getattr(network, "predict", network)
        if inspect.isclass(network) or not callable(self._predict):
            raise InputError(
                f"{network!r:.60} cannot predict. Give an object with predict, or a function."
            )
        keywords = inspect.signature(self._predict).parameters
        self._options = {"deterministic": True} if "deterministic" in keywords else {}
        self._normalize = own_normalizer(network)
        self.masked = "action_masks" in keywords

    def __call__(self, observations: Array, masks: Array | None = None) -> Any:
        options = self._options | ({"action_masks": masks} if self.masked else {})
        if self._normalize:
            observations = self._normalize(observations)
        actions, memory = action_and_memory(self._predict(observations, **options))
        if memory is not None:
            raise InputError(
                f"{self.name} is recurrent, and its memory cannot be carried from turn to turn "
                "here. Give a network without one."
            )
        if isinstance(actions, dict):
            return actions
        return np.asarray(actions.cpu() if hasattr(actions, "cpu") else actions)

    def one_by_one(self, observations: Array, masks: Array | None = None) -> Array:
        rows = [None] * len(observations) if masks is None else masks
        return np.array([self(*row) for row in zip(observations, rows, strict=True)])


def _way_to_call(
    network: Network, turns: Turns[Any, Any], state: Any
) -> tuple[Callable[..., Array], Moves]:
    """Whether the network takes batches, and which actions it gives, found by asking it once."""
    first = Round(turns, state)
    # A batch of this size cannot be mistaken for one task's features or scores.
    rows = turns.n_features + len(turns.menu) + 1
    kinds = [Moves(turns, actions) for actions in TASK_ACTIONS]
    calls: list[tuple[Callable[..., Array], int]] = [(network, rows), (network.one_by_one, 1)]
    for (call, count), moves in itertools.product(calls, kinds):
        try:
            actions = call(
                *(a.repeat(count, axis=0) for a in (first.features(), moves.masks(first)))
            )
        except InputError:
            raise
        except Exception as error:  # whatever a network does with the wrong shape
            cause: Exception | None = error
            found = f"raises {type(error).__name__}: {str(error).rstrip('.')}"
            continue
        if np.shape(actions) == (count, *(moves.space.shape or ())):
            return call, moves
        cause, found = None, f"gives an action of shape {np.shape(actions)[1:]}"
    raise InputError(
        f"For a task's {turns.n_features} features, {network.name} {found}. It must give an action "
        f"of {kinds[0].space} or of {kinds[1].space}, as in this environment's task view."
    ) from cause


class TaskAgent(DecidingPolicy):
    """One network takes every task's turn, so it runs at any size."""

    def __init__(self, network: Network, env: Any, turns: Turns[Any, Any]) -> None:
        super().__init__(network.name, env, self._take_turns)
        self._turns = turns
        self._masked = network.masked
        with acting():
            state = Simulation(self.model, [0]).state
            self._predict, self._own_moves = _way_to_call(network, self._turns, state)
        self.rule = self._turns.rule

    @acting()
    def _take_turns(self, state: Any) -> Any:
        round_ = Round(self._turns, state, self._turns.simultaneous)
        while not round_.settled:
            masks = self._own_moves.masks(round_) if self._masked else None
            actions = self._predict(round_.features(), masks)
            round_.play(self._own_moves.parse(actions, (round_.tasks.size,)))
        return round_.decision()


class SlotAgent(Policy):
    """A network on the whole observation, for one size and one action format."""

    def __init__(self, network: Network, env: Any) -> None:
        super().__init__(network.name, env)
        self._network = network
        self._masks: Array | None = None

    @acting()
    def act(self, observations: Array) -> Any:
        return self._network(observations, self._masks)


class MaskedSlotAgent(SlotAgent):
    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        action_masks: Array | None = None,
    ) -> tuple[Any, None]:
        self._masks = None if action_masks is None else np.atleast_2d(action_masks)
        return super().predict(observation)


def has_graph_policy(network: Any) -> bool:
    """Whether it is a Stable-Baselines3 model with one. Asking imports no torch."""
    return hasattr(getattr(network, "policy", None), "made_for")


def graph_agent(network: Any, name: str, env: Any) -> Policy:
    """A Stable-Baselines3 model with a graph policy, for any size and any action format."""
    network.policy.check_fit(model := unwrap(env)[0])
    agent = DecidingPolicy(name, env, functools.partial(network.policy.decide, model))
    agent.track, agent.network, agent.learning = "raw", network, {"steps": network.num_timesteps}
    return agent


def _check_spaces(network: Any, name: str, model: Model[Any, Any, Any]) -> None:
    """If a network knows its spaces and they do not fit, look for a task view that they do."""
    moves = getattr(getattr(network, "action_space", None), "n", None)
    shape = getattr(getattr(network, "observation_space", None), "shape", None)

    def fits(turns: Turns[Any, Any]) -> bool:
        return moves in (None, len(turns.menu)) and shape in (None, (turns.n_features,))

    if fits(model.turns):
        return
    for levels in (model.config.action_levels, *range(2, _MOST_LEVELS + 1)):
        other = model.with_config(model.config.replace(action_levels=levels))
        for version in model.turns_versions():
            if fits(turns := other.with_turns(version).turns):
                remedies = []
                if version != model.turns.version:
                    remedies.append(f"pass track={turns.track!r} (turns_version={version})")
                if levels != model.config.action_levels:
                    remedies.append(f"make the environment with action_levels={levels}")
                raise InputError(
                    f"{name} has the spaces of another task view of {model.name}. If it was "
                    f"trained there, {' and '.join(remedies)}."
                )
    if moves not in (None, len(model.turns.menu)):
        raise InputError(
            f"{name} chooses among {moves} moves, and {model.name}'s task view has "
            f"{len(model.turns.menu)}. Give the environment that it was trained on."
        )


def as_policy(
    network: Any,
    env: Any,
    *,
    name: str | None = None,
    track: str | None = None,
    turns_version: int | None = None,
) -> Policy:
    """A network that was trained in the task view, as a policy for the ordinary environment.

    Args:
        network: A Stable-Baselines3 model, any object with ``predict``, or a function. From a
            task's features, or a batch of them, it gives the discrete or the continuous action. A
            parameter named ``action_masks`` gets the masks. A model that holds a ``VecNormalize``
            gets its observations normalised.
        env: The environment to act in, which may have any size and parameters.
        name: Its label in results; by default that of its class or function.
        track: The track of the task view that it was trained on, if not that of `env`.
        turns_version: The same by its number, for a model with several views on one track.

    Returns:
        A policy whose ``predict`` takes the observation of `env`, and lets each task take its turn.

    Examples:
        >>> envs = agents.make_vec_env("SingleCell", view="task", actions="discrete")
        >>> network = PPO("MlpPolicy", envs)  # and then network.learn(100_000)
        >>> policy = agents.as_policy(network, gym.make("mec_gym/SingleCell-v0"))
    """
    name = name or str(getattr(network, "__name__", type(network).__name__))
    if has_graph_policy(network):
        return graph_agent(network, name, env)
    model = unwrap(env)[0]
    model = model.with_turns(model.version_on(track, turns_version) if track else turns_version)
    _check_spaces(network, name, model)
    agent = TaskAgent(Network(network, name), env, model.turns)
    agent.track, agent.network = model.turns.track, network
    agent.learning = {"steps": getattr(network, "num_timesteps", None)}
    return agent
