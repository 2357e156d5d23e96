"""Parameters and presets."""

from typing import Any, ClassVar, Self

import pydantic

from mec_gym.core.config import RadioConfig
from mec_gym.core.parameters import capacitance, count, number, weight
from mec_gym.core.parts import Part
from mec_gym.core.types import Range
from mec_gym.errors import InputError


class EnergyHarvestingConfig(RadioConfig):
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "standard": {},
        "paper": {"distance_m": (1, 60), "initial_battery_j": 0},
        "congested": {
            "n_devices": 20,
            "n_servers": 3,
            "server_capacity": 2,
            "distance_m": (10, 80),
        },
    }
    derived: ClassVar[tuple[str, ...]] = ("task_cycles",)

    episode_steps: int = count(1000, "Slots in an episode", limits=(1, 1e9), ours=True)
    n_devices: int = count(10, "Devices")
    n_servers: int = count(5, "Edge servers")
    server_capacity: int = count(4, "Tasks that a server takes in a slot", ours=True)
    distance_m: Range = number((40, 140), "m", "Drawn per device, server and slot", ours=True)
    slot_s: float = number(2e-3, "s", "Length of a slot, and each task's deadline")
    task_probability: float = number(0.6, "", "Chance of a task per device", limits=(0, 1))
    task_bits: float = number(1000, "bit", "Input size of a task")
    cycles_per_bit: float = number(737.5, "cycles/bit", "Work per bit", limits=(1e-3, 1e7))
    capacitance: float = capacitance(1e-28, "κ of a device's CPU")
    max_frequency_hz: float = number(1.5e9, "Hz", "Highest CPU frequency")
    max_power_w: float = number(1, "W", "Highest transmit power")
    bandwidth_hz: float = number(1e6, "Hz", "Bandwidth of each link")
    noise_w: float = number(1e-13, "W", "Noise power at a server")
    harvest_j: Range = number((0, 48e-6), "J", "Energy harvested in a slot", zero=True)
    initial_battery_j: Range = number((3e-3, 3e-3), "J", "Charge at first", zero=True, ours=True)
    battery_capacity_j: float = number(3.048e-3, "J", "Capacity of a battery", ours=True)
    max_discharge_j: float = number(3e-3, "J", "Most energy that one task may take")
    failure_penalty: float = weight(2e-3, "Cost of a dropped or failed task")
    latency_weight: float = weight(1, "Cost of a second")
    energy_weight: float = weight(0, "Cost of a joule")
    harvest_model: Part | None = pydantic.Field(None, description="Your own draw of the harvest")

    @pydantic.model_validator(mode="after")
    def _charge_fits(self) -> Self:
        if self.initial_battery_j[1] > self.battery_capacity_j:
            raise InputError(
                f"initial_battery_j ({self.initial_battery_j[1]:g} J) is above battery_capacity_j "
                f"({self.battery_capacity_j:g} J); lower the one or raise the other."
            )
        return self

    @property
    def task_cycles(self) -> float:
        return self.task_bits * self.cycles_per_bit

    @property
    def harvest_is_observed(self) -> bool:
        """The last slot's harvest is part of the state wherever it can foretell the next one."""
        return self.harvest_model is not None

    @property
    def cost_scale(self) -> float:
        task = self.latency_weight * self.slot_s / 4 + self.energy_weight * self.harvest_j[1]
        return self.n_devices * (task or self.failure_penalty or 1)
