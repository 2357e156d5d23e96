"""Turns whose features end with a *quote* for each move: its charge, and what it uses up.

The charge is minus the reward that the move would get in the task view. What is left to learn is
the price of what it uses, which the later turns pay.
"""

import math
from typing import ClassVar, TypeVar

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.system.turns import System, Turns

S = TypeVar("S")
D = TypeVar("D")

_COST = {"charge": "asinh of what the move adds to the cost, in units of `cost_scale` / tasks"}


@kernel
def scaled_cost(cost: float, unit: float) -> float:
    """It is near the charge itself for small ones, and keeps a failure's within bounds."""
    return math.asinh(cost / unit)


class ActionCostTurns(Turns[S, D]):
    """The moves, and so the features, follow ``action_levels``."""

    track = "assisted"
    #: The names and meanings of the features before the quotes.
    context: ClassVar[dict[str, str]]
    #: Those of each quote, after its charge.
    uses: ClassVar[dict[str, str]]

    def __init__(self, model: System[S, D]) -> None:
        super().__init__(model)
        self.unit = model.config.cost_scale / model.n_tasks
        self._name_features(self.context, _COST | self.uses)
