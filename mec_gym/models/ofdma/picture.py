"""The subcarrier grid, and each user's part of its task and of the server."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mec_gym.core.numerics.types import Outcome
from mec_gym.core.render import MODE_COLOURS, mode_legend, task_colours
from mec_gym.core.system.model import World
from mec_gym.core.system.outcome import DROP, LOCAL
from mec_gym.models.ofdma.config import OFDMAConfig
from mec_gym.models.ofdma.types import NOBODY, State


def draw(
    figure: Figure, config: OFDMAConfig, world: World, state: State, outcome: Outcome | None
) -> None:
    grid, split, server = figure.subplots(1, 3, sharey=True, width_ratios=(4.5, 1, 1))
    snr_db = 10 * np.log10(state.power_w[:, None] * state.gain / config.noise_w)
    image = grid.imshow(snr_db, cmap="Greys_r", aspect="auto", alpha=0.75, interpolation="nearest")
    figure.colorbar(image, ax=grid, label="SNR (dB)", pad=0.02)
    grid.set(xlabel="subcarrier", ylabel="user")
    grid.set_title("a square marks a subcarrier's owner", fontsize="small")
    grid.locator_params(integer=True, min_n_ticks=1)
    if outcome:
        users, owners = np.arange(config.n_users), outcome["subcarrier_owner"]
        colours = np.array(task_colours(outcome, config.n_users))
        used = np.flatnonzero(owners != NOBODY)
        side = min(250 / config.n_subcarriers, 160 / config.n_users, 14)
        look: dict[str, Any] = {"marker": "s", "edgecolors": "white", "linewidths": side / 8}
        grid.scatter(used, owners[used], side**2, colours[owners[used]], **look)
        rest = np.where(outcome["failed"], MODE_COLOURS[DROP], MODE_COLOURS[LOCAL])
        split.barh(users, 100, color=rest)
        split.barh(users, 100 * outcome["offload_ratio"], color=colours)
        server.barh(users, outcome["server_frequency_hz"] / 1e9, color=colours)
        busy = outcome["server_frequency_hz"].sum() / config.server_frequency_hz
        server.set_title(f"{busy:.0%} in use", fontsize="small")
    split.set(xlim=(0, 100), xlabel="task (%)")
    server.set(xlim=(0, None), xlabel="server (GHz)", ylim=(config.n_users - 0.5, -0.5))
    mode_legend(figure)
