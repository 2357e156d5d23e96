"""Topcuoglu, Hariri and Wu, "Performance-Effective and Low-Complexity Task Scheduling for
Heterogeneous Computing": its example of ten tasks on three processors.

The first processor is our device. A bit takes a second on every link, so an edge's bits are the
paper's cost of communication. Tasks and processors count from 0 here, and from 1 in the paper.
"""

from typing import Any

from agents.experiments.reproduce.lab import Lab
from agents.report.panel import Panel

_RUN_S = (
    *((14, 16, 9), (13, 19, 18), (11, 13, 19), (13, 8, 17), (12, 13, 10)),
    *((13, 16, 9), (7, 15, 11), (5, 11, 14), (18, 12, 20), (21, 7, 16)),
)
#: A parent, its child and their bits.
_EDGES = (
    *((0, 1, 18), (0, 2, 12), (0, 3, 9), (0, 4, 11), (0, 5, 14), (1, 7, 19), (1, 8, 16)),
    *((2, 6, 23), (3, 7, 27), (3, 8, 23), (4, 8, 13), (5, 7, 15), (6, 9, 17), (7, 9, 11)),
    (8, 9, 13),
)
EXAMPLE: dict[str, Any] = {
    "preset": "classic",
    "rate_bps": 1,
    "backhaul_rate_bps": 1,
    "episode_steps": 1,
    "graphs": {
        "tasks": [{"name": j, "run_s": run_s} for j, run_s in enumerate(_RUN_S)],
        "dependencies": [{"source": i, "target": j, "edge_bits": bits} for i, j, bits in _EDGES],
    },
}
_PAPERS_LENGTH, _PAPERS_PLACES = 80, [2, 0, 2, 1, 2, 1, 2, 0, 1, 1]


def run(lab: Lab) -> None:
    policies = lab.each("The example", ("heft", "greedy", "local-search", "optimal"))
    played = {policy: lab.play("TaskGraph", policy, 1, **EXAMPLE) for policy in policies}
    lengths = {policy: each.outcomes["latency_s"].max() for policy, each in played.items()}
    states, outcomes = played["heft"].episode(0)
    # The state has the tasks by rank, and no two of them have the same times.
    place_of = dict(zip(map(tuple, states.run_s[0]), outcomes["place"][0].tolist(), strict=True))
    places = [place_of[run_s] for run_s in _RUN_S]
    bars = {"schedule length": (list(lengths), list(lengths.values()))}
    lab.figure(
        "example",
        "Topcuoglu et al.: the example, with tasks in the order of their ranks",
        Panel("policy", "schedule length (s)", bars, kind="bar"),
    )
    lab.claim(
        "The example",
        f"HEFT's schedule has the length {_PAPERS_LENGTH}, on the processors {_PAPERS_PLACES}",
        f"{lengths['heft']:g} on {places}; the optimum for the stored order is "
        f"{lengths['optimal']:g}",
        lengths["heft"] == _PAPERS_LENGTH and places == _PAPERS_PLACES,
    )
