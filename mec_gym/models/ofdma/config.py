"""Parameters. The paper has no simulation section, so every value is ours."""

from statistics import fmean
from typing import ClassVar

from mec_gym.core.configuration import parameters
from mec_gym.core.configuration.config import RadioConfig
from mec_gym.core.configuration.parameters import count, number, weight
from mec_gym.core.numerics.types import Range
from mec_gym.physics.cpu import cpu_energy_j
from mec_gym.physics.noise import noise_power_w

#: No user is nearer to the base station.
MIN_DISTANCE_M = 10.0


class OFDMAConfig(RadioConfig):
    derived: ClassVar[tuple[str, ...]] = ("noise_w", "task_cost")

    n_users: int = count(8, "Users, each with a task in every slot", ours=True)
    n_subcarriers: int = count(32, "Subcarriers", ours=True)
    subcarrier_bandwidth_hz: float = number(12.5e3, "Hz", "Width of a subcarrier", ours=True)
    slot_s: float = number(5e-3, "s", "Length of a slot, and each task's deadline", ours=True)
    task_bits: Range = number((1000, 3000), "bit", "Input size of a task", ours=True)
    cycles_per_bit: Range = number(
        (500, 1500), "cycles/bit", "Work per bit", limits=(1e-3, 1e7), ours=True
    )
    local_frequency_hz: Range = number((0.3e9, 0.7e9), "Hz", "A user's CPU frequency", ours=True)
    power_w: Range = number((0.05, 0.2), "W", "A user's transmit power", ours=True)
    capacitance: float = parameters.capacitance(1e-26, "κ of a user's CPU", ours=True)
    server_capacitance: float = parameters.capacitance(1e-27, "κ of the server's CPU", ours=True)
    server_frequency_hz: float = number(4e9, "Hz", "Frequency that the users share", ours=True)
    radius_m: float = number(
        250, "m", "Radius of the cell", limits=(MIN_DISTANCE_M, 1e5), ours=True
    )
    noise_figure_db: float = number(
        9, "dB", "Noise figure, above −174 dBm/Hz", limits=(0, 100), ours=True
    )
    failure_penalty: float = weight(0.05, "Cost of a dropped or failed task", ours=True)
    latency_weight: float = weight(0, "Cost of a second")
    energy_weight: float = weight(1, "Cost of a joule")

    @property
    def noise_w(self) -> float:
        """The noise power on one subcarrier."""
        return noise_power_w(self.subcarrier_bandwidth_hz, self.noise_figure_db)

    @property
    def task_cost(self) -> float:
        """A typical cost: that of the mean task, run locally in the time of a slot."""
        cycles = fmean(self.task_bits) * fmean(self.cycles_per_bit)
        energy_j = cpu_energy_j(self.capacitance, cycles, fmean(self.local_frequency_hz))
        cost = self.latency_weight * self.slot_s + self.energy_weight * energy_j
        return cost or self.failure_penalty or 1

    @property
    def cost_scale(self) -> float:
        return self.n_users * self.task_cost
