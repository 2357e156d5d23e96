"""The copies of a batch, in *shards*: groups of copies that are all at the same step.

A model's `World` cannot be split. So a copy that is reset alone moves to a new shard, while the old
shard goes on simulating its place and discards the results. A shard ends with its episode or with
its last live copy, so there are never more shards than copies.
"""

import copy
import math
import secrets
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from mec_gym.core.interface import RESET_FIRST, Interface
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.threads import in_threads

Seeds = Sequence[int | None]


class _Shard:
    def __init__(self, interface: Interface, copies: Array, live: Array, limit: float) -> None:
        self.interface = interface
        #: The copy of the batch at each place, and whether it still is there.
        self.copies, self.live = copies, live
        self._limit = limit
        each = interface.envs_per_copy
        self._indices: Array | slice = slice(copies[0] * each, (copies[-1] + 1) * each)
        if copies[-1] - copies[0] >= len(copies):
            self._indices = (copies[:, None] * each + np.arange(each)).ravel()
        self.steps, self.terminated, self.truncated = 0, False, False

    def auto_reset(self) -> Array:
        """A reset without seeds or state values."""
        self.steps, self.terminated, self.truncated = 0, False, False
        return self.interface.reset(None, None)

    def step(self, parsed: Array) -> tuple[Array, Array, Outcome]:
        interface = self.interface
        result = interface.step(parsed[self._indices])
        self.steps += 1
        self.terminated = interface.terminated
        self.truncated = interface.simulation.done or self.steps >= self._limit
        return result


def _fork(interface: Interface) -> Interface:
    """An independent duplicate of a running interface, which shares only the model."""
    model = interface.model
    return copy.deepcopy(interface, {id(kept): kept for kept in (model, model.config, model.turns)})


