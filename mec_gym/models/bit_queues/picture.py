"""Each device's queue, rate and power."""

from typing import TYPE_CHECKING

import numpy as np

from mec_gym.extend import LOCAL, OFFLOAD, Outcome, mode_legend, task_colours
from mec_gym.models.bit_queues.config import BitQueuesConfig
from mec_gym.models.bit_queues.types import State

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(figure: "Figure", config: BitQueuesConfig, state: State, outcome: Outcome | None) -> None:
    (queues, rates), (debts, powers) = figure.subplots(2, 2, sharex=True)
    devices, colours = np.arange(config.n_devices), task_colours(outcome, config.n_devices)
    queues.bar(devices, state.queue_bits / 1e6, color="#999999")
    debts.bar(devices, 1e3 * state.debt_j, color="#e69f00")
    dotted = config.params["arrival_rate_bps"] / 1e6, 1e3 * config.params["power_budget_w"]
    for axes, heights in zip((rates, powers), dotted, strict=True):
        edges = np.linspace(-0.5, config.n_devices - 0.5, len(heights) + 1)
        axes.hlines(heights, edges[:-1], edges[1:], color="k", linestyle=":")
    if outcome:
        rates.bar(devices, outcome["rate_bps"] / 1e6, color=colours)
        powers.bar(devices, 1e3 * outcome["energy_j"] / config.slot_s, color=colours)
        latency, lost = outcome["latency_s"].mean(), outcome["lost_bits"].sum() / 1e6
        queues.set_title(f"latency {latency:.3g} s, {lost:.3g} Mbit lost", size="small")
    rates.set_title("dotted: the mean arrivals, and the budget", size="small")
    queues.set(ylabel="queue (Mbit)", ylim=(0, None))
    rates.set(ylabel="rate (Mbit/s)", ylim=(0, None))
    debts.set(xlabel="device", ylabel="energy debt (mJ)", ylim=(0, 1e3 * config.max_debt_j))
    powers.set(
        xlabel="device", ylabel="power (mW)", ylim=(0, None), xlim=(-0.6, len(devices) - 0.4)
    )
    powers.locator_params(axis="x", integer=True)
    mode_legend(figure, (LOCAL, OFFLOAD))
