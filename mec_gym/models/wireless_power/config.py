"""Parameters and presets."""

import math
from typing import Any, ClassVar

from mec_gym.core.configuration.parameters import capacitance, count, number, weight
from mec_gym.core.numerics.types import Range
from mec_gym.models.wireless_power.dynamics import local_bps, upload_bps
from mec_gym.scenario.row import GAINS, RowConfig


class WirelessPowerConfig(RowConfig):
    presets: ClassVar[dict[str, dict[str, Any]]] = {"standard": {}, "paper": {}}

    n_devices: int = count(10, "Devices")
    slot_s: float = number(1, "s", "Length of a slot, the paper's time frame")
    power_w: float = number(3, "W", "P, the power of the access point")
    harvest_efficiency: float = number(0.7, "", "μ, the efficiency of harvesting", limits=(1e-6, 1))
    cycles_per_bit: float = number(100, "cycles/bit", "φ, the work per bit", limits=(1e-3, 1e7))
    capacitance: float = capacitance(1e-26, "κ of a device's CPU")
    bandwidth_hz: float = number(2e6, "Hz", "B, the bandwidth, which the uploads take in turn")
    overhead: float = number(1.1, "", "v, the bits sent for each of a task", limits=(1, 1e3))
    noise_w: float = number(1e-10, "W", "N₀, the noise power at the access point")
    even_weight: float = number(
        1, "", "Worth of an even device's bit: 0, 2, 4, …", limits=(1e-3, 1e3)
    )
    odd_weight: float = number(
        1.5, "", "Worth of an odd device's bit: 1, 3, 5, …", limits=(1e-3, 1e3)
    )
    distance_m: Range = number((2.5, 5.2), "m", "Distance, over which devices are evenly spaced")
    path_loss_exponent: float = number(2.8, "", "Exponent of the path loss", limits=(1, 6))
    failure_penalty: float = weight(0, "Cost of a dropped device, in weighted bits", ours=True)

    @property
    def cost_scale(self) -> float:
        """At mean gains: all devices local, or all uploading in equal parts of half the slot."""
        trace, p, devices = self.channel_trace, self.params[0], self.n_devices
        gains = trace.values.mean(axis=1) if trace else self.mean_gain
        gain = max(math.sqrt(gains @ gains / devices), GAINS[0])
        rate_bps = max(local_bps(p, gain, 1.0), upload_bps(p, gain, 0.5, 0.5 / devices))
        return float(devices * (self.even_weight + self.odd_weight) / 2 * rate_bps * self.slot_s)
