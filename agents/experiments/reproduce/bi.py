"""Bi, Huang, Wang and Zhang, "Lyapunov-Guided Deep Reinforcement Learning for Stable Online
Computation Offloading in Mobile-Edge Computing Networks".

The paper's benchmark, coordinate descent on the same objective, is ``lyapunov`` here. Its system
has no limit on the buffers or on the debts, so these runs lift both. LyDROO has its authors'
settings.
"""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import baselines
from agents.evaluation.episodes import Episodes, rollout
from agents.evaluation.policies import load
from agents.experiments.reproduce.lab import Lab
from agents.learners.algorithms.droo.lydroo import AUTHORS
from agents.report.panel import Panel
from agents.training.run import train
from mec_gym import make_model
from mec_gym.core.numerics.types import Array

_ENV = "BitQueues"
_UNLIMITED: dict[str, Any] = {"buffer_bits": 1e10, "max_debt_j": 100}
_POLICIES = ("lyapunov", "lyapunov-tuned", "lydroo")
#: A queue is stable if, over a run's second half, it keeps less than this share of its arrivals.
_STABLE = 0.01
#: What "meets" and "close to" allow.
_NEAR_BUDGET, _CLOSE = 1.01, 0.05


def _play(lab: Lab, policy: str, rate_bps: float) -> Episodes:
    """Long episodes. `lydroo` is trained, and `lyapunov-tuned` tuned, on others of usual length."""
    slots, episodes, usual = (1500, 1, 100) if lab.quick else (5000, 2, 500)
    rate: dict[str, Any] = {"arrival_rate_bps": rate_bps}
    long = {**_UNLIMITED, **rate, "episode_steps": slots}
    if policy != "lydroo":
        # Without the usual limit on the debts, tuning would simply run them up.
        tuned = baselines.make(policy, make_model(_ENV, episode_steps=usual, **rate)).tuned
        return lab.play(_ENV, policy, episodes, options=tuned, **long)
    tune = AUTHORS | {"validations": 2, "validation_episodes": 2}
    tune |= {"steps": 2000} if lab.quick else {}
    model, settings = make_model(_ENV, **long), long | {"episode_steps": usual}
    with tempfile.TemporaryDirectory() as scratch:
        run = train(_ENV, policy, out=Path(scratch), tune=tune, all_baselines=False, **settings)
        return rollout(load(run, model), model, range(episodes))


def _late(played: Episodes, name: str) -> Array:
    """Each device's mean of an outcome's entry over the episodes' second halves."""
    values = played.outcomes[name]
    return np.asarray(values[:, values.shape[1] // 2 :].mean(axis=(0, 1)))


def _kept(played: Episodes) -> float:
    """The largest share of a device's arrivals that its queue keeps. A slot lasts a second."""
    return float((1 - _late(played, "rate_bps") / _late(played, "arrival_bits")).max())


def _claims(lab: Lab, played: Mapping[str, Episodes]) -> None:
    for policy in ("lyapunov", "lydroo"):
        kept, use = _kept(played[policy]), _late(played[policy], "budget_use").max()
        lab.claim(
            "Stability",
            f"at 3 Mbit/s the queues stay stable ({policy})",
            f"the fullest keeps {kept:z.2%} of its arrivals, and the latency is "
            f"{_late(played[policy], 'latency_s').mean():.1f} s",
            kept < _STABLE,
            kept < 5 * _STABLE,
        )
        lab.claim(
            "Power",
            f"at 3 Mbit/s each device's mean power meets its budget ({policy})",
            f"the highest is {use:.1%} of the budget",
            use <= _NEAR_BUDGET,
            use <= 1 + _CLOSE,
        )
    rate, latency = (
        {policy: _late(each, name).mean() for policy, each in played.items()}
        for name in ("weighted_rate_bps", "latency_s")
    )
    share, longer = rate["lydroo"] / rate["lyapunov"], latency["lydroo"] / latency["lyapunov"] - 1
    lab.claim(
        "Main result",
        "LyDROO comes close to coordinate descent",
        f"{share:.1%} of its weighted rate, at a latency of {latency['lydroo']:.1f} s against "
        f"{latency['lyapunov']:.1f} s; lyapunov-tuned has {latency['lyapunov-tuned']:.1f} s",
        share >= 1 - _STABLE and longer <= 2 * _CLOSE,
        share >= 1 - _CLOSE,
    )


def run(lab: Lab) -> None:
    rates = [3e6] if lab.quick else [2e6, 2.5e6, 2.8e6, 3e6, 3.2e6, 3.4e6, 3.6e6]
    played = {
        rate: {policy: _play(lab, policy, rate) for policy in _POLICIES}
        for rate in lab.each("Arrival rates", rates)
    }
    mbps, paper = np.array(rates) / 1e6, played[3e6]
    latency = {
        p: (mbps, [_late(each[p], "latency_s").mean() for each in played.values()])
        for p in _POLICIES
    }
    kept = {p: (mbps, [100 * _kept(each[p]) for each in played.values()]) for p in _POLICIES}
    times = np.arange(paper["lyapunov"].states.gain.shape[1])
    queues = {
        p: (times, each.states.queue_bits.mean(axis=(0, 2)) / 1e6) for p, each in paper.items()
    }
    power = {
        p: (times, 1e3 * each.outcomes["energy_j"].mean(axis=(0, 2)).cumsum() / (times + 1))
        for p, each in paper.items()
    }
    rate = "arrival rate (Mbit/s)"
    lab.figure(
        "lydroo",
        "Bi et al.: stable queues within a power budget of 80 mW",
        Panel(rate, "latency (s)", latency, "the second half of each run", log="y"),
        Panel(rate, "arrivals that a queue keeps (%)", kept, "above 0, it is not stable"),
        Panel("slot (count)", "mean queue (Mbit)", queues, "at 3 Mbit/s"),
        Panel("slot (count)", "mean power so far (mW)", power, "at 3 Mbit/s"),
    )
    _claims(lab, paper)
