"""A simulation behind an action format: observations out, actions in.

The single and the vector environment are thin shells around an `Interface`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.actions import FORMATS, Quantised, as_choices
from mec_gym.core.system.model import Model
from mec_gym.core.system.observation import BOUND
from mec_gym.core.system.outcome import blank, reward
from mec_gym.core.system.simulation import Simulation
from mec_gym.core.system.turns import Round
from mec_gym.errors import InputError, unknown

ACTIONS = (*FORMATS, "discrete")
RESET_FIRST = "Call reset() first."


class Interface(ABC):
    """The part that all formats share."""

    action_space: spaces.Space[Any]
    observation_space: spaces.Box
    #: The sub-environments that each copy has in a vector environment.
    envs_per_copy = 1
    #: Gymnasium's flag: the last step ended a slot that later slots do not depend on.
    terminated = False
    #: False if the caller discards each step's outcome, which then need not be its own arrays.
    outcome_is_read = True

    def __init__(self, model: Model[Any, Any, Any]) -> None:
        self.model = model
        self._scale = model.config.cost_scale
        self._simulation: Simulation | None = None
        self._blank: Outcome | None = None
        #: The last slot that was decided, and what came of it.
        self.last: tuple[Any, Outcome] | None = None

    @property
    def simulation(self) -> Simulation:
        if self._simulation is None:
            raise ResetNeeded(RESET_FIRST)
        return self._simulation

    @property
    def between_slots(self) -> bool:
        """Whether a slot has ended but not the episode, so that a plain reset goes on with it."""
        return self.terminated and not self.simulation.done

    @property
    def steps_per_slot(self) -> int:
        return 1

    @property
    def round(self) -> Round:
        raise InputError("A step decides a whole slot here, so there are no turns.")

    def reset(self, seeds: Sequence[int] | None, values: Mapping[str, Any] | None) -> Array:
        """Start the episodes of these seeds or, without seeds, each copy's next one."""
        if seeds is None:
            self._simulation = self.simulation.successor(values)
        else:
            self._simulation = Simulation(self.model, Random([s % 2**64 for s in seeds]), values)
        self.last = None
        return self._begin_slot()

    def _begin_slot(self) -> Array:
        return self.model.observation.encode(self.simulation.state)

    def observe(self) -> Array:
        """The current observations, float32 ``[sub-environments, size]``."""
        return self._begin_slot()

    def blank(self) -> Outcome:
        """An outcome in which no task ran: that of a reset, or of a turn within a slot."""
        if self._blank is None:
            model, state = self.model, self.simulation.state
            values = np.zeros((len(state[0]), sum(head.size for head in model.heads())))
            self._blank = blank(model.play(state, values))
        if not self.outcome_is_read:
            return self._blank
        return {name: values.copy() for name, values in self._blank.items()}

    def _end_slot(self, decision: Any) -> Outcome:
        simulation = self.simulation
        state = simulation.state
        outcome = simulation.step(decision)
        self.last = state, outcome
        return outcome

    @abstractmethod
    def parse(self, action: Any, batch: tuple[int, ...]) -> Array:
        """Check a user's action, and change nothing."""

    @abstractmethod
    def step(self, parsed: Array) -> tuple[Array, Array, Outcome]:
        """The observations, the rewards and the outcome (``info``), each with a batch axis."""

    @abstractmethod
    def masks(self) -> Array:
        """The options that can serve their task."""


class SlotInterface(Interface):
    """One step is one slot."""

    def __init__(self, model: Model[Any, Any, Any], actions: str) -> None:
        super().__init__(model)
        self._format = FORMATS[actions](model.heads(), model.config.action_levels)
        self.action_space = self._format.space
        self.observation_space = model.observation.space()

    def parse(self, action: Any, batch: tuple[int, ...]) -> Array:
        return self._format.parse(action, batch)

    def step(self, parsed: Array) -> tuple[Array, Array, Outcome]:
        # `_end_slot` and `_begin_slot` written out: on this path each call shows in the speed.
        model, simulation = self.model, self.simulation
        state = simulation.state
        outcome = simulation.advance(model.play(state, parsed))
        self.last = state, outcome
        observations = model.observation.encode(simulation.state)
        return observations, reward(outcome["cost"], self._scale), outcome

    def masks(self) -> Array:
        if not isinstance(self._format, Quantised):
            raise InputError("Action masks need actions='multidiscrete' or actions='discrete'.")
        state = self.simulation.state
        return self._format.masks(self.model.allowed(state), len(state[0]))


