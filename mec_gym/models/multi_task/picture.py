"""The task timeline and the energy budget."""

import numpy as np
from matplotlib.figure import Figure

from mec_gym.core.numerics.types import Outcome
from mec_gym.core.render import mode_legend, task_colours
from mec_gym.core.system.model import World
from mec_gym.core.system.outcome import LOCAL, OFFLOAD
from mec_gym.models.multi_task.config import MultiTaskConfig
from mec_gym.models.multi_task.dynamics import upload
from mec_gym.models.multi_task.types import State


def draw(
    figure: Figure, config: MultiTaskConfig, world: World, state: State, outcome: Outcome | None
) -> None:
    timeline, budget = figure.subplots(1, 2, width_ratios=(9, 1))
    tasks = np.arange(config.n_tasks)
    colours = task_colours(outcome, config.n_tasks)
    timeline.hlines(tasks, 0, state.deadline_s, colours, linewidth=0.8, linestyle=":")
    timeline.scatter(state.deadline_s, tasks, min(120, 1500 / len(tasks)), colours, marker="|")
    if outcome:
        failed = outcome["failed"]
        sent = (outcome["mode"] == OFFLOAD) & ~failed
        upload_s, upload_j = np.transpose(
            [upload(config.params[0], bits) for bits in state.task_bits * sent]
        )
        start_s = outcome["finish_s"] - outcome["latency_s"]
        computing_s = outcome["latency_s"] - upload_s
        timeline.barh(tasks, upload_s, left=start_s, color=colours, alpha=0.4)
        timeline.barh(tasks, computing_s, left=start_s + upload_s, color=colours)
        timeline.scatter(state.deadline_s[failed], tasks[failed], c=np.array(colours)[failed])
        spent_j = np.where(outcome["mode"] == LOCAL, outcome["energy_j"], upload_j)
        budget.bar(0, spent_j, bottom=spent_j.cumsum() - spent_j, color=colours, edgecolor="white")
        timeline.set_title(
            f"device {outcome['frequency_hz'].max() / 1e6:.0f} MHz, "
            f"server {outcome['server_frequency_hz'].max() / 1e6:.0f} MHz; pale bars are uploads",
            fontsize="small",
            loc="right",
        )
    timeline.set(xlabel="time (s), with each task's deadline", ylabel="task")
    timeline.set(xlim=(0, 1.03 * state.deadline_s.max()), ylim=(len(tasks) - 0.4, -0.6))
    timeline.locator_params(axis="y", integer=True)
    budget.set(ylim=(0, state.energy_budget_j), xticks=[], ylabel="the device's energy budget (J)")
    mode_legend(figure)
