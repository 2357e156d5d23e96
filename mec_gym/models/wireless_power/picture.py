"""The slot's time line, the channels and what each device computed."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from mec_gym.core.numerics.types import Outcome
from mec_gym.core.render import MODE_COLOURS, mode_legend, task_colours
from mec_gym.core.system.model import World
from mec_gym.core.system.outcome import OFFLOAD
from mec_gym.models.wireless_power.config import WirelessPowerConfig
from mec_gym.models.wireless_power.types import State


def _draw_shares(axes: Axes, outcome: Outcome) -> None:
    shares = np.append(outcome["harvest_share"][0], outcome["upload_share"])
    labels = np.array(["harvest", *map(str, range(len(shares) - 1))])
    colours = np.array(["#e69f00", *[MODE_COLOURS[OFFLOAD]] * (len(shares) - 1)])
    starts, used = shares.cumsum() - shares, shares > 0
    axes.barh(0, shares[used], 1, starts[used], color=colours[used], edgecolor="white")
    for label, start, share in zip(labels, starts, shares, strict=True):
        if share > 0.012 * len(label):
            axes.text(start + share / 2, 0, label, ha="center", va="center", color="white")


def draw(
    figure: Figure, config: WirelessPowerConfig, world: World, state: State, outcome: Outcome | None
) -> None:
    axes = figure.subplot_mosaic([["time", "time"], ["gain", "rate"]], height_ratios=(1, 5))
    devices, colours = np.arange(config.n_devices), task_colours(outcome, config.n_devices)
    gain_db, size = 10 * np.log10(state.gain), min(50, 1500 / config.n_devices)
    mean_db = 10 * np.log10(config.mean_gain)
    axes["gain"].plot(devices, mean_db, ":", color="#777777", zorder=1)
    axes["gain"].scatter(devices, gain_db, size, colours)
    axes["gain"].update_datalim([(0, mean_db.min() - 15), (0, mean_db.max() + 8)])
    axes["gain"].set(xlabel="device", ylabel="gain (dB); dotted: path loss")
    axes["time"].set(xlim=(0, 1), ylim=(-0.5, 0.5), yticks=[])
    axes["time"].set_xlabel("share of the slot: the harvest, then each device's upload")
    if outcome:
        _draw_shares(axes["time"], outcome)
        axes["rate"].bar(devices, outcome["rate_bps"], color=colours)
        axes["rate"].yaxis.set_major_formatter(EngFormatter(sep=""))
    else:
        axes["rate"].set_yticks([])
    axes["rate"].set(xlabel="device", ylabel="computed (bit/s)")
    for name in ("gain", "rate"):
        axes[name].set_xlim(-0.6, config.n_devices - 0.4)
        axes[name].locator_params(axis="x", integer=True)
    mode_legend(figure)
