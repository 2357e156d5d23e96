"""The map of the cells, and the batteries."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle

from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.render import task_colours
from mec_gym.core.system.outcome import OFFLOAD
from mec_gym.models.cells.config import CellsConfig


def draw_map(
    axes: Axes, config: CellsConfig, world: Any, cell: Array, outcome: Outcome | None
) -> None:
    """Base stations, devices and uploads. A link's width shows its transmit power."""
    sites_m, devices_m = world.places.sites_m[0], world.places.devices_m[0]
    colours = np.array(task_colours(outcome, len(cell)))
    for site_m in sites_m:
        shade = 0.3 / (2 + len(sites_m) ** 0.5)
        axes.add_patch(Circle(site_m, config.radius_m, color="#777777", alpha=shade, linewidth=0))
    if outcome:
        sent = outcome["mode"] == OFFLOAD
        links = list(np.stack([devices_m[sent], sites_m[cell[sent]]], axis=1))
        widths = 0.4 + 1.6 * np.sqrt(outcome["power_w"][sent] / config.max_power_w)
        axes.add_collection(LineCollection(links, colors=colours[sent], linewidths=widths))
    size = min(90, 1500 / len(sites_m))
    axes.scatter(sites_m[:, 0], sites_m[:, 1], s=size, c="#333333", marker="^", zorder=3)
    axes.scatter(devices_m[:, 0], devices_m[:, 1], s=min(40, 4000 / len(cell)), c=colours, zorder=4)
    for k, position in enumerate(devices_m) if len(cell) <= 20 else ():
        axes.annotate(str(k), position, (3, 3), textcoords="offset points", fontsize="x-small")
    axes.set(xlabel="east (m)", ylabel="north (m)")
    axes.set_aspect("equal", "datalim")


def draw_batteries(axes: Axes, config: CellsConfig, state: Any, outcome: Outcome | None) -> None:
    charge = 100 * state.battery_j / config.battery_capacity_j
    axes.bar(np.arange(len(charge)), charge, color=task_colours(outcome, len(charge)))
    axes.set(ylim=(0, 100), xlabel="device", ylabel="battery (%)")
    axes.locator_params(axis="x", integer=True)
