"""The parameters of both models."""

from typing import ClassVar

import numpy as np

from mec_gym.extend import Each, GridConfig, Range, capacitance, cpu_energy_j, number, weight


class MobileConfig(GridConfig):
    has_paper: ClassVar[bool] = False
    derived: ClassVar[tuple[str, ...]] = ("spacing_m",)

    speed_m_per_s: Range = number((10, 25), "m/s", "Speed, drawn for each leg", limits=(0, 1e4))
    task_probability: float = number(0.9, "", "Chance of a task per device and slot", limits=(0, 1))
    task_bits: Range = number((5e5, 1.5e6), "bit", "R, the input size of a task")
    cycles_per_bit: Range = number((20, 800), "cycles/bit", "Work per bit")
    deadline_s: float = number(1, "s", "Time in which a task must finish")
    local_frequency_hz: float = number(1.5e9, "Hz", "f, a device's CPU frequency")
    capacitance: float = capacitance(1e-28, "κ of a device's CPU")
    power_w: float = number(0.2, "W", "p, a device's transmit power")
    bandwidth_hz: float = number(4e6, "Hz", "B, each device's own band")
    path_loss_db: float = number(128.1, "", "Path loss at 1 km, in dB", limits=(60, 200))
    path_loss_exponent: float = number(3.76, "", "Exponent of the path loss", limits=(1, 6))
    server_frequency_hz: Range | Each = number(
        (8e9, 1.6e10), "Hz", "F, a server's frequency, drawn for each episode", each="n_servers"
    )
    server_wait_s: Range = number(
        (0, 0.02), "s", "W, the wait at a server, drawn for each slot", zero=True
    )
    latency_weight: float = weight(1, "Cost of a second")
    energy_weight: float = weight(1, "Cost of a joule")
    failure_penalty: float = weight(1.5, "Cost of a dropped or late task")

    @property
    def cost_scale(self) -> float:
        """For each device: the cost of running a mean task locally, or of dropping it if less."""
        cycles = float(np.mean(self.task_bits) * np.mean(self.cycles_per_bit))
        energy_j = cpu_energy_j(self.capacitance, cycles, self.local_frequency_hz)
        local = (
            self.latency_weight * cycles / self.local_frequency_hz + self.energy_weight * energy_j
        )
        return self.n_devices * (min(local, self.failure_penalty) or local or 1)
