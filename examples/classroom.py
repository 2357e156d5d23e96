"""A small model for the figures of a paper: tablets with deadlines that share one access point.

mec-gym --plugin examples/classroom.py benchmark Classroom
"""

from typing import ClassVar, NamedTuple

import numpy as np

import agents
import baselines
import mec_gym
from mec_gym.extend import LOCAL, OFFLOAD, Config, Field, Head, Measure, Model, World, count, number


class ClassroomConfig(Config):
    n_tablets: int = count(6, "Tablets")
    task_bits: tuple[float, float] = number((1e5, 1e6), "bit", "Size of a task")
    link_rate_bps: float = number(2e7, "bit/s", "Rate of the access point, at the best signal")
    deadline_s: float = number(0.45, "s", "Deadline of a task")

    @property
    def cost_scale(self):
        return self.n_tablets / 2


class State(NamedTuple):
    task_bits: np.ndarray  # [copies, tablets]
    signal: np.ndarray  # [copies, tablets] the share of the best rate that each gets


class Lesson(World):
    def __init__(self, config, random):
        self.config, self.random = config, random

    def first(self):
        shape, uniform = (self.config.n_tablets,), self.random.uniform
        return State(uniform(*self.config.task_bits, shape), uniform(0.1, 1, shape))


class Classroom(Model):
    """A tablet computes 2 Mbit/s at 0.9 W, or sends at 1.3 W. A late task costs 1 more."""

    name, config_type, state_type = "Classroom", ClassroomConfig, State
    metrics: ClassVar = {"airtime": Measure("airtime of a task", "s", 1)}

    def fields(self):
        shape, largest = (self.config.n_tablets,), self.config.task_bits[1]
        return [
            Field("task_bits", shape, "size", largest, "bit"),
            Field("signal", shape, "size", 1),
        ]

    def heads(self):
        return [Head("offload", self.config.n_tablets, options=2)]

    def world(self, random):
        return Lesson(self.config, random)

    def execute(self, state, decision):
        sent = decision.offload
        airtime_s = sent * state.task_bits / (state.signal * self.config.link_rate_bps)
        latency_s = np.where(sent, airtime_s * sent.sum(axis=1)[:, None], state.task_bits / 2e6)
        energy_j = np.where(sent, 1.3 * airtime_s, 0.9 * latency_s)
        late = latency_s > self.config.deadline_s
        return {
            "mode": np.where(sent, OFFLOAD, LOCAL),
            "cost": latency_s + energy_j + late,
            "failed": late,
            "latency_s": latency_s,
            "energy_j": energy_j,
            "airtime": airtime_s,
        }


def best_signal(config, state, *, count=3):
    """The tablets with the best signal offload."""
    return Classroom(config).decision_type((-state.signal).argsort(1).argsort(1) < round(count))


def optimal(config, state):
    """Try every set of tablets that may offload."""
    model, n = Classroom(config), config.n_tablets
    sets = (np.arange(2**n)[:, None] >> np.arange(n)) % 2
    tried = (np.broadcast_to(each, state.signal.shape) for each in sets)
    costs = [model.play(state, each)["cost"].sum(axis=1) for each in tried]
    return model.decision_type(sets[np.argmin(costs, axis=0)])


mec_gym.register_model(Classroom)
baselines.register("Classroom", "best-signal", best_signal, knobs={"count": baselines.Knob(1, 10)})
baselines.register("Classroom", "optimal", optimal)
baselines.register_reference("Classroom", baselines.Reference.optimum("Classroom", optimal))

if __name__ == "__main__":
    for row in agents.evaluate("Classroom", episodes=4):
        print(f"{row['policy']}: {row['gap']:.1%} above the optimum")
