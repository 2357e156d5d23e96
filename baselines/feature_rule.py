"""``feature-rule``: a few lines on the agents' own features, in place of their network.

A rule takes the features of the tasks whose turn it is, by name, and proposes a score and levels
for each choice. The allowed choice with the highest score is taken. What an agent gains over the
rule is what the agent has learned.
"""

import functools
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from baselines.catalog import Algorithm
from baselines.knobs import Tuning
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.turns import Round, Turns
from mec_gym.registry import make_model, model_type

Features = Mapping[str, Array]
#: A choice's score and then its levels. Each is a number, or one for each task.
Proposal = tuple[Array | float, ...]
#: One proposal for each choice, in their order. Of equal scores, the first wins.
Proposals = Sequence[Proposal]
#: A choice that is taken only if no other is allowed.
LAST_RESORT: Proposal = (-1e9,)

_SLOWEST_US = 1e7


@kernel
def _moves(proposals: Array, masks: Array, menu: Array) -> Array:
    """Each task's allowed choice with the highest score, at the nearest discrete levels.

    `proposals` is ``[tasks, choices, 1 + levels]``, and the result ``[tasks, 1 + levels]``.
    """
    moves = np.empty((len(proposals), menu.shape[1]))
    for task in range(len(proposals)):
        best, picked = (-math.inf, -math.inf), len(menu) - 1
        for move in range(len(menu)):
            choice, distance = int(menu[move, 0]), 0.0
            for level in range(1, menu.shape[1]):
                distance += abs(menu[move, level] - proposals[task, choice, level])
            if masks[task, move] and (proposals[task, choice, 0], -distance) > best:
                best, picked = (proposals[task, choice, 0], -distance), move
        moves[task] = menu[picked]
    return moves


@functools.lru_cache(maxsize=32)
def turns_of(env: str, config: Any, version: int) -> tuple[Turns[Any, Any], tuple[str, ...]]:
    turns = make_model(env, config=config, turns_version=version).turns
    return turns, turns.feature_names


def on_turns(env: str, version: int = 1) -> Callable[[Callable[..., Proposals]], Algorithm]:
    """Make ``(features, *, constants) -> proposals`` an algorithm with those options.

    `version` is that of the turns whose features the rule reads.
    """

    def decorate(rule: Callable[..., Proposals]) -> Algorithm:
        @functools.wraps(rule)
        def algorithm(config: Any, state: Any, **constants: float) -> Any:
            turns, names = turns_of(env, config, version)
            round_ = Round(turns, state, turns.simultaneous)
            while not round_.settled:
                features = dict(zip(names, round_.features().T, strict=True))
                proposals = np.zeros((round_.tasks.size, turns.n_choices, turns.menu.shape[1]))
                for choice, proposal in enumerate(rule(features, **constants)):
                    for column, values in enumerate(proposal):
                        proposals[:, choice, column] = values
                round_.play(_moves(proposals, round_.masks(), turns.menu))
            return round_.draft

        outer = list(inspect.signature(algorithm, follow_wrapped=False).parameters.values())
        inner = list(inspect.signature(rule).parameters.values())
        turns_type = model_type(env).turns_versions()[version]
        vars(algorithm).update(
            __signature__=inspect.Signature([*outer[:2], *inner[1:]]),
            rule=turns_type.rule,
            track=turns_type.track,
        )
        return algorithm

    return decorate


def too_slow(env: str, tuning: Tuning, remedy: str) -> Callable[[Any], str | None]:
    """Refuses a size at which the turns of one slot would take more than about ten seconds."""

    def refusal(config: Any) -> str | None:
        model = make_model(env, config=config)
        if (excess := tuning.slot_us(model) / _SLOWEST_US) <= 1:
            return None
        advice = ". ".join(config.size_cause(excess) or [f"Use {remedy}."])
        return f"the turns of {model.n_tasks:,} tasks would take too long a slot. {advice}"

    return refusal
