"""The parameters of both models."""

from typing import ClassVar, Self

import pydantic

from mec_gym.core.configuration.parameters import capacitance, count, flag, number, weight
from mec_gym.core.numerics.types import Range
from mec_gym.physics.cpu import best_frequency, cpu_energy_j
from mec_gym.physics.noise import noise_power_w
from mec_gym.scenario import Coverage, ScenarioConfig

#: Devices stand at least this far from their base station, and the path loss holds from here on.
NEAREST_M = 10.0
PAPER = {"devices_per_cell": 10, "channel_bandwidth_hz": 0.2e6, "deadline_s": (0.5, 5)}


class CellsConfig(ScenarioConfig):
    derived: ClassVar[tuple[str, ...]] = ("noise_w",)
    overridden: ClassVar[dict[str, str]] = {
        "mobility": "speed_m_per_s radius_m area_m",
        "mobility=none": "trace_part",
    }

    n_cells: int = count(1, "Cells; MultiCell has several", limits=(1, 1))
    devices_per_cell: int = count(10, "Devices in a cell")
    channel_bandwidth_hz: float = number(0.4e6, "Hz", "Bandwidth of a channel", ours=True)
    task_bits: Range = number((2.4e6, 9.6e6), "bit", "Input size of a task")
    task_cycles: Range = number((0.1e9, 1e9), "cycles", "Work of a task")
    deadline_s: Range = number((1, 5), "s", "Deadline of a task", ours=True)
    min_frequency_hz: float = number(0.2e9, "Hz", "Lowest CPU frequency")
    max_frequency_hz: float = number(1e9, "Hz", "Highest CPU frequency")
    capacitance: float = capacitance(1e-26, "κ of a device's CPU")
    max_power_w: float = number(10**-0.7, "W", "Highest transmit power (23 dBm)")
    server_frequency_hz: float = number(4e9, "Hz", "Server's frequency for each task")
    radius_m: float = number(100, "m", "Radius of a cell")
    shadowing_db: float = number(8, "dB", "Deviation of the shadowing", limits=(0, 20), ours=True)
    noise_figure_db: float = number(
        9, "dB", "Noise figure, above −174 dBm/Hz", limits=(0, 60), ours=True
    )
    latency_preference: float = number(
        0.8, "", "w, the latency weight at full charge", limits=(0, 1), ours=True
    )
    energy_normalizer: float = weight(1, "α, the seconds that a joule is worth", ours=True)
    battery_aware: bool = flag(True, "The latency weight falls with the charge")
    battery_capacity_j: float = number(
        39_960, "J", "Capacity of a battery: 3000 mAh at 3.7 V", ours=True
    )
    initial_charge: Range = number(
        (0.2, 1), "", "Initial share of a battery's capacity", limits=(0, 1), ours=True
    )
    failure_penalty: float = weight(10, "Cost of a dropped or failed task", ours=True)

    @pydantic.model_validator(mode="after")
    def _frequencies_in_order(self) -> Self:
        self.check_order("min_frequency_hz", "max_frequency_hz")
        return self

    @property
    def n_devices(self) -> int:
        return self.n_cells * self.devices_per_cell

    @property
    def coverage(self) -> Coverage:
        ring_m = min(NEAREST_M, self.radius_m), self.radius_m
        return Coverage(self.n_cells, self.n_devices, ring_m, attached=True)

    @property
    def noise_w(self) -> float:
        return noise_power_w(self.channel_bandwidth_hz, self.noise_figure_db)

    @property
    def _mean_latency_weight(self) -> float:
        return self.latency_preference * (sum(self.initial_charge) / 2 if self.battery_aware else 1)

    @property
    def batteries_drain(self) -> bool:
        """Whether an episode can use so much of a battery that the later slots depend on it."""
        return self._drain_within(self.episode_steps)

    @property
    def independent_slots(self) -> bool:
        """The batteries do not drain within the 100 slots that a usual discount looks ahead."""
        return not self._drain_within(min(self.episode_steps, 100))

    def _drain_within(self, slots: int) -> bool:
        """Whether a battery's use in so many slots matters.

        It does if mean tasks take a tenth of the lowest first charge, or move one of the cost's two
        weights by 1%. Each is sent at full power until its deadline, or run at its best frequency
        but no slower than the middle of the range, whichever takes more.
        """
        cycles, deadline_s = sum(self.task_cycles) / 2, sum(self.deadline_s) / 2
        share, top_hz = self._mean_latency_weight, self.max_frequency_hz
        best_hz = best_frequency(self.capacitance, share, (1 - share) * self.energy_normalizer)
        hz = min(max(best_hz, cycles / deadline_s, (self.min_frequency_hz + top_hz) / 2), top_hz)
        task_j = max(cpu_energy_j(self.capacitance, cycles, hz), self.max_power_w * deadline_s)
        used = (slots - 1) * task_j / self.battery_capacity_j
        shift = self.battery_aware * self.latency_preference * used
        return bool(used > self.initial_charge[0] / 10 or shift > min(share, 1 - share) / 100)

    @property
    def cost_scale(self) -> float:
        """A slot of mean tasks, run locally in the middle of the CPU's range on a log scale."""
        cycles = sum(self.task_cycles) / 2
        hz = (self.min_frequency_hz * self.max_frequency_hz) ** 0.5
        share = self._mean_latency_weight
        energy_j = cpu_energy_j(self.capacitance, cycles, hz)
        task = share * cycles / hz + (1 - share) * self.energy_normalizer * energy_j
        return float(self.n_devices * max(task, 1e-6 * self.failure_penalty, 1e-12))
