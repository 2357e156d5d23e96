"""A whole system model in plain NumPy: devices that share one uplink in equal parts.

    python examples/own_model.py
    mec-gym --plugin examples/own_model.py benchmark SharedLink --algo stock-ppo

It gets the native batch, three action formats, validation and the commands from the core.
"""

from typing import NamedTuple

import gymnasium as gym
import numpy as np

import agents
import baselines
import mec_gym
from mec_gym.extend import LOCAL, OFFLOAD, Config, Field, Head, Model, World, count, number


class SharedLinkConfig(Config):
    n_devices: int = count(6, "Devices")
    task_bits: tuple[float, float] = number((1e5, 1e6), "bit", "Size of a task")
    local_rate_bps: float = number(1e6, "bit/s", "Speed of a device")
    link_rate_bps: float = number(5e6, "bit/s", "Speed of the uplink")

    @property
    def cost_scale(self):
        return self.n_devices * self.task_bits[1] / self.local_rate_bps / 2


class State(NamedTuple):
    task_bits: np.ndarray  # [copies, devices]


class Tasks(World):
    def __init__(self, config, random):
        self.config, self.random = config, random

    def first(self):
        return State(self.random.uniform(*self.config.task_bits, (self.config.n_devices,)))


class SharedLink(Model):
    """Each offloaded task slows the others' uploads. The decision is who offloads."""

    name, config_type, state_type = "SharedLink", SharedLinkConfig, State

    def fields(self):
        size = self.config.task_bits[1]
        return [Field("task_bits", (self.config.n_devices,), "size", size, "bit", arrives=True)]

    def heads(self):
        return [Head("offload", self.config.n_devices, options=2)]

    def world(self, random):
        return Tasks(self.config, random)

    def execute(self, state, decision):
        sent = decision.offload  # [copies, devices], 1 for a task that is sent
        share = self.config.link_rate_bps / np.maximum(sent.sum(axis=1, keepdims=True), 1)
        latency_s = state.task_bits / np.where(sent, share, self.config.local_rate_bps)
        return {"mode": np.where(sent, OFFLOAD, LOCAL), "cost": latency_s, "latency_s": latency_s}


def optimal(config, state):
    """However many offload, it is best that they are the largest tasks."""
    rank = (-state.task_bits).argsort(axis=1).argsort(axis=1)
    model = SharedLink(config)
    costs = [model.play(state, rank < n)["cost"].sum(axis=1) for n in range(len(rank[0]) + 1)]
    return model.decision_type(offload=rank < np.argmin(costs, axis=0)[:, None])


mec_gym.register_model(SharedLink)
baselines.register("SharedLink", "optimal", optimal)
baselines.register_reference("SharedLink", baselines.Reference.optimum("SharedLink", optimal))

if __name__ == "__main__":
    for row in agents.evaluate(gym.make("mec_gym/SharedLink-v0", link_rate_bps="8 Mbps")):
        print(f"{row['policy']}: {row['gap']:.1%} above the optimum")