class RoundInterface(Interface):
    """One step is a turn, and the outcome is blank until the slot's last."""

    _round: Round

    def __init__(self, model: Model[Any, Any, Any]) -> None:
        super().__init__(model)
        self._turns = model.turns

    @property
    def round(self) -> Round:
        if self._simulation is None:
            raise ResetNeeded(RESET_FIRST)
        return self._round

    @property
    def steps_per_slot(self) -> int:
        return self._turns.n_turns // self.envs_per_copy

    def masks(self) -> Array:
        return self.round.masks()


class TurnInterface(RoundInterface):
    """The ``discrete`` format of the whole-slot view.

    The observation is the task's features, then the state, then for each task a flag for its turn
    and its action (−1 before it has one). The reward is minus what the turn adds to the cost, so
    that a slot's rewards sum to the slot's reward.
    """

    def __init__(self, model: Model[Any, Any, Any]) -> None:
        super().__init__(model)
        turns = self._turns
        if turns.passes > 1:
            raise InputError(
                f"In version {turns.version} of its turns, a task of {model.name} has several, and "
                "the discrete format shows one action a task. Use view='task' or another version."
            )
        self.action_space = spaces.Discrete(len(turns.menu))
        size = turns.n_features + model.observation.size + turns.n_turns * (1 + len(turns.menu[0]))
        self.observation_space = spaces.Box(-BOUND, BOUND, (size,), np.float32)
        self._shown = turns.menu / np.maximum(turns.menu.max(axis=0), 1)

    def _begin_slot(self) -> Array:
        self._round = Round(self._turns, self.simulation.state)
        self._state_observation = super()._begin_slot()
        self._moves = np.full((*self._round.decided.shape, self._shown.shape[1]), -1, np.float32)
        self._start = self._round.costs()
        self._paid = np.zeros(len(self._start))
        return self.observe()

    def observe(self) -> Array:
        current = np.arange(self._turns.n_turns) == self._round.tasks
        per_task = np.concatenate([current[:, :, None], self._moves], axis=2)
        parts = self._round.features(), self._state_observation, per_task.reshape(len(per_task), -1)
        return np.concatenate(parts, axis=1)

    def parse(self, action: Any, batch: tuple[int, ...]) -> Array:
        return as_choices("action", action, batch, len(self._shown)).reshape(-1)

    def step(self, parsed: Array) -> tuple[Array, Array, Outcome]:
        round_ = self.round
        self._moves[np.arange(len(parsed)), round_.tasks[:, 0]] = self._shown[parsed]
        round_.play(self._turns.menu[parsed])
        # A task that waits for its turn has not yet paid the cost that it started with.
        paid = reward(round_.costs() - self._start * ~round_.decided, self._scale)
        rewards, self._paid = paid - self._paid, paid
        if not round_.done:
            return self.observe(), rewards, self.blank()
        outcome = self._end_slot(round_.decision())
        return self._begin_slot(), rewards, outcome


def make_interface(model: Model[Any, Any, Any], actions: str) -> Interface:
    if actions not in ACTIONS:
        raise unknown("action format", actions, ACTIONS)
    return TurnInterface(model) if actions == "discrete" else SlotInterface(model, actions)


def state_option(options: Mapping[str, Any] | None) -> Mapping[str, Any] | None:
    """The state fields that the options of ``reset`` set."""
    # Minari's DataCollector hands its own option on to the environment.
    for name in (options or {}).keys() - {"state", "minari_autoseed"}:
        raise unknown("reset option", name, ["state"])
    values = (options or {}).get("state")
    if values is None or isinstance(values, Mapping):
        return values
    if not hasattr(values, "_asdict"):
        raise InputError(f"The option 'state' is {values!r:.80}; give a dict of state fields.")
    return dict(values._asdict())
