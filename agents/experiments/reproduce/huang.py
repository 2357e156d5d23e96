"""Huang, Bi and Zhang, "Deep Reinforcement Learning for Online Computation Offloading in Wireless
Powered Mobile-Edge Computing Networks".

The paper measures DROO against enumeration at 10 devices, and against coordinate descent beyond.
Here every size is measured against the exact optimum. The convex solution sets all time shares.
"""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from agents.evaluation.compare import evaluate
from agents.experiments.reproduce.lab import Lab
from agents.report.panel import Panel
from agents.report.quantities import Row
from agents.storage.runs import Progress
from agents.training.run import train

_ENV = "WirelessPower"
_RIVALS = ("optimal", "coordinate-descent", "all-offload", "all-local")
#: The paper's claim is 99.5% of the best rate.
_CLAIMED_GAP = 0.005

#: The rows of the `_RIVALS`, by the number of devices and then by name.
Results = Mapping[int, Mapping[str, Row]]


class _Trained(NamedTuple):
    size: int
    adapts: bool
    #: On unseen episodes.
    row: Row
    curve: Sequence[Row]

    @property
    def label(self) -> str:
        return f"{self.size} devices, {'adaptive K' if self.adapts else 'K = N'}"


def _droo(size: int, adapts: bool, frames: int, episodes: int) -> _Trained:
    tune = {"steps": frames, "validations": 30} | ({} if adapts else {"adapt_every": 0})
    with tempfile.TemporaryDirectory() as scratch:
        run = train(_ENV, "droo", out=Path(scratch), tune=tune, all_baselines=False, n_devices=size)
        (row,) = evaluate(_ENV, run, episodes=episodes)
        return _Trained(size, adapts, row, Progress.of(run).curve)


def _figure(lab: Lab, results: Results, trained: Sequence[_Trained]) -> None:
    learning = {
        droo.label: ([p["steps"] for p in droo.curve], [100 * p["gap"] for p in droo.curve])
        for droo in trained
    }
    rates = {
        policy: (list(results), [rows[policy]["measure_value"] / 1e6 for rows in results.values()])
        for policy in _RIVALS
    }
    adaptive = [droo for droo in trained if droo.adapts]
    rates["droo"] = [d.size for d in adaptive], [d.row["measure_value"] / 1e6 for d in adaptive]
    lab.figure(
        "droo",
        "Huang et al.: DROO against the optimum; the convex solution sets the time shares",
        Panel("frames of training (count)", "shortfall from the optimum (%)", learning, log="y"),
        Panel("devices (count)", "weighted rate (Mbit/s)", rates),
    )


def _judge(lab: Lab, source: str, says: str, got: str, shortfall: float) -> None:
    lab.claim(source, says, got, shortfall <= _CLAIMED_GAP, shortfall <= 10 * _CLAIMED_GAP)


def _claims(lab: Lab, results: Results, trained: Sequence[_Trained]) -> None:
    for droo in trained:
        _judge(
            lab,
            "Main result",
            f"DROO comes within 0.5% of the optimum ({droo.label})",
            f"{droo.row['gap']:.3%} short on unseen frames, with the convex solution's shares",
            droo.row["gap"],
        )
    worst = max(rows["coordinate-descent"]["gap"] for rows in results.values())
    optima = (
        f"{rows['optimal']['measure_value'] / 1e6:.3f} Mbit/s at {size}"
        for size, rows in results.items()
    )
    _judge(
        lab,
        "Benchmarks",
        "coordinate descent is near-optimal, and stands in for the optimum beyond 10 devices",
        f"at most {worst:z.4%} short of the exact optimum: {', '.join(optima)} devices",
        worst,
    )


def run(lab: Lab) -> None:
    frames, episodes = (3000, 2) if lab.quick else (30_000, 20)
    results = {
        size: {
            row["policy"]: row for row in evaluate(_ENV, _RIVALS, episodes=episodes, n_devices=size)
        }
        for size in lab.each("The optimum", (10, 20, 30, 100))
    }
    settings = [(10, True)] if lab.quick else [(10, True), (30, True), (30, False)]
    trained = [_droo(*each, frames, episodes) for each in lab.each("DROO", settings)]
    _figure(lab, results, trained)
    _claims(lab, results, trained)
