"""A chart as data. `drawing` draws it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike


@dataclass
class Panel:
    """One chart. Both labels give their unit.

    Bars of the kind ``bar`` stand side by side. Those of the kind ``rows`` lie one below the other:
    their x values are the rows' names, and the series of one row are stacked.
    """

    x_label: str
    y_label: str
    #: For each label, its x and y values.
    series: Mapping[str, tuple[ArrayLike, ArrayLike]]
    title: str = ""
    kind: Literal["line", "bar", "rows"] = "line"
    #: Which axes are logarithmic: "", "x", "y" or "xy".
    log: str = ""
    #: For some series, the low and the high ends of a band or of error bars.
    bands: Mapping[str, tuple[ArrayLike, ArrayLike]] = field(default_factory=dict)
    #: For each label, the y of a flat line.
    levels: Mapping[str, float] = field(default_factory=dict)

    @property
    def labels(self) -> list[str]:
        return [*self.series, *self.levels]

    def points(self) -> Iterator[dict[str, Any]]:
        """Its numbers, as the rows of a CSV file. A flat line has no x."""
        flat = {label: ([None], [y]) for label, y in self.levels.items()}
        for label, own in {**self.series, **flat}.items():
            columns = [np.asarray(each).tolist() for each in (*own, *self.bands.get(label, ()))]
            for x, y, *ends in zip(*columns, strict=True):
                point = {"x_axis": self.x_label, "x": x, "y_axis": self.y_label, "y": y}
                band = dict(zip(("low", "high"), ends, strict=False))
                yield {"panel": self.title, "series": label, **point, **band}
