"""Parameters and presets."""

from typing import Any, ClassVar

from mec_gym.extend import THERMAL_NOISE_W_PER_HZ, RowConfig, capacitance, count, number, weight

#: No exponential draw in double precision is more than this many times its mean.
_LARGEST_DRAW = 37


class BitQueuesConfig(RowConfig):
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "standard": {},
        "paper": {"arrival_rate_bps": 3e6},
    }
    derived: ClassVar[tuple[str, ...]] = ("noise_w",)

    episode_steps: int = count(500, "Slots in an episode", limits=(1, 1e9))
    slot_s: float = number(1, "s", "Length of a slot, the paper's time frame")
    arrival_rate_bps: float = number(2.5e6, "bit/s", "Mean arrivals of each device", ours=True)
    buffer_bits: float = number(2e8, "bit", "Most bits that a slot may leave in a queue", ours=True)
    line_of_sight: float = number(0.3, "", "Its share of the Rician fading's power", limits=(0, 1))
    cycles_per_bit: float = number(100, "cycles/bit", "φ, the work per bit", limits=(1e-3, 1e7))
    capacitance: float = capacitance(1e-26, "κ of a device's CPU")
    max_frequency_hz: float = number(3e8, "Hz", "Highest CPU frequency")
    max_power_w: float = number(0.1, "W", "Highest transmit power")
    bandwidth_hz: float = number(2e6, "Hz", "B, which the uploads take in turn")
    overhead: float = number(1.1, "", "v, the bits sent for each of a queue", limits=(1, 1e3))
    power_budget_w: float = number(0.08, "W", "Long-term mean power of each device")
    max_debt_j: float = number(1, "J", "Most energy that may be spent ahead of it", ours=True)
    even_weight: float = number(1.5, "", "Worth of a bit of devices 0, 2, 4, …", limits=(1e-3, 1e3))
    odd_weight: float = number(1, "", "Worth of a bit of devices 1, 3, 5, …", limits=(1e-3, 1e3))
    failure_penalty: float = weight(100, "Cost of losing one slot's mean arrivals", ours=True)
    latency_weight: float = weight(1, "Cost of a second", ours=True)
    energy_weight: float = weight(0, "Cost of a joule", ours=True)

    @property
    def noise_w(self) -> float:
        return THERMAL_NOISE_W_PER_HZ * self.bandwidth_hz

    @property
    def most_arrival_bits(self) -> float:
        """The most that one slot can bring to a device."""
        return _LARGEST_DRAW * self.arrival_rate_bps * self.slot_s

    @property
    def cost_scale(self) -> float:
        """Two slots of latency and the budget's energy, for each device."""
        device = (2 * self.latency_weight + self.energy_weight * self.power_budget_w) * self.slot_s
        return self.n_devices * (device or self.failure_penalty or 1)
