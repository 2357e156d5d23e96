"""Episodes of a model, slot by slot, for a batch of copies in step."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mec_gym.core.configuration.parts import PartRunner
from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.model import Model
from mec_gym.core.system.outcome import completed

#: The least and the most slots that twins play at random. In between, they play one episode.
_PROBED_SLOTS = 300, 2000


class Simulation:
    """One episode a copy, fixed by the copy's seed."""

    def __init__(
        self,
        model: Model[Any, Any, Any],
        seeds: Sequence[int] | Random,
        values: Mapping[str, Any] | None = None,
    ) -> None:
        model.check_size(len(seeds))
        random = seeds if isinstance(seeds, Random) else Random(seeds)
        self.model = model
        self.slot, self.done = 0, False
        self._length = model.config.episode_steps
        self.world = model.world(random)
        self._random = random
        self._arrivals = self._channel = None
        fields = model.observation.fields
        if model.config.arrival_model and not self.world.runs_arrival_model:
            shape = next((field.shape for field in fields.values() if field.arrives), ())
            self._arrivals = PartRunner("arrival_model", model.config, random, shape)
        if getattr(model.config, "channel_model", None):
            shape = fields["gain"].shape
            self._channel = PartRunner("channel_model", model.config, random, shape)
        self.state = self._with_parts(self.world.first())
        if values:
            self.state = model.observation.with_values(self.state, values)

    def step(self, decision: Any) -> Outcome:
        return self.advance(self.model.execute(self.state, decision))

    def advance(self, outcome: Outcome) -> Outcome:
        """Go on to the slot that follows this one's outcome."""
        state = self.world.following(self.state, outcome)
        self.slot += 1
        self.state = self._with_parts(state) if self._channel or self._arrivals else state
        self.done = self.slot >= self._length
        return completed(outcome)

    def next_seeds(self) -> Array:
        """The seed of each copy's next episode, which is the same however far this one got."""
        return self._random.spawn("episode").keys

    def successor(self, values: Mapping[str, Any] | None = None) -> "Simulation":
        return Simulation(self.model, Random(self.next_seeds()), values)

    def _with_parts(self, state: Any) -> Any:
        observation = self.model.observation
        if self._channel:
            gain = self._channel.draw(self.world.distance_m)
            state = observation.with_values(state, {"gain": gain})
        lifetime = self.model.task_lifetime
        if self._arrivals and not (lifetime and self.slot >= self._length - lifetime):
            state = state._replace(**self._arrivals.draw_tasks(observation.fields))
        return state


def random_values(model: Model[Any, Any, Any], copies: int, rng: np.random.Generator) -> Array:
    """The values ``[copies, entries]`` of uniformly drawn actions."""
    options = np.hstack([[head.options] * head.size for head in model.heads()])
    values = rng.random((copies, len(options)))
    return np.where(options, np.floor(options * values), values)


def _twins_at_random(model: Model[Any, Any, Any]) -> Iterator[tuple[Any, Array]]:
    """The states and actions of two copies that play the same episodes with random actions."""
    twins, rng = Simulation(model, [0, 0]), np.random.default_rng(0)
    slots = np.clip(model.config.episode_steps, *_PROBED_SLOTS)
    for _ in range(slots if twins.world.carries_over else 0):
        yield twins.state, (values := random_values(model, 2, rng))
        twins.advance(model.play(twins.state, values))
        if twins.done:
            twins = twins.successor()


def actions_carry_over(model: Model[Any, Any, Any]) -> bool:
    """Whether an action can change a later task's cost by 1%, as far as random actions show it.

    Two copies play one episode differently, and in each slot both are asked about the same action.
    So a battery that hardly runs down does not count.
    """
    costs = (model.play(state, values[[0, 0]])["cost"] for state, values in _twins_at_random(model))
    return not all(np.allclose(one, other, rtol=0.01, atol=0) for one, other in costs)


def carried_fields(model: Model[Any, Any, Any]) -> set[str]:
    """The fields of the state that earlier actions change, such as a queue's length."""
    states = (state._asdict() for state, _ in _twins_at_random(model))
    return {name for each in states for name, both in each.items() if np.any(both[0] != both[1])}
