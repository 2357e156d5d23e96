"""Two small models in which a cost now pays off later. No learner's defaults were tuned on them.

    mec-gym --plugin benchmarks/unseen.py benchmark Sleep

They show what the learners do on a model of your own. Do not choose settings by them.
"""

from typing import Any, NamedTuple

import numpy as np

import baselines
import mec_gym
from mec_gym.extend import LOCAL, OFFLOAD, Array, Config, Field, Head, Model, World, count, number


class SleepConfig(Config):
    n_devices: int = count(8, "Devices")
    n_servers: int = count(3, "Servers")
    run_s: tuple[float, float] = number((0.5, 1.5), "s", "Time of a task on its device")
    speedup: float = number(10, "", "How much faster a server is", limits=(1, 1e3))
    awake_cost_s: float = number(0.8, "s", "What a server's slot awake is worth")
    waking_cost_s: float = number(2.0, "s", "What waking a server is worth")

    @property
    def cost_scale(self) -> float:
        return self.n_devices * float(np.mean(self.run_s)) / 2


class SleepState(NamedTuple):
    run_s: Array  # [devices] 0 for no task
    load: Array  # [] the chance of a task
    awake: Array  # [servers]


class Traffic(World[SleepState]):
    """The load keeps its value for about 15 slots."""

    def __init__(self, config: SleepConfig, random: Any) -> None:
        self.config, self.random = config, random

    def slot(self, load: Array, awake: Array) -> SleepState:
        shape = (self.config.n_devices,)
        has_task = self.random.uniform(0, 1, shape) < load[:, None]
        return SleepState(has_task * self.random.uniform(*self.config.run_s, shape), load, awake)

    def first(self) -> SleepState:
        load = self.random.uniform(0, 1, ()) ** 2
        return self.slot(load, np.zeros((len(load), self.config.n_servers), bool))

    def following(self, state: SleepState, outcome: Any) -> SleepState:
        changes, load = self.random.uniform(0, 1, (2,)).T
        return self.slot(np.where(changes < 1 / 15, load**2, state.load), outcome["awake"])


class Sleep(Model[SleepConfig, SleepState, Any]):
    """Servers save energy by sleeping. One that is woken serves from the next slot on."""

    name, config_type, state_type = "Sleep", SleepConfig, SleepState

    def fields(self) -> list[Field]:
        config = self.config
        return [
            Field("run_s", (config.n_devices,), "amount", config.run_s[1], "s", axes=("device",)),
            Field("load", (), "amount", axes=()),
            Field("awake", (config.n_servers,), "flag", axes=("server",)),
        ]

    def heads(self) -> list[Head]:
        devices, servers = self.config.n_devices, self.config.n_servers
        return [
            Head("offload", devices, 2, axis="device"),
            Head("awake", servers, 2, axis="server"),
        ]

    def world(self, random: Any) -> Traffic:
        return Traffic(self.config, random)

    def execute(self, state: SleepState, decision: Any) -> dict[str, Array]:
        """The servers that stay awake share the offloaded tasks. Without one, a task takes 2 s."""
        config, awake = self.config, decision.awake == 1
        sent, serving = decision.offload * (state.run_s > 0), (state.awake & awake).sum(axis=1)
        sharing = np.maximum(sent.sum(axis=1) / np.maximum(serving, 1), 1)[:, None]
        remote_s = np.where(serving[:, None], state.run_s * sharing / config.speedup, 2)
        latency_s = np.where(sent, remote_s, state.run_s)
        servers = config.awake_cost_s * awake + config.waking_cost_s * (awake & ~state.awake)
        return {
            "mode": np.where(sent, OFFLOAD, LOCAL) * (state.run_s > 0),
            "cost": latency_s + servers.sum(axis=1, keepdims=True) / config.n_devices,
            "latency_s": latency_s,
            "awake": awake,
        }


def by_load(config: Any, state: SleepState, *, first: float = 0.15, step: float = 0.4) -> Any:
    """One server is awake from the load `first` on, and one more for each `step` of load."""
    awake = state.load[:, None] > first + step * np.arange(config.n_servers)
    offload = (state.awake & awake).any(axis=1, keepdims=True) & (state.run_s > 0)
    return Sleep(config).decision_type(offload, awake)


