"""Huang, Bi and Zhang, "Deep Reinforcement Learning for Online Computation Offloading in Wireless
Powered Mobile-Edge Computing Networks".

The paper measures DROO against enumeration at 10 devices, and against coordinate descent beyond.
Here every size is measured against the exact optimum. The convex solution sets all time shares.
"""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from agents.evaluation.compare import evaluate
from agents.evaluation.statistics import gap
from agents.experiments.reproduce.lab import Lab
from agents.report.figures import Panel
from agents.report.quantities import Row
from agents.storage.runs import Progress
from agents.training.run import train

_ENV = "WirelessPower"
_RIVALS = ("optimal", "coordinate-descent", "all-offload", "all-local")
#: The paper's claim is 99.5% of the best rate.
_CLAIMED_GAP = 0.005

Results = Mapping[int, Mapping[str, Row]]


def _droo(size: int, frames: int, episodes: int) -> tuple[Row, Sequence[Row]]:
    """Its results on unseen episodes, and its learning curve."""
    with tempfile.TemporaryDirectory() as scratch:
        tune = {"steps": frames, "validations": 30}
        run = train(_ENV, "droo", out=Path(scratch), tune=tune, all_baselines=False, n_devices=size)
        return evaluate(_ENV, run, episodes=episodes)[0], Progress.of(run).curve


def _figure(lab: Lab, results: Results, curves: Mapping[int, Sequence[Row]]) -> None:
    learning = {
        f"{size} devices": ([p["steps"] for p in curve], [max(100 * p["gap"], 1e-4) for p in curve])
        for size, curve in curves.items()
    }
    rates = {}
    for policy in (*_RIVALS, "droo"):
        sizes = [size for size, rows in results.items() if policy in rows]
        rates[policy] = sizes, [results[size][policy]["measure_value"] / 1e6 for size in sizes]
    lab.figure(
        "droo",
        "Huang et al.: DROO against the optimum; the convex solution sets the time shares",
        Panel("frames of training (count)", "shortfall from the optimum (%)", learning, log="y"),
        Panel("devices (count)", "weighted rate (Mbit/s)", rates),
    )


def _claims(lab: Lab, results: Results) -> None:
    trained = {size: rows for size, rows in results.items() if "droo" in rows}
    gaps = {size: rows["droo"]["gap"] for size, rows in trained.items()}
    lab.claim(
        "Main result",
        "DROO comes within 0.5% of the optimum",
        f"{', '.join(f'{each:.3%} short at {size} devices' for size, each in gaps.items())}, on "
        "unseen frames and with the convex solution's shares",
        max(gaps.values()) <= _CLAIMED_GAP,
        max(gaps.values()) <= 10 * _CLAIMED_GAP,
    )
    worst = max(
        gap(rows["coordinate-descent"]["cost_per_task"], rows["optimal"]["cost_per_task"])
        for rows in results.values()
    )
    optima = (
        f"{rows['optimal']['measure_value'] / 1e6:.3f} Mbit/s at {size}"
        for size, rows in results.items()
    )
    lab.claim(
        "Benchmarks",
        "coordinate descent is near-optimal, and stands in for the optimum beyond 10 devices",
        f"at most {worst:z.4%} short of the exact optimum: {', '.join(optima)} devices",
        worst <= _CLAIMED_GAP,
        worst <= 10 * _CLAIMED_GAP,
    )


def run(lab: Lab) -> None:
    trained, frames, episodes = ((10,), 3000, 2) if lab.quick else ((10, 20, 30), 30_000, 60)
    results, curves = {}, {}
    for size in lab.each("DROO and the optimum", (10, 20, 30, 100)):
        rows = evaluate(_ENV, _RIVALS, episodes=episodes, n_devices=size)
        results[size] = dict[str, Row](zip(_RIVALS, rows, strict=True))
        if size in trained:
            results[size]["droo"], curves[size] = _droo(size, frames, episodes)
    _figure(lab, results, curves)
    _claims(lab, results)
