"""The task's timeline, and its energy against the offloaded share."""

import numpy as np
from matplotlib.figure import Figure

from mec_gym.core.numerics.types import Outcome
from mec_gym.core.render import MODE_COLOURS, mode_legend, task_colours
from mec_gym.core.system.model import World
from mec_gym.core.system.outcome import LOCAL, OFFLOAD
from mec_gym.models.partial_offloading.config import PartialOffloadingConfig
from mec_gym.models.partial_offloading.dynamics import job_of, meets_deadline, powers, ratios, usage
from mec_gym.models.partial_offloading.types import State


def draw(
    figure: Figure,
    config: PartialOffloadingConfig,
    world: World,
    state: State,
    outcome: Outcome | None,
) -> None:
    timeline, energy = figure.subplots(1, 2, width_ratios=(3, 2))
    p = config.params[0]
    job = job_of(p, State(*map(np.atleast_1d, state)), 0)
    (colour,) = task_colours(outcome, 1)
    shares = np.linspace(*ratios(p, job), 100)
    shares = shares[[meets_deadline(p, job, share, config.max_power_w) for share in shares]]
    least_j = [usage(p, job, share, powers(p, job, share)[0])[1] for share in shares]
    energy.plot(100 * shares, least_j, color="#333333")
    if outcome and outcome["failed"][0]:
        timeline.axvspan(0, job.deadline_s, color=colour, alpha=0.3)
    elif outcome:
        ratio = outcome["offload_ratio"][0]
        server_s, local_s = ratio * job.server_s, (1 - ratio) * job.local_s
        spans_s = np.array([outcome["latency_s"][0] - server_s - local_s, server_s, local_s])
        colours = [MODE_COLOURS[mode] for mode in (OFFLOAD, OFFLOAD, LOCAL)]
        timeline.barh(range(3), spans_s, 0.6, spans_s.cumsum() - spans_s, color=colours)
        energy.scatter(100 * ratio, outcome["energy_j"], 80, colour, zorder=3)
        title = f"{ratio:.0%} offloaded at {outcome['power_w'][0]:.3g} W"
        timeline.set_title(title, fontsize="small", loc="right")
    timeline.axvline(job.deadline_s, color="#333333", linestyle="--")
    timeline.set(xlim=(0, 1.05 * max(config.deadline_s[1], job.deadline_s)), ylim=(2.5, -0.5))
    timeline.set_yticks(range(3), ["upload", "server", "device"])
    timeline.set_xlabel("time (s), with the deadline")
    energy.set(xlim=(-4, 104), xlabel="offloaded share (%)", ylabel="energy (J)")
    energy.set_ylim(bottom=0)
    energy.set_title(
        f"least energy in time, at {10 * np.log10(state.gain):.0f} dB",
        fontsize="small",
        loc="right",
    )
    mode_legend(figure)
