"""Counterfactual credit: what an entity's action adds to the cost if all others keep theirs."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.axes import Actor
from mec_gym.core.system.outcome import NO_TASK

#: From observations ``[n, size]`` to the discounted cost of all later slots, ``[n]``.
Value = Callable[[Array], Array]
#: The scale of the advantages is a mean over about this many rounds.
_SCALE_ROUNDS = 50


def _changes(outcome: Outcome, before: Outcome, copies: Array) -> Array:
    """Whether each of n outcomes differs in any entry from that of its copy `before`, ``[n]``."""
    differs = [(outcome[name] != before[name][copies]).reshape(len(copies), -1) for name in outcome]
    return np.asarray(np.hstack(differs).any(axis=1))


def _trials(draft: Array, actor: Actor, own: Array, asked: Array) -> tuple[Array, Array]:
    """The draft with each `asked` sample in its entity's place, ``[n, entries]``, and its copy."""
    sample, copy, entity = asked.nonzero()
    values = draft[copy]
    values[np.arange(len(copy))[:, None], actor.columns[entity]] = own[sample, copy, entity]
    return values, copy


def added_costs(
    envs: Any, actors: Sequence[Actor], drawn: Sequence[Array], draft: Array, value: Value | None
) -> list[Array]:
    """What each sample adds to the cost of the `draft` ``[copies, entries]``, now and later.

    Args:
        envs: The training environments. Each sample counts as one of their steps, though the model
            is not asked about one that equals the draft, and the critic not about one
            of a device without a task that changes nothing in the outcome.
        actors: Who chooses.
        drawn: For each actor, its samples ``[samples, copies, entities, entries]``.
        draft: The action that the others keep.
        value: The critic, or None to leave later slots out.

    Returns:
        For each actor, ``[2, samples, copies, entities]``: the cost in this slot, and after it.
    """
    every, steps = np.arange(len(draft)), envs.steps
    outcome = envs.what_if(draft, every)
    trials, copies, asked = [draft], [every], list[Array]()
    for actor, own in zip(actors, drawn, strict=True):
        asked.append(differs := (own != draft[:, actor.columns]).any(axis=-1))
        if value and actor is actors[0] and (idle := differs & (outcome["mode"] == NO_TASK)).any():
            # The next slot follows from the state and the outcome alone.
            values, copy = _trials(draft, actor, own, idle)
            differs[idle] = _changes(envs.what_if(values, copy), outcome, copy)
        values, copy = _trials(draft, actor, own, differs)
        trials.append(values)
        copies.append(copy)
    values, rows = np.concatenate(trials), np.concatenate(copies)
    if value:
        now, following = envs.look_ahead(values, rows)
        # Many samples, such as those that change only a power, leave the same state as the draft.
        differs, later = (following != following[rows]).any(axis=1), np.zeros(len(rows))
        later[differs] = value(following[differs]) - value(following[every])[rows[differs]]
        costs = np.stack([now.sum(axis=1), later])
    else:
        costs = np.stack([envs.what_if(values, rows)["cost"].sum(axis=1), np.zeros(len(rows))])
    envs.steps = steps + 2 * len(draft) + sum(each.size for each in asked)
    parts = np.split(costs - costs[:, rows], np.cumsum([len(each) for each in copies]), axis=1)
    added = [np.zeros((2, *each.shape)) for each in asked]
    for own, each, part in zip(added, asked, parts[1:], strict=False):
        own[:, each] = part
    return added


class Advantages:
    """How far each sample's cost is below its entity's mean, for one actor.

    At first a few failures would outweigh all else, so each entity's advantages are divided by the
    root of their own spread. That favours what is mostly good over what is good on average, so it
    fades as the run goes on. All are then divided by the mean spread of many rounds: that of one
    round would shrink just the rounds that hold a rare failure.
    """

    def __init__(self) -> None:
        self._scale = 0.0

    def __call__(self, costs: Array, progress: float) -> Array:
        """The advantages of `costs`, both ``[samples, copies, entities]``."""
        below = costs.mean(axis=0) - costs
        spread = below.std(axis=0)
        if not (varies := spread > 0).any():
            return np.zeros_like(below)
        below /= (spread + 1e-6 * spread[varies].mean()) ** ((1 - progress) / 2)
        scale = below.std(axis=0)[varies].mean()
        self._scale += (scale - self._scale) / (_SCALE_ROUNDS if self._scale else 1)
        return np.asarray(below / self._scale)
