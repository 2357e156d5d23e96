"""Parameters and presets."""

from typing import Any, ClassVar

from mec_gym.core.configuration.parameters import count, number
from mec_gym.models.cells.config import PAPER, CellsConfig


class MultiCellConfig(CellsConfig):
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "standard": {},
        "paper": {**PAPER, "n_channels": 10, "interference_limit_w": 1e-12},
    }
    ours_in_paper: ClassVar[tuple[str, ...]] = ("interference_limit_w",)
    overridden: ClassVar[dict[str, str]] = CellsConfig.overridden | {"sites": "area_m"}

    devices_per_cell: int = count(6, "Devices in a cell", ours=True)
    channel_bandwidth_hz: float = number(1e6, "Hz", "Bandwidth of a channel", ours=True)
    n_cells: int = count(3, "Small cells")
    n_channels: int = count(4, "Channels, which every cell reuses", ours=True)
    area_m: float = number(500, "m", "Side of the square that holds the cells", ours=True)
    interference_limit_w: float | None = number(
        None, "W", "Most interference at a base station on a channel", ours=True
    )

    @property
    def cost_scale(self) -> float:
        """Five slots of local tasks: about what the collisions of an untrained agent cost."""
        return 5 * super().cost_scale
