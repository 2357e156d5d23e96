"""Parameters and presets."""

from typing import Any, ClassVar

from mec_gym.models.cells.config import PAPER, CellsConfig


class SingleCellConfig(CellsConfig):
    presets: ClassVar[dict[str, dict[str, Any]]] = {"standard": {}, "paper": PAPER}
