"""Parameters and presets."""

from typing import Any, ClassVar

from mec_gym.core.configuration.config import RadioConfig
from mec_gym.core.configuration.parameters import number, weight
from mec_gym.core.numerics.types import Range
from mec_gym.physics.radio import THERMAL_NOISE_W_PER_HZ

_DENSITIES = (1e-30, 1.0)


class PartialOffloadingConfig(RadioConfig):
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "standard": {},
        "paper": {"deadline_s": (6.5, 9.5)},
    }
    derived: ClassVar[tuple[str, ...]] = ("noise_w",)

    distance_m: Range = number((50, 500), "m", "Distance to the server", ours=True)
    deadline_s: Range = number((4, 14), "s", "Deadline of the task", ours=True)
    task_bits: Range = number((5e7, 5e7), "bit", "Input size of the task")
    task_cycles: Range = number((1e10, 1e10), "cycles", "Work of the task")
    bandwidth_hz: float = number(5e6, "Hz", "Bandwidth of the link")
    noise_w_per_hz: float = number(
        THERMAL_NOISE_W_PER_HZ, "W/Hz", "Noise density (−174 dBm/Hz)", limits=_DENSITIES
    )
    interference_w_per_hz: float = number(
        10**-17.5, "W/Hz", "Interference density (−145 dBm/Hz)", limits=_DENSITIES, zero=True
    )
    max_power_w: float = number(2, "W", "Highest transmit power", ours=True)
    energy_per_cycle_j: float = number(1e-11, "J", "Energy of a local cycle", limits=(1e-18, 1))
    local_frequency_hz: float = number(1e9, "Hz", "Frequency of the device")
    server_frequency_hz: float = number(1e10, "Hz", "Frequency of the server")
    failure_penalty: float = weight(5, "Cost of a dropped or failed task", ours=True)
    latency_weight: float = weight(0, "Cost of a second")
    energy_weight: float = weight(1, "Cost of a joule")

    @property
    def noise_w(self) -> float:
        """Noise and interference over the whole band."""
        return (self.noise_w_per_hz + self.interference_w_per_hz) * self.bandwidth_hz

    @property
    def cost_scale(self) -> float:
        """Twice the cost of the largest task on the device."""
        cycle = self.latency_weight / self.local_frequency_hz
        cycle += self.energy_weight * self.energy_per_cycle_j
        return 2 * self.task_cycles[1] * cycle or self.failure_penalty or 1
