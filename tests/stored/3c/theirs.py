"""A user's model in which devices pick each other, and servers choose."""

from typing import NamedTuple

import numpy as np

import mec_gym
from mec_gym.extend import LOCAL, OFFLOAD, Config, Field, Head, Model, World, count


class HelpersConfig(Config):
    episode_steps: int = count(5, "Slots")

    @property
    def cost_scale(self):
        return 2.0


class State(NamedTuple):
    task_bits: np.ndarray  # [2 devices]
    load: np.ndarray  # [4 servers], without axes


class Draws(World):
    def __init__(self, random):
        self.draw = random.uniform

    def first(self):
        return State(self.draw(0.1, 1, (2,)), self.draw(0, 1, (4,)))


class Helpers(Model):
    name, config_type, state_type, multi_agent = "Helpers", HelpersConfig, State, True

    def fields(self):
        return [Field("task_bits", (2,), "size", axes=("device",)), Field("load", (4,), "amount")]

    def heads(self):
        return [
            Head("helper", 2, 2, axis="device", picks="device"),
            Head("speed", 4, axis="server"),
        ]

    def world(self, random):
        return Draws(random)

    def decode(self, state, values):
        return values.copy()

    def encode(self, state, decision):
        return decision

    def execute(self, state, decision):
        is_local = decision[:, :2] == np.arange(2)
        time_s = np.where(is_local, state.task_bits, 0.5)
        return {
            "mode": np.where(is_local, LOCAL, OFFLOAD),
            "failed": time_s < 0,
            "cost": time_s + abs(decision[:, 2:] - state.load).mean(axis=1, keepdims=True),
            "latency_s": time_s,
            "energy_j": 0 * time_s,
        }


mec_gym.register_model(Helpers)
