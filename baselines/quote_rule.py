"""``quote-rule``: take the action with the least cost plus priced resource use.

It is ``feature-rule`` for the ``assisted`` track, with one constant price a resource. With all
prices at 0 it is also what that track's untrained network does, so what an agent gains over it is
what the agent has learned.
"""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from baselines.catalog import Catalog
from baselines.feature_rule import too_slow, turns_of
from baselines.knobs import Knob, Tuning
from mec_gym.core.system.assisted import ActionCostTurns
from mec_gym.core.system.model import Model
from mec_gym.core.system.turns import Round


def add_quote_rule(
    catalog: Catalog,
    env: str,
    turns_type: type[ActionCostTurns[Any, Any]],
    limits: Sequence[float],
    slot_us: Callable[[Model[Any, Any, Any]], float],
    remedy: str,
) -> None:
    """Add the rule to a catalogue. Each resource's price is an option, tuned within ± its limit.

    `slot_us` estimates the rule's time for a slot, and `remedy` is what to use where that is too
    long.
    """
    options = [f"{use}_price" for use in turns_type.uses]

    def algorithm(config: Any, state: Any, **prices: float) -> Any:
        """Task by task, the action with the least cost plus priced resource use."""
        turns, _ = turns_of(env, config, turns_type.version)
        round_, weights = Round(turns, state), np.array([prices.get(name, 0.0) for name in options])
        while not round_.settled:
            actions = round_.features()[:, len(turns_type.context) :]
            actions = actions.reshape(len(actions), len(turns.menu), -1)
            scores = np.sinh(actions[..., 0]) + actions[..., 1:] @ weights
            round_.play(turns.menu[scores.argmin(axis=1)])
        return round_.draft

    given = list(inspect.signature(algorithm).parameters.values())[:2]
    priced = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=0.0) for name in options
    ]
    signature = inspect.Signature(given + priced)
    vars(algorithm).update(__signature__=signature, rule=turns_type.rule, track=turns_type.track)
    knobs = {name: Knob(-limit, limit) for name, limit in zip(options, limits, strict=True)}
    tuning = Tuning(knobs, slot_us, task_by_task=True, budget=3)
    catalog.insert("quote-rule", algorithm, tuning, too_slow(env, tuning, remedy))
