"""El Ghmary et al., "Energy and Latency Minimization in a Mobile Edge Computing System".

Its printed parameters serve no list, so Figures 2 and 3 are made on the preset ``standard``.
"""

from typing import Any

import numpy as np

from agents.evaluation.episodes import Episodes
from agents.experiments.reproduce.lab import Lab
from agents.report.panel import Panel
from mec_gym.core.numerics.types import Array

_LABELS = {"exhaustive": "exhaustive (ESO)", "annealing": "annealing (SAO)", "optimal": "optimal"}
#: The paper's decision times at 26 tasks.
_ANNEALING_MS, _EXHAUSTIVE_MS = 0.31, 107_702.35


def _play(lab: Lab, policy: str, n_tasks: int, lists: int, **settings: Any) -> Episodes:
    """One list at a time, so that the decision time is that of a single ``predict``."""
    return lab.play("MultiTask", policy, 1, n_tasks=n_tasks, episode_steps=lists, **settings)


def _totals(played: Episodes, name: str = "cost") -> Array:
    return played.outcomes[name][0].sum(axis=1)


def _printed_parameters(lab: Lab, sizes: range, lists: int) -> None:
    # With this penalty the optimum serves as many tasks as any decision can.
    served = [
        ~_play(lab, "optimal", size, lists, preset="paper", failure_penalty=1e6).outcomes["failed"]
        for size in lab.each("Table 1", sizes)
    ]
    whole = [tasks.all(axis=-1).mean() for tasks in served]
    series = {
        "tasks": (sizes, [100 * tasks.mean() for tasks in served]),
        "whole lists": (sizes, [100 * share for share in whole]),
    }
    panel = Panel("tasks in a list (count)", "most that can be served (%)", series)
    lab.figure("table-1", "El Ghmary et al.: the printed parameters", panel)
    lab.claim(
        "Table 1",
        "the experiments ran on these parameters, with every task served",
        f"{round(sum(whole) * lists)} of {len(sizes) * lists:,} lists of 2 to {sizes[-1]} tasks "
        "have a feasible decision",
        min(whole) > 0.5,
    )


def _costs(lab: Lab, sizes: range, runs: dict[str, list[Episodes]]) -> None:
    least, found = (np.array([*map(_totals, runs[name])]) for name in ("optimal", "annealing"))
    gap = 100 * (found.mean(axis=1) / least.mean(axis=1) - 1).round(6).clip(0)
    axes = {"cost": "cost (weighted, no unit)", "latency_s": "time (s)", "energy_j": "energy (J)"}
    panels = [
        Panel(
            "tasks in a list (count)",
            f"mean {label}",
            {
                _LABELS[policy]: (sizes, [_totals(played, name).mean() for played in runs[policy]])
                for policy in ("optimal", "annealing")
            },
        )
        for name, label in axes.items()
    ]
    panels.append(Panel("tasks in a list (count)", "annealing's gap (%)", {"gap": (sizes, gap)}))
    lab.figure("figure-2", "El Ghmary et al., Figure 2: annealing against the optimum", *panels)
    searched = [_totals(played) for played in runs["exhaustive"]]
    agree = np.concatenate(
        [np.isclose(a, b[: len(a)], rtol=1e-5) for a, b in zip(searched, least, strict=True)]
    )
    lab.claim(
        "Figure 2",
        "annealing is within 0 to 2% of the optimum for 2 to 26 tasks",
        f"at most {gap.max():.2f}% for 2 to {sizes[-1]} tasks, {least.shape[1]} lists each; the "
        f"optimum is exhaustive's on {agree.sum()} of the {len(agree)} lists that it searched",
        gap.max() <= 2 and agree.all(),
        gap.max() <= 10 and agree.all(),
    )


def _times(lab: Lab, sizes: range, runs: dict[str, list[Episodes]]) -> None:
    ms = {name: 1e3 * np.array([run.decision_time_s for run in runs[name]]) for name in runs}
    series = {_LABELS[name]: (sizes, times) for name, times in ms.items()}
    panel = Panel("tasks in a list (count)", "decision time (ms)", series, log="y")
    lab.figure("figure-3", "El Ghmary et al., Figure 3: decision time", panel)
    searching, annealing, bounding = ms["exhaustive"], ms["annealing"], ms["optimal"]
    upper = slice(len(sizes) // 2, None)
    growth = np.exp(np.polyfit(sizes[upper], np.log(searching[upper]), 1)[0])
    lab.claim(
        "Figure 3",
        "the time of exhaustive search grows exponentially",
        f"{growth:.2f} times longer for each further task",
        growth > 1.7,
        growth > 1,
    )
    rise = annealing[-1] / annealing[0]
    lab.claim(
        "Figure 3",
        "the time of annealing is stable",
        f"{annealing[0]:.2f} ms at 2 tasks and {annealing[-1]:.2f} ms at {sizes[-1]}",
        rise < 2,
        rise < searching[-1] / searching[0],
    )
    lead = searching[-1] / annealing[-1]
    lab.claim(
        "Figure 3",
        f"at 26 tasks annealing takes {_ANNEALING_MS} ms and exhaustive {_EXHAUSTIVE_MS:,.0f} ms",
        f"{annealing[-1]:.2f} ms and {searching[-1]:,.0f} ms at {sizes[-1]} tasks; our optimal "
        f"takes {bounding[-1]:.2f} ms, {searching[-1] / bounding[-1]:,.0f} times less than "
        "exhaustive",
        lead > _EXHAUSTIVE_MS / _ANNEALING_MS / 2,
        lead > 1,
    )


def run(lab: Lab) -> None:
    sizes, lists = (range(2, 19, 4), 5) if lab.quick else (range(2, 27), 100)
    _printed_parameters(lab, sizes, lists)
    runs: dict[str, list[Episodes]] = {name: [] for name in _LABELS}
    for size in lab.each("Figures 2 and 3", sizes):
        for policy, played in runs.items():
            # The exhaustive search gets fewer lists as they grow, and one of the longest.
            most = 2 ** max(sizes[-1] - 2 - size, 0) if policy == "exhaustive" else lists
            played.append(_play(lab, policy, size, min(lists, most)))
    _costs(lab, sizes, runs)
    _times(lab, sizes, runs)
