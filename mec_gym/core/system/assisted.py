"""The ``assisted`` track: features that end with each action's cost and resource use.

An action's cost is what it adds to the slot's estimated total cost. What is left to learn is the
price of the resources that it takes away from later tasks.
"""

import math
from typing import ClassVar, TypeVar

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.system.turns import System, Turns

S = TypeVar("S")
D = TypeVar("D")

_COST = {"charge": "asinh of the action's cost, in units of `cost_scale` / tasks"}


@kernel
def scaled_cost(cost: float, unit: float) -> float:
    """A cost as a feature: about cost / unit if small, and logarithmic for a failure's penalty."""
    return math.asinh(cost / unit)


class ActionCostTurns(Turns[S, D]):
    """A task view with features for each action, so their number follows ``action_levels``."""

    track = "assisted"
    #: The names and meanings of the features before those of the actions.
    context: ClassVar[dict[str, str]]
    #: Those of each action's resource use, which follow its cost.
    uses: ClassVar[dict[str, str]]

    def __init__(self, model: System[S, D]) -> None:
        super().__init__(model)
        self.unit = model.config.cost_scale / model.n_tasks
        self._name_features(self.context, _COST | self.uses)
