"""A model with every kind of declaration, whose least cost of 0 needs its relation."""

from typing import ClassVar, NamedTuple

import numpy as np

from mec_gym.extend import LOCAL, OFFLOAD, Config, Field, Head, Measure, Model, World, count


class RelayConfig(Config):
    episode_steps: int = count(8, "Slots")
    n_devices: int = count(5, "Devices")
    n_servers: int = count(2, "Servers")
    n_services: int = count(3, "Services")

    @property
    def cost_scale(self):
        return self.n_devices


class State(NamedTuple):
    drift: np.ndarray  # [devices], from -1 to 1
    edge: np.ndarray  # [devices, devices], with one edge from each device and one to it
    demand: np.ndarray  # [servers, services], from 0 to 1
    heat: np.ndarray  # [servers], from 0 to 1


class Draws(World):
    def __init__(self, config, random):
        self.config, self.draw = config, random.uniform

    def first(self):
        n, m, k = self.config.n_devices, self.config.n_servers, self.config.n_services
        edge = self.draw(0, 1, (n,)).argsort(axis=1)[..., None] == np.arange(n)
        return State(self.draw(-1, 1, (n,)), edge, self.draw(0, 1, (m, k)), self.draw(0, 1, (m,)))


class Relay(Model):
    """A device should offload if its parent drifts forward, and pick its child as its helper.

    A server should cache the services in high demand, and run its fan if it is hot. The devices'
    mistakes cost 1 each, and all of the servers' together cost each device up to 1.
    """

    name, config_type, state_type, multi_agent = "Relay", RelayConfig, State, True
    metrics: ClassVar = {
        "hit": Measure("right helper", "", 1),
        "held_bits": Measure("held", "bit", 2),
    }

    def fields(self):
        n, m, k = self.config.n_devices, self.config.n_servers, self.config.n_services
        return [
            Field("drift", (n,), "signed", axes=("device",)),
            Field("edge", (n, n), "flag", axes=("device", "device")),
            Field("demand", (m, k), "amount", axes=("server", "service")),
            Field("heat", (m,), "amount", axes=("server",)),
        ]

    def heads(self):
        n, m, k = self.config.n_devices, self.config.n_servers, self.config.n_services
        return [
            Head("offload", n, 2, axis="device"),
            Head("helper", n, n, axis="device", picks="device"),
            Head("cached", m * k, 2, axis=("server", "service")),
            Head("fan", m, 2, axis="server"),
        ]

    def allowed(self, state):
        """A service in hardly any demand cannot be cached."""
        usable = state.demand.reshape(len(state.demand), -1) > 0.1
        return {"cached": np.dstack([np.ones_like(usable), usable])}

    def world(self, random):
        return Draws(self.config, random)

    def execute(self, state, decision):
        best = ideal(self.config, state)
        hit = decision.helper == best.helper
        servers = (decision.cached != best.cached).mean(axis=(1, 2))
        servers += (decision.fan != best.fan).mean(axis=1)
        return {
            "mode": np.where(decision.offload, OFFLOAD, LOCAL),
            "cost": 1.0 * (decision.offload != best.offload) + ~hit + servers[:, None] / 2,
            "hit": hit,
            "held_bits": 1e6 * decision.cached.sum(axis=2),
        }


def ideal(config, state):
    parents_drift = (state.edge * state.drift[:, :, None]).sum(axis=1)
    choices = parents_drift > 0, state.edge.argmax(axis=2), state.demand > 0.5, state.heat > 0.5
    return Relay(config).decision_type(*choices)
