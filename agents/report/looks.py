"""The colour, marker and dashes of each series."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from mec_gym.core.render import MODE_COLOURS
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD

#: Told apart by readers with any common colour blindness.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#8c510a")
#: Their numbers share no factor with that of the colours, so 360 series all look different.
_MARKERS = "osD^vP*Xh"
_DASHES = ((), (4, 1.5), (5, 1.2, 1, 1.2), (1.2, 1.2), (7, 1.2, 1, 1.2, 1, 1.2))
_HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\")


class Look(NamedTuple):
    colour: str
    marker: str = ""
    dashes: tuple[float, ...] = ()
    hatch: str = ""

    @property
    def line(self) -> dict[str, Any]:
        """The keywords of ``plot``. Markers are hollow, so that none hides another."""
        look = {"color": self.colour, "marker": self.marker, "markerfacecolor": "none"}
        return look | {"linestyle": (0, self.dashes) if self.dashes else "-"}


def nth(n: int) -> Look:
    """Neighbours differ in marker and dashes too, for a page in greyscale."""
    kinds: Any = _COLOURS, _MARKERS, _DASHES, _HATCHES
    return Look(*(kind[n % len(kind)] for kind in kinds))


#: These look the same in every report.
_FIXED = {
    **{name: nth(n) for n, name in enumerate(("ppo", "dqn", "graph-ppo"))},
    "all-local": Look("#666666", "<", _DASHES[1]),
    "all-offload": Look("#666666", ">", _DASHES[2]),
    "random": Look("#666666", "x", _DASHES[3]),
    "local": Look(MODE_COLOURS[LOCAL], "d"),
    "offloaded": Look(MODE_COLOURS[OFFLOAD], "s", _DASHES[1], _HATCHES[1]),
    "failed": Look(MODE_COLOURS[DROP], "x", _DASHES[3], _HATCHES[3]),
}


def reference_looks(labels: Iterable[str]) -> dict[str, Look]:
    black = (Look("black", "", dashes) for dashes in _DASHES)
    return dict(zip(dict.fromkeys(labels), black, strict=False))


def looks_of(labels: Iterable[str], given: Mapping[str, Look] | None = None) -> dict[str, Look]:
    """The `given` looks, and one for each other label. Those take the free ones in their order."""
    labels = list(dict.fromkeys(labels))
    looks = {label: _FIXED[label] for label in labels if label in _FIXED} | dict(given or {})
    free = (look for look in map(nth, itertools.count()) if look not in looks.values())
    return looks | {label: next(free) for label in labels if label not in looks}
