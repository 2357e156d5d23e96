"""Who sends where, and how the waits build up."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mec_gym.extend import DROP, LOCAL, NO_TASK, OFFLOAD, Outcome, Places, mode_legend, task_colours
from mec_gym.models.edge_network.config import EdgeNetworkConfig
from mec_gym.models.edge_network.types import State

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _draw_map(
    axes: "Axes", config: EdgeNetworkConfig, places: Places, outcome: Outcome | None
) -> None:
    sites_m, colours = places.sites_m[0], task_colours(outcome, config.n_tasks)
    devices_m = places.devices_m[0].repeat(config.n_tasks // config.n_devices, axis=0)
    top_m = np.vstack([sites_m, devices_m])[:, 1].max() + config.spacing_m / 4
    targets_m = np.vstack([sites_m, (sites_m[:, 0].mean(), top_m)])[: config.n_targets]
    sent = (outcome[name] for name in ("site", "server", "offload_ratio")) if outcome else ()
    for k, (site, server, ratio) in enumerate(zip(*sent, strict=True)):
        if site >= 0:
            path_m = np.array([devices_m[k], sites_m[site], targets_m[server]])
            for leg_m, dashes in ((path_m[:2], "-"), (path_m[1:], ":")):
                axes.plot(*leg_m.T, dashes, color=colours[k], lw=0.5 + 2.5 * ratio, zorder=1)
    axes.scatter(devices_m[:, 0], devices_m[:, 1], s=min(50, 1500 / config.n_devices), c=colours)
    axes.scatter(targets_m[:, 0], targets_m[:, 1], s=15, c="#333333", marker="s")
    for server in range(0 if config.n_servers <= 25 else config.n_servers, config.n_targets):
        label = "cloud" if server == config.n_servers else str(server)
        box = {"boxstyle": "round,pad=0.25", "color": "#333333"}
        axes.annotate(label, targets_m[server], ha="center", va="center", color="w", bbox=box)
    axes.set(aspect="equal", adjustable="datalim", xlabel="east (m)", ylabel="north (m)")
    axes.margins(0.08)
    axes.set_title("width: the part sent; dotted: forwarded", size="small")


def draw(
    figure: "Figure", config: EdgeNetworkConfig, world: Any, state: State, outcome: Outcome | None
) -> None:
    panels = {"server_wait_s": "server", "band_wait_s": "band", "cpu_wait_s": "device's CPU"}
    axes = figure.subplot_mosaic([["map", name] for name in panels], width_ratios=(5, 4))
    _draw_map(axes["map"], config, world.places, outcome)
    for name, label in panels.items():
        now_ms = 1e3 * getattr(state, name)
        numbers = np.arange(len(now_ms))
        axes[name].bar(numbers - 0.2, now_ms, 0.4, color="#999999", label="this slot")
        if outcome:
            next_ms = 1e3 * outcome[name]
            axes[name].bar(numbers + 0.2, next_ms, 0.4, color="#e69f00", label="the next")
        most_ms = max(axes[name].get_ylim()[1], 2e3 * config.slot_s)
        axes[name].set(xlim=(-0.6, len(now_ms) - 0.4), ylim=(0, most_ms), ylabel=label)
        axes[name].locator_params(axis="x", integer=True, min_n_ticks=1)
    axes["server_wait_s"].set_title("waits (ms)", size="small")
    axes["server_wait_s"].legend(ncols=2, frameon=False, fontsize="small", loc="upper right")
    mode_legend(figure, (NO_TASK, LOCAL, OFFLOAD, DROP))
