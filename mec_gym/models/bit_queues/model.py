"""``mec_gym/BitQueues-v0``."""

from typing import Any

import numpy as np

from mec_gym.extend import (
    LOCAL,
    OFFLOAD,
    Array,
    Field,
    Head,
    Measure,
    Model,
    Outcome,
    Random,
    columns,
    own_cost,
)
from mec_gym.models.bit_queues import dynamics, picture
from mec_gym.models.bit_queues.config import BitQueuesConfig
from mec_gym.models.bit_queues.generator import QueuesWorld
from mec_gym.models.bit_queues.types import Decision, State


class BitQueues(Model[BitQueuesConfig, State, Decision]):
    """N devices empty their queues of bits by computing or by uploading, within a power budget.

    - Observation: the channel power gains ``gain[N]``, ``queue_bits[N]`` (bit), and ``debt_j[N]``
      (J), the energy that has been spent beyond the budget.
    - Action: ``mode[N]`` (local, offload), ``level[N]``, the CPU frequency or the transmit power
      from 0 to its highest, and ``upload_share[N]`` of the slot. Shares that sum past 1 are scaled
      down, unless there are ``parallel_uploads``. With ``compute_while_sending``, ``level`` is only
      the power, and ``frequency_level[N]`` follows.
    - Reward: minus the slot's cost over ``config.cost_scale``. By default a device's cost averages
      to its bits' latency (s), and lost bits add ``failure_penalty``.
    - Episode end: truncation after ``episode_steps`` slots. Queues and debts carry over.

    Examples:
        >>> env = gym.make("mec_gym/BitQueues-v0", arrival_rate_bps="2 Mbps")
    """

    name = "BitQueues"
    config_type = BitQueuesConfig
    state_type = State
    multi_agent = True

    def __init__(self, config: BitQueuesConfig) -> None:
        super().__init__(config)
        in_seconds = np.unique(config.latency_weight).tolist() == [1] and not config.cost_model
        self.cost_unit, mean = "s" * in_seconds, 1 / config.n_devices
        self.reported = {
            "latency_s": Measure("latency", "s", mean),
            "weighted_rate_bps": Measure("weighted rate", "bit/s", 1),
            "energy_j": Measure("power", "W", mean / config.slot_s),
            "lost_bits": Measure("lost", "bit/s", 1 / config.slot_s),
        }

    def fields(self) -> list[Field]:
        config, devices, axes = self.config, (self.config.n_devices,), ("device",)
        # An observation shows up to ten times a field's scale.
        bits, debt_j = (config.buffer_bits + config.most_arrival_bits) / 10, config.max_debt_j
        return [
            Field("gain", devices, "gain", float(np.median(config.mean_gain)), axes=axes),
            Field("queue_bits", devices, "amount", bits, "bit", arrives=True, axes=axes),
            Field("debt_j", devices, "amount", debt_j, "J", maximum=debt_j, axes=axes),
        ]

    def heads(self) -> list[Head]:
        devices = self.config.n_devices
        names = ["level", "upload_share"] + ["frequency_level"] * self.config.compute_while_sending
        levels = (Head(name, devices, axis="device") for name in names)
        return [Head("mode", devices, 2, axis="device"), *levels]

    def world(self, random: Random) -> QueuesWorld:
        return QueuesWorld(self.config, random)

    def decode(self, state: State, values: Array) -> Decision:
        return dynamics.decode(self.params, values)

    def encode(self, state: State, decision: Decision) -> Array:
        offloads = decision.mode == OFFLOAD
        power = decision.power_w / self.params["max_power_w"]
        frequency = decision.frequency_hz / self.params["max_frequency_hz"]
        shares = decision.upload_share * offloads
        if not self.config.parallel_uploads:
            shares = shares / np.maximum(shares.max(axis=1, keepdims=True), 1)
        levels = [np.where(offloads, power, frequency), shares]
        if self.config.compute_while_sending:
            levels = [power, shares, frequency]
        return np.hstack([decision.mode - LOCAL, np.hstack(levels).clip(0, 1)])

    def execute(self, state: State, decision: Decision) -> Outcome:
        outcome = columns(dynamics.execute(self.params, state, decision))
        if self.config.cost_model:
            outcome["cost"] = own_cost(self.config.cost_model, outcome, state, decision)
        return outcome

    def play(self, state: State, values: Array) -> Outcome:
        if self.config.cost_model:
            return self.execute(state, self.decode(state, values))
        return columns(dynamics.play(self.params, state, values))

    def draw(self, figure: Any, world: Any, state: State, outcome: Outcome | None) -> None:
        picture.draw(figure, self.config, state, outcome)
