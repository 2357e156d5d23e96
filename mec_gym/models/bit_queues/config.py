"""Parameters and presets."""

from typing import Annotated, Any, ClassVar

import numpy as np
import pydantic

from mec_gym.extend import (
    THERMAL_NOISE_W_PER_HZ,
    Each,
    Part,
    RowConfig,
    capacitance,
    count,
    flag,
    number,
    weight,
)

#: No exponential draw in double precision is more than this many times its mean.
_LARGEST_DRAW = 37
_EACH: dict[str, Any] = {"each": "n_devices"}
#: Stored configurations are compared whole, and those without such a parameter stay equal.
_STORED_IF_SET = pydantic.Field(exclude_if=lambda value: not value)


class BitQueuesConfig(RowConfig):
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "standard": {},
        "paper": {"arrival_rate_bps": 3e6},
    }
    derived: ClassVar[tuple[str, ...]] = ("noise_w",)
    overridden: ClassVar[dict[str, str]] = RowConfig.overridden | {
        "rate_weight": "even_weight odd_weight"
    }

    episode_steps: int = count(500, "Slots in an episode", limits=(1, 1e9))
    slot_s: float = number(1, "s", "Length of a slot, the paper's time frame")
    arrival_rate_bps: float | Each = number(
        2.5e6, "bit/s", "Mean arrivals of each device", ours=True, **_EACH
    )
    buffer_bits: float = number(2e8, "bit", "Most bits that a slot may leave in a queue", ours=True)
    line_of_sight: float = number(
        0.3, "", "Share of the line of sight in the Rician fading's power", limits=(0, 1)
    )
    cycles_per_bit: float | Each = number(100, "cycles/bit", "φ, the work per bit", **_EACH)
    capacitance: float | Each = capacitance(1e-26, "κ of a device's CPU", **_EACH)
    max_frequency_hz: float | Each = number(3e8, "Hz", "Highest CPU frequency", **_EACH)
    max_power_w: float | Each = number(0.1, "W", "Highest transmit power", **_EACH)
    bandwidth_hz: float = number(2e6, "Hz", "B, the bandwidth, which the uploads take in turn")
    overhead: float = number(1.1, "", "v, the bits sent for each of a queue", limits=(1, 1e3))
    power_budget_w: float | Each = number(0.08, "W", "Long-term mean power of each device", **_EACH)
    max_debt_j: float = number(1, "J", "Most energy spent ahead of the budget", ours=True)
    even_weight: float = number(
        1.5, "", "Worth of an even device's bit: 0, 2, 4, …", limits=(1e-3, 1e3)
    )
    odd_weight: float = number(
        1, "", "Worth of an odd device's bit: 1, 3, 5, …", limits=(1e-3, 1e3)
    )
    rate_weight: Annotated[float | Each | None, _STORED_IF_SET] = number(
        None, "", "Worth of a bit, in place of those two", limits=(1e-3, 1e3), **_EACH
    )
    failure_penalty: float = weight(100, "Cost of losing one slot's mean arrivals", ours=True)
    latency_weight: float | Each = weight(1, "Cost of a second", ours=True, **_EACH)
    energy_weight: float | Each = weight(0, "Cost of a joule", ours=True, **_EACH)
    compute_while_sending: Annotated[bool, _STORED_IF_SET] = flag(
        False, "A device that offloads computes too"
    )
    parallel_uploads: Annotated[bool, _STORED_IF_SET] = flag(
        False, "Each device has a band B of its own, so uploads run side by side"
    )
    cost_model: Annotated[Part | None, _STORED_IF_SET] = pydantic.Field(
        None, description="Your own cost of an outcome"
    )
    typical_task_cost: Annotated[float | None, _STORED_IF_SET] = number(
        None,
        "",
        "Typical cost of a task, which scales the rewards of a `cost_model`",
        limits=(1e-30, 1e30),
    )

    @property
    def noise_w(self) -> float:
        return THERMAL_NOISE_W_PER_HZ * self.bandwidth_hz

    @property
    def most_arrival_bits(self) -> float:
        """The most that one slot can bring to a device."""
        return _LARGEST_DRAW * float(np.max(self.arrival_rate_bps)) * self.slot_s

    @property
    def cost_scale(self) -> float:
        """For each device: by default, two slots of latency and the budget's energy."""
        own = self.params
        second = 2 * own["latency_weight"] + own["energy_weight"] * own["power_budget_w"]
        usual = float(second.mean()) * self.slot_s or self.failure_penalty or 1
        return self.n_devices * (self.typical_task_cost or usual)
