"""The nearest that a format with few actions can come to a decision.

Where tasks take turns, every action is tried on a duplicate of the decision so far. The nearest
has, in this order, no failure where the decision has none, its mode, its server or channel, and the
least relative distance from its frequency, power, share, latency and energy.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.automatic import AutomaticTurns
from mec_gym.core.system.axes import is_of_system
from mec_gym.core.system.model import Model
from mec_gym.core.system.outcome import FATE, LOCAL, completed
from mec_gym.core.system.turns import Round

_WEIGHTS = {"failed": 1e6, "mode": 1e4, "failure": 0, "cost": 0}
_INDEX_WEIGHT = 100
#: A continuous level is searched on these steps around the best so far, each time five times finer.
_OFFSETS, _REFINEMENTS = np.linspace(-1, 1, 11), 4


def nearest_levels(model: Model[Any, Any, Any], state: Any, values: Array) -> Array:
    """The values with each level on a step of the ``multidiscrete`` format.

    A level goes to its nearest step, unless fewer tasks fail with a head's levels all rounded down
    or all up, as where they share a limit.
    """
    heads, steps = model.heads(), model.config.action_levels - 1
    parts = np.split(values, np.cumsum([head.size for head in heads])[:-1], axis=1)
    ways = [
        [part] if head.options else [f(part * steps) / steps for f in (np.round, np.floor, np.ceil)]
        for head, part in zip(heads, parts, strict=True)
    ]
    trials = np.array([np.hstack(choice) for choice in itertools.product(*ways)])
    failed = [completed(model.play(state, trial))["failed"] for trial in trials]
    return trials[np.sum(failed, axis=2).argmin(axis=0), np.arange(len(values))]


def _repeated(arrays: Any, count: int) -> Any:
    if isinstance(arrays, np.ndarray):
        return arrays.repeat(count, axis=0)
    return type(arrays)(*(array.repeat(count, axis=0) for array in arrays))


def _relative(got: Array, target: Array) -> Array:
    return np.asarray(abs(got - target) / np.maximum(abs(got) + abs(target), 1e-300))


def _distances(
    model: Model[Any, Any, Any], round_: Round, tasks: Array, moves: Array, wanted: Outcome
) -> Array:
    """How far each trial action's outcome is from the `wanted` one, ``[copies, trials]``.

    `tasks` is ``[copies]``, and `moves` is ``[copies, trials, 1 + levels]``.
    """
    copies, trials, _ = moves.shape
    parts = round_.state, round_.draft, round_.decided, tasks[:, None]
    state, draft, decided, turn = (_repeated(part, trials) for part in parts)
    round_.turns.apply(state, draft, decided, turn, moves.reshape(copies * trials, 1, -1))
    shared_out = {head.name for head in model.heads() if head.assigns}
    total = np.zeros((copies, trials))
    for name, values in model.execute(state, draft).items():
        if name == FATE:  # it is mostly that of older tasks
            continue
        if name in shared_out:  # how much of the resource the task holds
            got, target = (values == turn).sum(axis=1), (wanted[name] == tasks[:, None]).sum(axis=1)
        elif is_of_system(model, name, values.shape[1:]):
            got, target = values.reshape(copies, trials, -1), wanted[name].reshape(copies, 1, -1)
            total += _INDEX_WEIGHT * _relative(got.astype(float), target).sum(axis=2)
            continue
        else:
            got = values[np.arange(len(turn)), turn[:, 0]]
            target = wanted[name][range(copies), tasks]
        got, target = got.reshape(copies, trials), target[:, None]
        if name == "frequency_hz":  # beside an upload it only says whether any part stayed
            got = np.where(wanted["mode"][range(copies), tasks, None] == LOCAL, got, target)
        if name in shared_out or got.dtype.kind == "f":
            total += _WEIGHTS.get(name, 1) * _relative(got, target)
        else:
            total += _WEIGHTS.get(name, _INDEX_WEIGHT) * (got != target)
    return total


def nearest_moves(
    model: Model[Any, Any, Any], round_: Round, decision: Any, continuous: bool = False
) -> Array:
    """An action for each task whose turn it is: a discrete one, unless levels are `continuous`."""
    turns, menu = round_.turns, round_.turns.menu
    if isinstance(turns, AutomaticTurns):  # its actions are the model's own, so none need be tried
        exact = turns.moves_for(round_.state, decision, round_.tasks)
        return exact if continuous else menu[turns.rows_of(exact)]
    wanted, found = model.execute(round_.state, decision), []

    def best(tasks: Array, moves: Array) -> Array:
        distances = _distances(model, round_, tasks, moves, wanted)
        return moves[np.arange(len(tasks)), distances.argmin(axis=1)]

    for tasks in round_.tasks.T:
        move = best(tasks, np.tile(menu, (len(tasks), 1, 1)))
        for step in range(_REFINEMENTS if continuous else 0):
            for level in range(1, menu.shape[1]):
                trials = move[:, None].repeat(len(_OFFSETS), axis=1)
                trials[..., level] = (trials[..., level] + _OFFSETS / 5 ** (step + 1)).clip(0, 1)
                move = best(tasks, trials)
        found.append(move)
    return np.stack(found, axis=1).reshape(round_.tasks.size, -1)


def observed_rounds(
    model: Model[Any, Any, Any], observations: Array
) -> Iterator[tuple[Array, Round]]:
    """Rebuild the rounds behind observations of the ``discrete`` format.

    Yields the indices of the observations that are at the same turn, and their `Round`.
    """
    turns = model.turns
    end = turns.n_features + model.observation.size
    shown = observations[:, end:].reshape(len(observations), turns.n_turns, -1)[..., 1:]
    moves, taken = shown * np.maximum(turns.menu.max(axis=0), 1), (shown[..., 0] >= 0).sum(axis=1)
    for count in np.unique(taken):
        indices = np.flatnonzero(taken == count)
        state = model.observation.decode(observations[indices, turns.n_features : end])
        round_ = Round(turns, state)
        for _ in range(count):
            round_.play(turns.menu[turns.rows_of(moves[indices, round_.tasks[:, 0]])])
        yield indices, round_