class Shards:
    """Steps and resets all shards. Results have one entry a sub-environment, in order.

    Args:
        interface: One that was never reset, for each shard to start from.
        pieces: How many shards hold the copies while all are at the same step.
        threads: Up to this many shards run side by side.
        limit: The steps after which an episode is truncated at the latest.
        flat: Each task is a sub-environment, so its outcome has no axis of tasks.
    """

    def __init__(
        self, interface: Interface, copies: int, pieces: int, threads: int, limit: float, flat: bool
    ) -> None:
        self.copies, self.envs_per_copy = copies, interface.envs_per_copy
        self.num_envs = copies * self.envs_per_copy
        #: The seed that each copy was last given.
        self.seeds: list[int | None] = [None] * copies
        #: Each copy's ``np_random``, made when it is first asked for after a seeding.
        self.generators: dict[int, np.random.Generator] = {}
        #: Some episode has ended and waits for its reset.
        self.ending = False
        self._interface, self._pieces, self._threads = interface, pieces, threads
        self._limit, self._flat = limit, flat
        self._shards: list[_Shard] = []
        #: Each copy's place among those of all shards, or None while all are in step.
        self._places: Array | None = None
        self._blank: Outcome | None = None

    def discard_outcomes(self) -> None:
        """Promise, before the first reset, that nobody will keep or change a step's outcome."""
        self._interface.outcome_is_read = False

    def check_started(self, chosen: Array) -> None:
        """A reset of some copies shows the others too, so they must have begun."""
        if not chosen.all():
            self._running()

    def _running(self) -> list[_Shard]:
        if not self._shards:
            raise ResetNeeded(RESET_FIRST)
        return self._shards

    def join(self, parts: Sequence[Array]) -> Array:
        """Join the shards' arrays, which have an entry a copy or a sub-environment, in order."""
        whole = parts[0] if len(parts) == 1 else np.concatenate(parts)
        if self._places is None:
            return whole
        width = len(parts[0]) // len(self._shards[0].copies)
        return whole[(self._places[:, None] * width + np.arange(width)).ravel()]

    def gather(self, ask: Callable[[Interface], Array]) -> Array:
        return self.join([ask(shard.interface) for shard in self._running()])

    def each(self, name: str) -> Array:
        """Each sub-environment's ``terminated``, ``truncated``, or ``steps`` since its reset."""
        shards = self._running()
        if self._places is None:
            return np.full(self.num_envs, getattr(shards[0], name))
        values = np.repeat([getattr(s, name) for s in shards], [len(s.copies) for s in shards])
        return values[self._places].repeat(self.envs_per_copy)

    def ended(self) -> Array:
        """Whether each copy waits for its reset."""
        return (self.each("terminated") | self.each("truncated"))[:: self.envs_per_copy]

    def interfaces(self) -> list[Interface]:
        return [shard.interface for shard in self._running()]

    def blank(self) -> Outcome:
        """The outcome in which no task ran."""
        if self._blank is None:
            self._blank = {
                name: (values[0, :1] if self._flat else values[:1]).repeat(self.num_envs, axis=0)
                for name, values in self._running()[0].interface.blank().items()
            }
        return {name: values.copy() for name, values in self._blank.items()}

    def step(self, actions: Any) -> tuple[Array, Array, Outcome]:
        """The observations, rewards and outcome. A copy that waits for its reset stands still."""
        shards = self._running()
        parsed = self._interface.parse(actions, (self.num_envs,))
        if len(shards) == 1 and self._places is None and not self.ending:
            result = shards[0].step(parsed)
            self.ending = shards[0].terminated or shards[0].truncated
            return result
        run = in_threads if len(shards) <= self._threads else map
        steps = run(lambda shard: self._step(shard, parsed), shards)
        observations, rewards, outcomes = zip(*steps, strict=True)
        self.ending = any(shard.terminated or shard.truncated for shard in shards)
        outcome = {name: self.join([part[name] for part in outcomes]) for name in outcomes[0]}
        return self.join(observations), self.join(rewards), outcome

    def _step(self, shard: _Shard, parsed: Array) -> tuple[Array, Array, Outcome]:
        if not (shard.terminated or shard.truncated):
            return shard.step(parsed)
        count = len(shard.copies) * self.envs_per_copy
        outcome = {name: values[:count] for name, values in self.blank().items()}
        return shard.interface.observe(), np.zeros(count), outcome

    def reset_ended(self) -> Array:
        """Reset the copies that wait for it, which is all of them while they are in step."""
        if self._places is not None:
            return self.reset(self.ended())
        self.ending = False
        return self.join([shard.auto_reset() for shard in self._shards])

    def reset(
        self, chosen: Array, seeds: Seeds | None = None, values: Mapping[str, Array] | None = None
    ) -> Array:
        """Reset the chosen copies. Seeds and checked state values have an entry for every copy."""
        if self._shards and self._places is None and not (seeds or values) and chosen.all():
            return self.reset_ended()
        given = self._given(chosen, seeds)
        keys, unseeded = np.zeros(self.copies, np.uint64), chosen.copy()
        keys[list(given)] = np.array([seed % 2**64 for seed in given.values()], np.uint64)
        unseeded[list(given)] = False
        fresh, shards = chosen.copy(), []
        for shard in self._shards:
            interface, copies = shard.interface, shard.copies
            plain, stays = shard.live & unseeded[copies], shard.live & ~chosen[copies]
            if plain.any() and interface.between_slots and not values:
                branch = _fork(interface) if stays.any() else interface
                shards.append(_Shard(branch, copies, plain, self._limit))
                shards[-1].auto_reset()
                fresh[copies[plain]] = False
            elif plain.any():
                keys[copies[plain]] = interface.simulation.next_seeds()[plain]
            if stays.any():
                shards.append(copy.copy(shard))
                shards[-1].live = stays
        self._arrange(shards + self._start(np.flatnonzero(fresh), keys, values or {}), fresh.all())
        for index, seed in given.items():
            self.seeds[index] = seed
            self.generators.pop(index, None)
        return self.gather(lambda interface: interface.observe())

    def _given(self, chosen: Array, seeds: Seeds | None) -> dict[int, int]:
        """The seeds of the chosen copies that have one. A copy's first is random by default."""
        first, given = secrets.randbits(63), {}
        for index in np.flatnonzero(chosen).tolist():
            seed = seeds[index] if seeds else None
            if seed is not None or self.seeds[index] is None:
                given[index] = first + index if seed is None else seed
        return given

    def _start(self, fresh: Array, keys: Array, values: Mapping[str, Array]) -> list[_Shard]:
        pieces, shards = math.ceil(len(fresh) * self._pieces / self.copies), []
        for copies in np.array_split(fresh, pieces) if pieces else ():
            interface = copy.copy(self._interface)
            interface.reset(keys[copies].tolist(), {name: v[copies] for name, v in values.items()})
            shards.append(_Shard(interface, copies, np.ones(len(copies), bool), self._limit))
        return shards

    def _arrange(self, shards: list[_Shard], in_step: bool | np.bool_) -> None:
        self._shards, self._places = shards, None
        self.ending = any(shard.terminated or shard.truncated for shard in shards)
        if not in_step:
            live = np.concatenate([shard.live for shard in shards])
            self._places = np.zeros(self.copies, np.int64)
            self._places[np.concatenate([s.copies for s in shards])[live]] = np.flatnonzero(live)