class HeatConfig(Config):
    n_devices: int = count(6, "Devices")
    run_s: tuple[float, float] = number((0.1, 0.5), "s", "Time of a task at full speed, when cool")
    upload_s: tuple[float, float] = number((0.2, 0.8), "s", "Time of an upload by itself")
    cooling: float = number(0.1, "", "The share of its heat that a device loses", limits=(0, 1))

    @property
    def cost_scale(self) -> float:
        return self.n_devices * float(np.mean(self.upload_s))


class HeatState(NamedTuple):
    run_s: Array  # [devices]
    upload_s: Array  # [devices]
    heat: Array  # [devices]


class Chips(World[HeatState]):
    def __init__(self, config: HeatConfig, random: Any) -> None:
        self.config, self.random = config, random

    def slot(self, heat: Array | float) -> HeatState:
        config = self.config
        run_s = self.random.uniform(*config.run_s, (config.n_devices,))
        upload_s = self.random.uniform(*config.upload_s, (config.n_devices,))
        return HeatState(run_s, upload_s, heat + np.zeros_like(run_s))

    def first(self) -> HeatState:
        return self.slot(0)

    def following(self, state: HeatState, outcome: Any) -> HeatState:
        return self.slot(outcome["heat"])


class Heat(Model[HeatConfig, HeatState, Any]):
    """A fast processor heats up, and a hot one is slowed down. Uploads share one band."""

    name, config_type, state_type = "Heat", HeatConfig, HeatState

    def fields(self) -> list[Field]:
        config, shape, axes = self.config, (self.config.n_devices,), ("device",)
        return [
            Field("run_s", shape, "size", config.run_s[1], "s", axes=axes),
            Field("upload_s", shape, "size", config.upload_s[1], "s", axes=axes),
            Field("heat", shape, "amount", 2, axes=axes),
        ]

    def heads(self) -> list[Head]:
        devices = self.config.n_devices
        return [Head("offload", devices, 2, axis="device"), Head("speed", devices, axis="device")]

    def world(self, random: Any) -> Chips:
        return Chips(self.config, random)

    def execute(self, state: HeatState, decision: Any) -> dict[str, Array]:
        sent = decision.offload
        speed = (0.2 + 0.8 * decision.speed) / (1 + state.heat**2)
        latency_s = np.where(sent, state.upload_s * sent.sum(axis=1)[:, None], state.run_s / speed)
        added = np.where(sent, 0, (0.2 + 0.8 * decision.speed) ** 2 * state.run_s)
        return {
            "mode": np.where(sent, OFFLOAD, LOCAL),
            "cost": latency_s,
            "latency_s": latency_s,
            "heat": (1 - self.config.cooling) * state.heat + added,
        }


def steady(config: Any, state: HeatState, *, speed: float = 0.4, price: float = 0.2) -> Any:
    """One speed. Those that gain most offload, where a task's heat has this price."""
    gain_s = state.run_s * ((1 + state.heat**2) / (0.2 + 0.8 * speed) + price) - state.upload_s
    rank, model = (-gain_s).argsort(axis=1).argsort(axis=1), Heat(config)
    tried = [model.decision_type(rank < n, np.full(rank.shape, speed)) for n in range(len(rank[0]))]
    outcomes = [model.execute(state, decision) for decision in tried]
    costs = [each["cost"] + price * state.run_s * (each["mode"] == LOCAL) for each in outcomes]
    return tried[0]._replace(offload=rank < np.sum(costs, axis=2).argmin(axis=0)[:, None])


mec_gym.register_model(Sleep)
mec_gym.register_model(Heat)
_LOADS = {"first": baselines.Knob(0.02, 0.5), "step": baselines.Knob(0.1, 1)}
baselines.register("Sleep", "by-load", by_load, knobs=_LOADS)
_STEADY = {"speed": baselines.Knob(0.1, 1), "price": baselines.Knob(0.01, 3)}
baselines.register("Heat", "steady", steady, knobs=_STEADY)
