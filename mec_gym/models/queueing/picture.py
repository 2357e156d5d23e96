"""Every queue as the slot begins, with its new tasks: one bar a task, as long as its work."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.render import MODE_COLOURS
from mec_gym.core.system.model import World
from mec_gym.core.system.outcome import DROP, FATE, LOCAL, NO_TASK, OFFLOAD
from mec_gym.failures import DEADLINE
from mec_gym.models.queueing.config import QueueingConfig
from mec_gym.models.queueing.queues import empty_jobs, list_jobs
from mec_gym.models.queueing.types import DEVICE, FIRST_SERVER, Decision, State


def _jobs(state: State, outcome: Outcome | None) -> tuple[Array, Array]:
    """The jobs, and the frequency of each server."""
    batch, none = State(*(values[None] for values in state)), np.zeros(len(state.task_bits), int)
    chosen = (outcome["mode"], outcome["server"]) if outcome else (none, none)
    jobs, servers = empty_jobs(batch)
    decision = Decision(*(np.array([values]) for values in chosen))
    return jobs[: list_jobs(batch, decision, 0, jobs, servers)], servers["frequency_hz"]


def _bars(axes: Axes, lanes: Array, times_s: Array, colours: Array, is_new: Array) -> None:
    """Draw the bars of each lane (a device or a server) end to end, in their order."""
    order = np.argsort(lanes, kind="stable")
    lanes, times_s, is_new = lanes[order], times_s[order], is_new[order]
    starts_s = times_s.cumsum() - times_s
    starts_s -= starts_s[np.searchsorted(lanes, lanes)]
    edges = "white" if lanes.max(initial=0) < 60 else "none"
    for new in np.unique(is_new):
        at = is_new == new
        bars = lanes[at], times_s[at], 0.8, starts_s[at]
        axes.barh(*bars, color=colours[order][at], edgecolor=edges, alpha=1 if new else 0.5)


def draw(
    figure: Figure, config: QueueingConfig, world: World, state: State, outcome: Outcome | None
) -> None:
    processors, uplinks, servers = figure.subplots(1, 3, width_ratios=(3, 2, 3))
    jobs, server_hz = _jobs(state, outcome)
    jobs = jobs[jobs["age"] < config.deadline_slots]
    local, sending, is_new = jobs["place"] == DEVICE, jobs["bits_left"] > 0, jobs["age"] == 0
    colours = np.where(local, MODE_COLOURS[LOCAL], MODE_COLOURS[OFFLOAD])
    if outcome:
        colours[outcome[FATE][jobs["task"], jobs["age"]] == DEADLINE] = MODE_COLOURS[DROP]
    server = np.maximum(jobs["place"] - FIRST_SERVER, 0)
    panels = (
        (processors, local, jobs["device"], jobs["cycles_left"] / jobs["frequency_hz"]),
        (uplinks, sending & ~local, jobs["device"], jobs["bits_left"] / jobs["rate_bps"]),
        (servers, ~sending & ~local, server, jobs["cycles_left"] / server_hz[server]),
    )
    for axes, here, lanes, times_s in panels:
        _bars(axes, lanes[here], times_s[here], colours[here], is_new[here])
        count = config.n_servers if axes is servers else config.n_devices
        axes.set(
            xlim=(-0.08 * config.deadline_s, 1.3 * config.deadline_s), ylim=(count - 0.4, -0.6)
        )
        axes.axvline(config.deadline_s, color="#333333", linewidth=0.8, linestyle=":")
        axes.locator_params(axis="y", integer=True, min_n_ticks=1)
    modes = outcome["mode"] if outcome else np.full(len(state.task_bits), DROP)
    left = np.flatnonzero((state.task_bits > 0) & (modes == DROP))
    marks = -0.04 * config.deadline_s + 0 * left, left * config.n_devices // len(modes)
    colour, marker = (MODE_COLOURS[DROP], "x") if outcome else (MODE_COLOURS[NO_TASK], "o")
    processors.scatter(*marks, s=25, c=colour, marker=marker)
    servers.set_xlim(0, 0.6 * config.deadline_s)
    processors.set(xlabel="work at the processor (s)", ylabel="device")
    uplinks.set(xlabel="at the uplink (s)", yticklabels=[])
    servers.set(xlabel="at the server (s)", ylabel="server")
    labels = {LOCAL: "local", OFFLOAD: "offloaded", DROP: "late, or dropped (×)"}
    handles = [Patch(color=MODE_COLOURS[mode], label=label) for mode, label in labels.items()]
    handles.append(Patch(color="#333333", alpha=0.3, label="pale: from an earlier slot"))
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
