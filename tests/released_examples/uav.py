"""A drone with a server flies over a moving crowd, whose users choose what to offload.

    mec-gym --plugin examples/uav.py benchmark Drone

Far from the drone a link is weak, and flying costs energy. It pays to reach the crowd and to stay
over it, but from afar no single slot's flight repays itself. docs/own-model.md explains each part.
"""

from typing import NamedTuple

import numpy as np

import agents
import baselines
import mec_gym
from mec_gym.extend import LOCAL, OFFLOAD, Config, Field, Head, Model, World, count, number

HEADINGS = np.array([[np.cos(angle), np.sin(angle)] for angle in np.arange(8) * np.pi / 4])


class DroneConfig(Config):
    episode_steps: int = count(40, "Slots in an episode")
    n_users: int = count(6, "Users")
    area_m: float = number(400, "m", "Side of the square")
    height_m: float = number(40, "m", "Height of the drone")
    flight_m: float = number(25, "m", "Longest flight in a slot")
    walk_m: float = number(6, "m", "How far the crowd moves in a slot")
    task_bits: tuple[float, float] = number((2e5, 1e6), "bit", "Size of a task")
    local_bps: float = number(5e5, "bit/s", "Speed of a user's processor")
    server_bps: float = number(2e7, "bit/s", "Speed of the drone's server")
    bandwidth_hz: float = number(3e6, "Hz", "Band that the uploads share equally")
    flight_cost_s: float = number(1.0, "s", "What the longest flight's energy is worth")

    @property
    def cost_scale(self):  # a typical slot's cost
        return self.n_users * np.mean(self.task_bits) / self.local_bps


class State(NamedTuple):  # each array has a leading axis of copies
    task_bits: np.ndarray  # [users]
    user_m: np.ndarray  # [users, 2]
    drone_m: np.ndarray  # [2]


class Decision(NamedTuple):
    offload: np.ndarray  # [users]
    heading: np.ndarray  # an index into HEADINGS
    speed: np.ndarray  # from 0 to 1


class Crowd(World):
    """The users stand around a centre, which moves straight and bounces off the edges."""

    def __init__(self, config, random):
        self.config, self.random, self.path = config, random, []
        centre_m = random.uniform(0, config.area_m, (1, 2))
        self.user_m = centre_m + 30 * random.normal((config.n_users, 2))
        angle = random.uniform(0, 2 * np.pi, (1,))
        self.step_m = config.walk_m * np.dstack([np.cos(angle), np.sin(angle)])

    def first(self):
        return self.slot(self.random.uniform(0, self.config.area_m, (2,)))

    def following(self, state, outcome):
        self.user_m = self.user_m + self.step_m
        return self.slot(outcome["drone_m"])

    def slot(self, drone_m):
        area_m = self.config.area_m
        user_m = area_m - abs(self.user_m % (2 * area_m) - area_m)
        self.path.append((drone_m[0], user_m[0].mean(axis=0)))  # of the first copy, to draw
        bits = self.random.uniform(*self.config.task_bits, (self.config.n_users,))
        return State(bits, user_m, drone_m)


class Drone(Model):
    """The drone flies, and then serves. A task costs its latency and a share of the flight."""

    name, config_type, state_type, cost_unit = "Drone", DroneConfig, State, "s"

    def fields(self):
        users, area_m = self.config.n_users, self.config.area_m
        return [
            Field("task_bits", (users,), "size", self.config.task_bits[1], "bit", axes=("user",)),
            Field("user_m", (users, 2), "amount", area_m, "m", axes=("user",)),
            Field("drone_m", (2,), "amount", area_m, "m", axes=()),
        ]

    def heads(self):
        offload = Head("offload", self.config.n_users, options=2, axis="user")
        return [offload, Head("heading", 1, options=len(HEADINGS)), Head("speed", 1)]

    def world(self, random):
        return Crowd(self.config, random)

    def decode(self, state, values):
        return Decision(values[:, :-2] == 1, values[:, -2].astype(int), values[:, -1].copy())

    def encode(self, state, decision):
        return np.column_stack(decision).astype(float)

    def execute(self, state, decision):
        config, (offload, heading, speed) = self.config, decision
        moved_m = state.drone_m + config.flight_m * speed[:, None] * HEADINGS[heading]
        drone_m = moved_m.clip(0, config.area_m)
        squared_m2 = ((state.user_m - drone_m[:, None]) ** 2).sum(axis=2) + config.height_m**2
        snr = (100**2 / squared_m2) ** 2  # 0 dB at 100 m, with a path-loss exponent of 4
        sharing = np.maximum(offload.sum(axis=1, keepdims=True), 1)
        s_per_bit = sharing * (1 / (config.bandwidth_hz * np.log2(1 + snr)) + 1 / config.server_bps)
        latency_s = state.task_bits * np.where(offload, s_per_bit, 1 / config.local_bps)
        return {
            "mode": np.where(offload, OFFLOAD, LOCAL),
            "failed": np.zeros_like(offload),
            "cost": latency_s + config.flight_cost_s * speed[:, None] ** 2 / config.n_users,
            "latency_s": latency_s,
            "energy_j": np.zeros_like(latency_s),
            "drone_m": drone_m,
        }

    def draw(self, figure, world, state, outcome):
        axes, limits = figure.subplots(), (0, self.config.area_m)
        drone_m, crowd_m = np.array(world.path).transpose(1, 2, 0)
        axes.plot(*crowd_m, ":", color="grey", label="crowd")
        axes.plot(*drone_m, "-^", markevery=[-1], label="drone")
        axes.plot(*state.user_m.T, "o", color="grey", label="users")
        axes.set(xlim=limits, ylim=limits, aspect=1, xlabel="x (m)", ylabel="y (m)")
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def chase(config, state, *, speed=0.5):
    """Fly towards the crowd's centre at up to this speed, and try every set of offloading users."""
    ahead_m = (state.user_m.mean(axis=1) - state.drone_m) @ HEADINGS.T
    flight = ahead_m.argmax(axis=1), np.minimum(ahead_m.max(axis=1) / config.flight_m, speed)
    sets = np.indices((2,) * config.n_users).reshape(config.n_users, -1).T == 1
    tried = [Decision(np.tile(each, (len(ahead_m), 1)), *flight) for each in sets]
    costs = [Drone(config).execute(state, decision)["cost"].sum(axis=1) for decision in tried]
    return Decision(sets[np.argmin(costs, axis=0)], *flight)


mec_gym.register_model(Drone)
baselines.register("Drone", "chase", chase, knobs={"speed": baselines.Knob(0.1, 1)})
baselines.register("Drone", "hover", lambda config, state: chase(config, state, speed=0))

if __name__ == "__main__":
    mec_gym.check_model(Drone)
    for row in agents.evaluate("Drone", ["chase", "slot-search", "hover"], episodes=5):
        print(f"{row['policy']}: {row['cost_per_task']:.3f} s a task")
