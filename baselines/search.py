"""Baselines for any model: searches for the least cost of the present slot.

They need only a model's declarations and its ``execute``, and they take no thought for later slots.
"""

import contextlib
import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import optimize

from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.actions import Head, grid
from mec_gym.core.system.axes import Actor, Axes
from mec_gym.core.system.checks import check_finite
from mec_gym.core.system.model import Model
from mec_gym.core.system.outcome import NO_TASK
from mec_gym.core.system.simulation import Simulation
from mec_gym.errors import InputError

AnyModel = Model[Any, Any, Any]
#: Actions are tried together until their states hold about this many numbers.
_BATCH_SIZE = 2_000_000
#: Once the grid gives no more, levels move by half its step, and then by half of that, and so on.
_HALVINGS = 5
#: A search ends after this many passes over all entities with one step, if it has not before.
_MOST_PASSES = 20
#: What `improve_cheapest` decides in place of a policy.
RULE = "the model picks the cheapest of the drawn decisions, and improves it one entity at a time"
#: From states and their outcomes to the cost that each leaves for later slots, ``[n]``.
Later = Callable[[Any, Outcome], Array]


def _costs(
    model: AnyModel, state: Any, copies: Array, trials: Array, later: Later | None = None
) -> Array:
    """The costs ``[n, trials]`` of actions ``[n, trials, entries]`` in the `copies` ``[n]``."""
    rows, values = copies.repeat(trials.shape[1]), trials.reshape(-1, trials.shape[2])
    size, costs = max(_BATCH_SIZE // model.observation.size, 1), []
    for start in range(0, len(rows), size):
        part = type(state)(*(array[rows[start : start + size]] for array in state))
        outcome = model.play(part, values[start : start + size])
        costs.append(outcome["cost"].sum(axis=1) + (later(part, outcome) if later else 0))
    found = np.concatenate(costs)
    check_finite(model, {"cost": found[found != np.inf]})  # an infinite one is never chosen
    return found.reshape(trials.shape[:2])


def _start(model: AnyModel, option: int) -> Array:
    """All tasks with one option of the first head.

    They are at middle levels, and dealt out evenly over other heads' servers or channels.
    """

    def values(head: Head) -> Array:
        if head.picks or head.assigns:
            return head.options - 1 - np.arange(head.size) % max(head.options - head.assigns, 1)
        return np.full(head.size, 0 if head.options else 0.5)

    first, *others = model.heads()
    return np.concatenate([np.full(first.size, float(option)), *map(values, others)])


#: ``(actor, an entity's entries [n, entries]) -> those to try in their place [n, trials, entries]``
Neighbours = Callable[[Actor, Array], Array]


def _on_grid(levels: int, **limit: int) -> Neighbours:
    whole_grid = functools.cache(lambda heads: grid(heads, levels, **limit))

    def neighbours(actor: Actor, own: Array) -> Array:
        with contextlib.suppress(InputError):  # with too many combinations, one entry at a time
            return whole_grid(actor.heads)[None].repeat(len(own), axis=0)
        trials = []
        for entry, head in enumerate(actor.heads):
            options = grid([head], levels, most=head.options or levels)[:, 0]
            trials.append(own[:, None].repeat(len(options), axis=1))
            trials[-1][..., entry] = options
        return np.concatenate(trials, axis=1)

    return neighbours


def _nearby(step: float) -> Neighbours:
    def neighbours(actor: Actor, own: Array) -> Array:
        is_level = np.array([not head.options for head in actor.heads])
        moves = step * np.eye(len(is_level))[is_level]
        trials = own[:, None] + np.concatenate([moves, -moves])
        return np.where(is_level, trials.clip(0, 1), trials)

    return neighbours


#: ``(actor, entity, actions [n, entries]) -> the actions to try [n, trials, entries]``
Move = Callable[[Actor, int, Array], Array]


def _changes(neighbours: Neighbours, actor: Actor, entity: int, values: Array) -> Array:
    """The entity takes each of its `neighbours`."""
    own = neighbours(actor, values[:, actor.columns[entity]])
    trials = values[:, None].repeat(own.shape[1], axis=1)
    trials[..., actor.columns[entity]] = own
    return trials


def _trades(actor: Actor, entity: int, values: Array) -> Array:
    """The entity swaps one choice, or all its entries, with each later one."""
    parts = [[entry] for entry, head in enumerate(actor.heads) if head.options]
    parts += [list(range(len(actor.heads)))] * (len(actor.heads) > 1)
    swaps = list(itertools.product(actor.columns[entity + 1 :], parts))
    orders = np.tile(np.arange(values.shape[1]), (len(swaps), 1))
    for order, (other, part) in zip(orders, swaps, strict=True):
        own = actor.columns[entity, part]
        order[own], order[other[part]] = other[part], own
    return values[:, orders]


def _descend(
    model: AnyModel,
    state: Any,
    starts: list[Array],
    allowed: Array | None = None,
    later: Later | None = None,
    more: Sequence[Move] = (),
) -> Any:
    """The best decision that any of the `starts` leads to.

    `allowed` ``[copies, tasks, options]`` has the options of the first head that may be tried.
    The moves in `more` join those on the grid.
    """
    count, levels, actors = len(state[0]), model.config.action_levels, Axes(model).actors
    copies = np.arange(count).repeat(len(starts))
    values = np.hstack([start + np.zeros((count, 1)) for start in starts]).reshape(len(copies), -1)
    costs = _costs(model, state, copies, values[:, None], later)[:, 0]
    finer = (_nearby(0.5**halving / (levels - 1)) for halving in range(1, 1 + _HALVINGS))
    # A network that prices later slots takes far longer than the model, so it gets fewer trials.
    near = (_on_grid(levels, most=32), next(finer)) if later else (_on_grid(levels), *finer)
    stages: list[list[Move]] = [[functools.partial(_changes, each)] for each in near]
    stages[0] += more
    for moves in stages:
        rows = np.arange(len(values))
        for _ in range(_MOST_PASSES):
            before = costs[rows]
            for move, actor in itertools.product(moves, actors):
                for entity, columns in enumerate(actor.columns):
                    trials = move(actor, entity, values[rows])
                    valid = np.ones(trials.shape[:2], bool)
                    if allowed is not None and (task := columns[0]) < model.n_tasks:
                        valid = allowed[copies[rows, None], task, trials[..., task].astype(int)]
                        trials, valid = trials[:, valid.any(axis=0)], valid[:, valid.any(axis=0)]
                    if not trials.size:
                        continue
                    found = np.where(
                        valid, _costs(model, state, copies[rows], trials, later), np.inf
                    )
                    best, least = found.argmin(axis=1), found.min(axis=1)
                    better = least < costs[rows]
                    values[rows[better]], costs[rows[better]] = (
                        trials[better, best[better]],
                        least[better],
                    )
            if not len(rows := rows[costs[rows] < before]):
                break
    best = costs.reshape(count, -1).argmin(axis=1)
    return model.decode(state, values.reshape(count, len(starts), -1)[np.arange(count), best])


def slot_search(model: AnyModel, state: Any, *guesses: Any) -> Any:
    """Change one device's decision at a time, while the slot's cost falls.

    Each device, each other entity that chooses, and the system in turn tries all its choices with
    a grid of levels. Then the levels are refined. The search starts once with all tasks in each
    mode, and from each decision in `guesses`. The best end wins.
    """
    first = model.heads()[0]
    modes = range(1 if first.picks else first.options or 1)
    starts = [_start(model, mode) for mode in modes]
    return _descend(model, state, starts + [model.encode(state, each) for each in guesses])


def improve_cheapest(model: AnyModel, state: Any, decisions: list[Any], later: Later | None) -> Any:
    """Take the cheapest of each copy's `decisions`, and improve it as `slot_search` does.

    Without a price for `later` slots, which is slow, an entity may also trade with another. Two
    devices then swap their channels, say, where neither could move alone.
    """
    values = np.stack([model.encode(state, each) for each in decisions], axis=1)
    copies = np.arange(len(values))
    cheapest = _costs(model, state, copies, values, later).argmin(axis=1)
    more = [] if later else [_trades]
    return _descend(model, state, [values[copies, cheapest]], later=later, more=more)


def _modes(model: AnyModel, state: Any) -> Array:
    """Each task's mode under each option of the first head, ``[copies, tasks, options]``."""
    starts = (_start(model, option) for option in range(model.heads()[0].options))
    return np.dstack([model.play(state, np.tile(s, (len(state[0]), 1)))["mode"] for s in starts])


def option_for(model: AnyModel, mode: int) -> int | None:
    """The option of the first head that puts most tasks in this mode, if each has one that does."""
    if not model.heads()[0].options:
        return None
    modes = _modes(model, Simulation(model, range(8)).state)
    gives, has_task = modes == mode, (modes != NO_TASK).any(axis=2)
    if not (gives.any() and gives.any(axis=2)[has_task].all()):
        return None
    return int(gives.sum(axis=(0, 1)).argmax())


def all_in_mode(model: AnyModel, state: Any, mode: int) -> Any:
    """Every task takes this mode, and `slot_search` finds the rest of the decision.

    Several options of the first head may give the mode, as where it picks the server. The tasks
    then start dealt out evenly over those, and the search chooses among them too.
    """
    usual = option_for(model, mode) or 0
    allowed = _modes(model, state) == mode
    allowed[..., usual] |= ~allowed.any(axis=2)  # as for a device without a task
    # Task k takes the k-th of its options, counting round and round.
    places = np.arange(model.n_tasks) % allowed.sum(axis=2)
    start = np.tile(_start(model, usual), (len(allowed), 1))
    start[:, : model.n_tasks] = (allowed.cumsum(axis=2) > places[..., None]).argmax(axis=2)
    return _descend(model, state, [start], allowed)


def evolution(
    model: AnyModel, state: Any, rng: np.random.Generator, population: int, generations: int
) -> Any:
    """SciPy's differential evolution over the whole action, for each slot.

    Storn and Price, "Differential Evolution: A Simple and Efficient Heuristic for Global
    Optimization over Continuous Spaces". A choice is a gene cut into equal bins, as in the
    ``continuous`` format. The first population is random, but for one member with all tasks in
    each mode.
    """
    population = Parameter("count", limits=(5, 1e5)).validate("population", population)
    generations = Parameter("count", limits=(1, 1e6)).validate("generations", generations)
    heads = model.heads()
    options = np.repeat([head.options for head in heads], [head.size for head in heads])
    starts = np.array([_start(model, mode) for mode in range(heads[0].options or 1)])[:population]

    def values(genes: Array) -> Array:
        return np.where(options, np.minimum(np.floor(genes * options), options - 1), genes)

    def costs(genes: Array, copy: int) -> Array:
        trials = values(genes.T.reshape(1, -1, len(options)))
        return np.asarray(_costs(model, state, np.array([copy]), trials)[0])

    found = []
    for copy in range(len(state[0])):
        first = rng.random((population, len(options)))
        first[: len(starts)] = np.where(options, (starts + 0.5) / np.maximum(options, 1), starts)
        result = optimize.differential_evolution(
            costs,
            [(0, 1)] * len(options),
            (copy,),
            maxiter=generations,
            tol=0,
            seed=rng,
            polish=False,
            init=first,
            updating="deferred",
            vectorized=True,
        )
        found.append(values(result.x))
    return model.decode(state, np.array(found))
