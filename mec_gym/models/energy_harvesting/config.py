"""Parameters and presets."""

import functools
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pydantic

from mec_gym.core.configuration.parameters import (
    Parameter,
    capacitance,
    count,
    flag,
    number,
    weight,
)
from mec_gym.core.configuration.parts import Part
from mec_gym.core.numerics.types import Range
from mec_gym.errors import InputError
from mec_gym.files.times import TIME
from mec_gym.files.trace import Trace
from mec_gym.scenario import Coverage, ScenarioConfig

_PART = Parameter("range", optional=True, ours=True)
_SKY = "noon_irradiance_w_per_m2 cloud_cover cloud_time_s"


class EnergyHarvestingConfig(ScenarioConfig):
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "standard": {},
        "paper": {"distance_m": (1, 60), "initial_battery_j": 0},
        "congested": {
            "n_devices": 20,
            "n_servers": 3,
            "server_capacity": 2,
            "distance_m": (10, 80),
        },
        "solar": {"solar": True},
    }
    derived: ClassVar[tuple[str, ...]] = ("task_cycles",)
    overridden: ClassVar[dict[str, str]] = {
        **dict.fromkeys(("solar=false", "harvest_trace"), _SKY),
        "harvest_trace=none": "trace_row_s",
        "harvest_trace_or_mobility=none": "trace_part training_part",
        "mobility": "speed_m_per_s distance_m",
    }

    episode_steps: int = count(1000, "Slots in an episode", limits=(1, 1e9), ours=True)
    n_devices: int = count(10, "Devices")
    n_servers: int = count(5, "Edge servers")
    server_capacity: int = count(4, "Tasks that a server takes in a slot", ours=True)
    distance_m: Range = number(
        (40, 140), "m", "Distance to a server, drawn per device, server and slot", ours=True
    )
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
    initial_battery_j: Range = number((3e-3, 3e-3), "J", "Initial charge", zero=True, ours=True)
    battery_capacity_j: float = number(3.048e-3, "J", "Capacity of a battery", ours=True)
    max_discharge_j: float = number(3e-3, "J", "Most energy that one task may take")
    failure_penalty: float = weight(2e-3, "Cost of a dropped or failed task")
    latency_weight: float = weight(1, "Cost of a second")
    energy_weight: float = weight(0, "Cost of a joule")
    harvest_model: Part | None = pydantic.Field(None, description="Your own draw of the harvest")
    harvest_trace: Trace = pydantic.Field(None, description="File of power or irradiance to replay")
    trace_part: Range = number((0, 1), "", "The part of the trace to use", limits=(0, 1), ours=True)
    training_part: Annotated[Range | None, _PART] = pydantic.Field(
        None, description="The part that agents and baselines learn from, if not `trace_part`"
    )
    trace_row_s: float | None = number(None, "s", "Step of a trace that has no times", ours=True)
    harvest_step_s: float = number(300, "s", "Trace or solar time a slot stands for", ours=True)
    panel_area_m2: float = number(4e-4, "m2", "Area of a panel", limits=(1e-9, 1e3), ours=True)
    panel_efficiency: float = number(0.15, "", "Share of light stored", limits=(0, 1), ours=True)
    solar: bool = flag(False, "Harvest by day and cloud, unless there is a trace", ours=True)
    noon_irradiance_w_per_m2: float = number(
        1000, "W/m2", "Irradiance at noon, under a clear sky, if solar", limits=(0, 3000), ours=True
    )
    cloud_cover: float = number(0.5, "", "Share of time under cloud", limits=(0, 1), ours=True)
    cloud_time_s: float = number(7200, "s", "Time over which the sky changes", ours=True)
    observe_day: bool = flag(
        False, "With a trace or solar, show the time of day and the mean harvest", ours=True
    )

    @pydantic.model_validator(mode="after")
    def _charge_fits(self) -> Self:
        self.check_order("initial_battery_j", "battery_capacity_j")
        return self

    @pydantic.model_validator(mode="after")
    def _trace_fits(self) -> Self:
        trace = self.harvest_trace
        if trace is None:
            return self
        if self.harvest_model:
            raise InputError("harvest_trace and harvest_model both give the harvest; keep one.")
        if TIME.name not in trace.names and self.trace_row_s is None:
            raise InputError(
                f"{trace.file} has no time column. Add time_s or timestamp, or set trace_row_s to "
                "the time between its rows."
            )
        if TIME.name in trace.names and self.trace_row_s is not None:
            steps_s = np.diff(trace.values[0])
            if not np.allclose(steps_s, self.trace_row_s, atol=0):
                raise InputError(f"{trace.file} has its own times, so leave trace_row_s out.")
        rows = trace.values.shape[1]
        for name in ("trace_part", "training_part"):
            part = getattr(self, name)
            if part and (rows < 2 or (part[1] - part[0]) * rows < 0.5):
                raise InputError(
                    f"{name} {part} leaves too little of {trace}. Give a trace of two rows or "
                    "more, and a part of it as a range such as 0..0.5."
                )
        return self

    @property
    def harvest_trace_or_mobility(self) -> bool:
        return bool(self.harvest_trace or self.mobility)

    def for_training(self) -> Self:
        holds_out = self.training_part and self.harvest_trace_or_mobility
        return _on_training_part(self) if holds_out else self

    def with_random_starts(self) -> Self:
        return self.replace(initial_battery_j=(0, self.battery_reach_j))

    @property
    def task_j(self) -> float:
        """About the energy that a task can count on."""
        capacity_j = self.battery_capacity_j
        return min(
            max(sum(self.harvest_j) / 2, 1e-4 * capacity_j), capacity_j, self.max_discharge_j
        )

    @property
    def battery_reach_j(self) -> float:
        """About the most that a battery can come to hold in an episode."""
        gained_j = self.episode_steps * self.task_j
        return min(self.initial_battery_j[1] + gained_j, self.battery_capacity_j)

    @property
    def coverage(self) -> Coverage:
        return Coverage(self.n_servers, self.n_devices, self.distance_m, attached=False)

    @property
    def task_cycles(self) -> float:
        return self.task_bits * self.cycles_per_bit

    @property
    def harvest_is_observed(self) -> bool:
        """The last slot's harvest is part of the state wherever it can foretell the next one."""
        return self.solar or self.harvest_trace is not None or self.harvest_model is not None

    @property
    def day_is_observed(self) -> bool:
        return self.observe_day and self.harvest_is_observed and self.harvest_model is None

    @property
    def cost_scale(self) -> float:
        task = self.latency_weight * self.slot_s / 4 + self.energy_weight * self.harvest_j[1]
        return self.n_devices * (task or self.failure_penalty or 1)


@functools.lru_cache(maxsize=8)
def _on_training_part(config: Any) -> Any:
    """A policy asks for this in every slot."""
    return config.replace(trace_part=config.training_part, training_part=None)
