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
      down.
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
        self.cost_unit, mean = "s" * (config.latency_weight == 1), 1 / config.n_devices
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
        levels = (Head(name, devices, axis="device") for name in ("level", "upload_share"))
        return [Head("mode", devices, 2, axis="device"), *levels]

    def world(self, random: Random) -> QueuesWorld:
        return QueuesWorld(self.config, random)

    def decode(self, state: State, values: Array) -> Decision:
        return dynamics.decode(self.params, values)

    def encode(self, state: State, decision: Decision) -> Array:
        config, offloads = self.config, decision.mode == OFFLOAD
        levels = (
            decision.power_w / config.max_power_w,
            decision.frequency_hz / config.max_frequency_hz,
        )
        shares = decision.upload_share * offloads
        shares = shares / np.maximum(shares.max(axis=1, keepdims=True), 1)
        return np.hstack([decision.mode - LOCAL, np.where(offloads, *levels).clip(0, 1), shares])

    def execute(self, state: State, decision: Decision) -> Outcome:
        return columns(dynamics.execute(self.params, state, decision))

    def play(self, state: State, values: Array) -> Outcome:
        return columns(dynamics.play(self.params, state, values))

    def draw(self, figure: Any, world: Any, state: State, outcome: Outcome | None) -> None:
        picture.draw(figure, self.config, state, outcome)
