"""Links and batteries."""

import numpy as np
from matplotlib.figure import Figure

from mec_gym.core.numerics.types import Outcome
from mec_gym.core.render import MODE_COLOURS, mode_legend, task_colours
from mec_gym.core.system.model import World
from mec_gym.core.system.outcome import OFFLOAD
from mec_gym.models.energy_harvesting.config import EnergyHarvestingConfig
from mec_gym.models.energy_harvesting.types import State


def draw(
    figure: Figure,
    config: EnergyHarvestingConfig,
    world: World,
    state: State,
    outcome: Outcome | None,
) -> None:
    links, batteries = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    devices = np.arange(config.n_devices)
    servers = (np.arange(config.n_servers) + 0.5) * config.n_devices / config.n_servers - 0.5
    colours = task_colours(outcome, config.n_devices)
    load = np.zeros(config.n_servers, int)
    if outcome:
        for n in np.flatnonzero(outcome["mode"] == OFFLOAD):
            server = outcome["server"][n]
            load[server] += not outcome["failed"][n]
            width = 1 + 4 * np.sqrt(outcome["power_w"][n] / config.max_power_w)
            links.plot([n, servers[server]], [0, 1], color=colours[n], linewidth=width, zorder=1)
    links.scatter(devices, np.zeros_like(devices), min(160, 4000 / len(devices)), c=colours)
    links.scatter(
        servers, np.ones_like(servers), min(260, 4000 / len(servers)), c="#333333", marker="s"
    )
    for x, tasks in zip(servers, load, strict=True) if config.n_servers <= 16 else ():
        links.text(x, 1.15, f"{tasks}/{config.server_capacity}", ha="center")
    links.set(ylim=(-0.15, 1.35), yticks=[0, 1], yticklabels=["devices", "servers"])
    links.set_title("a link's width shows its transmit power", fontsize="small", loc="right")
    links.tick_params(length=0)
    links.spines[:].set_visible(False)
    batteries.bar(devices, 1e3 * state.battery_j, color="#e6b800")
    if outcome:
        spent = 1e3 * outcome["energy_j"]
        batteries.bar(devices, -spent, bottom=1e3 * state.battery_j, color=colours)
    batteries.set(ylim=(0, 1e3 * config.battery_capacity_j), xlabel="device", ylabel="battery (mJ)")
    batteries.locator_params(axis="x", integer=True)
    mode_legend(figure, tuple(MODE_COLOURS))
