"""The map of both models' pictures."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mec_gym.extend import DROP, LOCAL, NO_TASK, OFFLOAD, Array, Outcome, mode_legend, task_colours

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw_map(
    figure: "Figure", world: Any, state: Any, outcome: Outcome | None, server: Array
) -> tuple["Axes", "Axes"]:
    """The paths, and a line from each device to its `server`, which is −1 for none.

    Returns the map's axes, and empty ones beside them.
    """
    axes, beside = figure.subplots(1, 2, width_ratios=(5, 4))
    colours = task_colours(outcome, len(server))
    trail_m = np.array(world.trail)[: -1 if outcome else None]  # the world is a slot ahead
    axes.plot(trail_m[..., 0], trail_m[..., 1], ":", color="#777777", lw=1, zorder=0)
    for n in np.flatnonzero(server >= 0):
        ends_m = np.array([state.device_m[n], state.site_m[server[n]]])
        axes.plot(*ends_m.T, color=colours[n], lw=1.2, zorder=1)
    axes.scatter(*state.site_m.T, s=12, c="#333333", marker="s")
    for half_m in np.array([-0.5, 0.5]) * world.config.spacing_m:  # so that a film stands still
        axes.update_datalim(state.site_m + half_m)
    for m, site_m in enumerate(state.site_m if len(state.site_m) <= 25 else ()):
        box = {"boxstyle": "round,pad=0.2", "color": "#333333"}
        axes.annotate(str(m), site_m, ha="center", va="center", color="w", size=7, bbox=box)
    axes.scatter(*state.device_m.T, s=min(40, 1500 / len(server)), c=colours, zorder=4)
    axes.set(aspect="equal", adjustable="datalim", xlabel="east (m)", ylabel="north (m)")
    beside.locator_params("x", integer=True, min_n_ticks=1)
    mode_legend(figure, (NO_TASK, LOCAL, OFFLOAD, DROP))
    return axes, beside
