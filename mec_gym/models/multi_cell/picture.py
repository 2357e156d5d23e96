"""The cells, who is on which channel, and the batteries."""

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from mec_gym.core.numerics.types import Outcome
from mec_gym.core.render import mode_legend, task_colours
from mec_gym.core.system.model import World
from mec_gym.core.system.outcome import OFFLOAD
from mec_gym.models.cells.picture import draw_batteries, draw_map
from mec_gym.models.multi_cell.config import MultiCellConfig
from mec_gym.models.multi_cell.types import State


def draw(
    figure: Figure, config: MultiCellConfig, world: World, state: State, outcome: Outcome | None
) -> None:
    axes = figure.subplot_mosaic([["map", "channels"], ["map", "batteries"]])
    draw_map(axes["map"], config, world, state.cell, outcome)
    channels = axes["channels"]
    grid = np.full((config.n_cells, config.n_channels, 3), 0.93)
    if outcome:
        colours = task_colours(outcome, config.n_devices)
        asking = np.flatnonzero(outcome["mode"] == OFFLOAD)
        cell, channel = state.cell[asking], outcome["channel"][asking]
        gain = state.gain[asking, cell, channel]
        # Of the devices that ask for one channel in one cell, the strongest is written last.
        senders = {(cell[i], channel[i]): i for i in np.argsort(gain)}
        for (j, n), i in senders.items():
            k = asking[i]
            grid[j, n] = to_rgb(colours[k])
            if config.n_cells <= 6 and config.n_channels <= 10:
                noise_w = config.noise_w + outcome["interference_w"][k]
                sinr_db = 10 * np.log10(outcome["power_w"][k] * gain[i] / noise_w)
                label = f"{k}: {sinr_db:.0f} dB" if config.n_channels <= 5 else str(k)
                channels.text(n, j, label, ha="center", va="center", color="w", fontsize="small")
    channels.pcolormesh(
        np.arange(config.n_channels + 1) - 0.5,
        np.arange(config.n_cells + 1) - 0.5,
        grid,
        edgecolor="w",
        linewidth=1 if max(grid.shape) <= 20 else 0,
    )
    channels.set(xlabel="channel", ylabel="cell")
    channels.locator_params(integer=True, min_n_ticks=1)
    channels.set_title("the sending device and its SINR", fontsize="small", loc="right")
    draw_batteries(axes["batteries"], config, state, outcome)
    mode_legend(figure)
