"""The wiring that the shipped models share."""

import pkgutil
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.model import C, D, Model, S, World
from mec_gym.core.system.outcome import columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class CompiledModel(Model[C, S, D]):
    """A model whose work is done by the kernels in its folder, which take ``params`` first."""

    world_type: Callable[..., World[S]]
    #: The module with ``decode`` and ``encode``.
    encoding: Any
    #: The module with ``execute``, which returns an array of task records.
    dynamics: Any

    def __init__(self, config: C) -> None:
        super().__init__(config)
        # A weighted sum of latency and energy has the unit of the part whose weight is 1.
        if hasattr(config, "latency_weight") and hasattr(config, "energy_weight"):
            self.cost_unit = (
                "s" if config.latency_weight == 1 else "J" * (config.energy_weight == 1)
            )

    def world(self, random: Random) -> World[S]:
        return self.world_type(self.config, random)

    def decode(self, state: S, values: Array) -> D:
        decision: D = self.encoding.decode(self.params, state, values)
        return decision

    def encode(self, state: S, decision: D) -> Array:
        return self.encoding.encode(self.params, state, decision)

    def execute(self, state: S, decision: D) -> Outcome:
        return columns(self.dynamics.execute(self.params, state, decision))

    def draw(self, figure: "Figure", world: World[S], state: S, outcome: Outcome | None) -> None:
        # The folder's picture is imported only now, since matplotlib is slow to load.
        draw = pkgutil.resolve_name(f"{self.dynamics.__package__}.picture:draw")
        draw(figure, self.config, world, state, outcome)
