"""Showing a model's picture, as an array or in a window."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mec_gym.core.interface import Interface
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.model import first_copy
from mec_gym.core.system.outcome import DROP, LOCAL, NO_TASK, OFFLOAD
from mec_gym.errors import unknown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RENDER_MODES = ["rgb_array", "human"]
METADATA: dict[str, Any] = {"render_modes": RENDER_MODES, "render_fps": 4}
MODE_COLOURS = {NO_TASK: "#c8c8c8", LOCAL: "#009e73", OFFLOAD: "#0072b2", DROP: "#d55e00"}
MODE_LABELS = {NO_TASK: "idle", LOCAL: "local", OFFLOAD: "offloaded", DROP: "failed"}
_FIGURE: dict[str, Any] = {"figsize": (8, 4), "dpi": 100, "layout": "constrained"}


def task_colours(outcome: Outcome | None, n_tasks: int) -> list[str]:
    """Colour the tasks of a picture by what became of them.

    Args:
        outcome: One copy's, as `Model.draw` gets it.
        n_tasks: The number of tasks.

    Returns:
        One colour a task: local, offloaded, failed or idle.

    Examples:
        >>> task_colours({"mode": np.array([1, 2]), "failed": np.array([False, True])}, 2)
        ['#009e73', '#d55e00']
    """
    if outcome is None:
        return [MODE_COLOURS[NO_TASK]] * n_tasks
    return [
        MODE_COLOURS[mode] for mode in np.where(outcome.get("failed", False), DROP, outcome["mode"])
    ]


def mode_legend(figure: "Figure", modes: tuple[int, ...] = (LOCAL, OFFLOAD, DROP)) -> None:
    """Explain the `task_colours` below a picture.

    Args:
        figure: The one that `Model.draw` gets.
        modes: Those to list. ``DROP`` stands for every failure.

    Examples:
        >>> from matplotlib.figure import Figure
        >>> mode_legend(Figure(layout="constrained"), (LOCAL, OFFLOAD))
    """
    from matplotlib.patches import Patch

    handles = [Patch(color=MODE_COLOURS[mode], label=MODE_LABELS[mode]) for mode in modes]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(modes), frameon=False)


class Screen:
    """Owns the window of the ``human`` mode. Copies and pickles leave the window behind."""

    def __init__(self, mode: str | None) -> None:
        if mode is not None and mode not in RENDER_MODES:
            raise unknown("render_mode", mode, RENDER_MODES)
        self._mode = mode
        self._window: Figure | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_window": None}

    def show(self, interface: Interface) -> Array | None:
        if self._mode == "rgb_array":
            from matplotlib.backends.backend_agg import FigureCanvasAgg
            from matplotlib.figure import Figure

            canvas = FigureCanvasAgg(Figure(**_FIGURE))
            _draw(canvas.figure, interface)
            canvas.draw()
            return np.asarray(canvas.buffer_rgba())[:, :, :3].copy()
        if self._mode == "human":
            from matplotlib import pyplot

            self._window = self._window or pyplot.figure(**_FIGURE)
            self._window.clear()
            _draw(self._window, interface)
            if self._window.canvas.required_interactive_framework:
                pyplot.pause(1 / METADATA["render_fps"])
        return None

    def close(self) -> None:
        if self._window is not None:
            from matplotlib import pyplot

            pyplot.close(self._window)
            self._window = None


def _draw(figure: "Figure", interface: Interface) -> None:
    from matplotlib.ticker import EngFormatter

    simulation, model = interface.simulation, interface.model
    if interface.last is None:
        model.draw(figure, simulation.world, first_copy(simulation.state), None)
        figure.suptitle(f"{model.name}, before the first slot")
        return
    state, outcome = interface.last
    outcome = {name: values[0] for name, values in outcome.items()}
    model.draw(figure, simulation.world, first_copy(state), outcome)
    cost = outcome["cost"].sum()
    result = f"cost {cost:.3g}"
    if measure := model.measure:
        show = EngFormatter(measure.unit, 2) if measure.unit else "{:.3g}".format
        result = f"{measure.name} {show(measure.factor * cost)}"
    figure.suptitle(f"{model.name}, slot {simulation.slot}: {result}")
