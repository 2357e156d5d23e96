"""The cell, how near each task comes to its deadline, and the batteries."""

import numpy as np
from matplotlib.figure import Figure

from mec_gym.core.numerics.types import Outcome
from mec_gym.core.render import mode_legend, task_colours
from mec_gym.core.system.model import World
from mec_gym.models.cells.picture import draw_batteries, draw_map
from mec_gym.models.single_cell.config import SingleCellConfig
from mec_gym.models.single_cell.types import State


def draw(
    figure: Figure, config: SingleCellConfig, world: World, state: State, outcome: Outcome | None
) -> None:
    axes = figure.subplot_mosaic([["map", "latency"], ["map", "batteries"]])
    devices = np.arange(config.n_devices)
    draw_map(axes["map"], config, world, np.zeros_like(devices), outcome)
    latency = axes["latency"]
    latency.bar(devices, state.deadline_s, fill=False, edgecolor="#777777")
    if outcome:
        latency.bar(devices, outcome["latency_s"], color=task_colours(outcome, len(devices)))
    latency.set(ylabel="latency (s)", xticks=[])
    latency.set_title("the outline is the deadline", fontsize="small", loc="right")
    draw_batteries(axes["batteries"], config, state, outcome)
    mode_legend(figure)
