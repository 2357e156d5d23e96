"""Parameters and presets."""

import warnings
from typing import Any, ClassVar, Self

import pydantic

from mec_gym.core.configuration.parameters import capacitance, count, number, weight
from mec_gym.core.numerics.types import Range
from mec_gym.errors import InputError
from mec_gym.files.workload import WorkloadWithoutDeadlines
from mec_gym.scenario import WorkloadConfig

#: The longest deadline, in slots.
_LONGEST = 1000


class QueueingConfig(WorkloadConfig):
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "standard": {},
        "paper": {
            "n_devices": 50,
            "n_servers": 5,
            "task_probability": 0.3,
            "server_frequency_hz": 41.8e9,
        },
    }
    derived: ClassVar[tuple[str, ...]] = ("deadline_slots",)
    overridden: ClassVar[dict[str, str]] = {
        "workload": "task_probability task_bits",
        "workload=none": "trace_part",
    }

    episode_steps: int = count(110, "Slots in an episode", limits=(1, 1e9))
    n_devices: int = count(20, "Devices; with a workload, by default its own", ours=True)
    n_servers: int = count(3, "Edge servers", ours=True)
    slot_s: float = number(0.1, "s", "Length of a slot")
    deadline_s: float = number(1, "s", "Time in which a task must finish, in whole slots")
    task_probability: float = number(
        0.4, "", "Chance of a task per device and slot", limits=(0, 1), ours=True
    )
    task_bits: Range = number((2e6, 5e6), "bit", "Input size of a task")
    cycles_per_bit: Range = number(
        (297, 297), "cycles/bit", "Work per bit, drawn for each device", limits=(1e-3, 1e7)
    )
    local_frequency_hz: Range = number(
        (2.5e9, 2.5e9), "Hz", "A device's CPU frequency, drawn for each"
    )
    rate_bps: Range = number((14e6, 14e6), "bit/s", "Upload rate, drawn for each device")
    server_frequency_hz: Range = number(
        (12e9, 12e9), "Hz", "A server's CPU frequency, drawn for each", ours=True
    )
    capacitance: float = capacitance(1e-28, "κ of a device's CPU", ours=True)
    power_w: float = number(0.2, "W", "Transmit power", ours=True)
    failure_penalty: float = weight(2, "Whole cost of a dropped or late task")
    latency_weight: float = weight(1, "Cost of a second")
    energy_weight: float = weight(0, "Cost of a joule")
    workload: WorkloadWithoutDeadlines = pydantic.Field(
        None, description="Table of arrivals to replay"
    )

    @pydantic.model_validator(mode="after")
    def _deadline_fits(self) -> Self:
        if not 1 <= self.deadline_slots <= _LONGEST:
            raise InputError(
                f"deadline_s ({self.deadline_s:g} s) is {self.deadline_s / self.slot_s:g} times "
                f"slot_s ({self.slot_s:g} s). Give a deadline of 1 to {_LONGEST:,} slots."
            )
        if not self.arrival_slots:
            warnings.warn(
                f"episode_steps={self.episode_steps} leaves no room for a task, since none arrives "
                f"in the last {self.deadline_slots} slots (deadline_s / slot_s). Give more slots.",
                stacklevel=2,
            )
        return self

    @pydantic.model_validator(mode="after")
    def _burst_fits(self) -> Self:
        # The processor and the uplink each finish one task a slot, and an upload needs one more.
        most = 2 * self.deadline_slots - 1
        if burst := self.size_cause(most + 1):
            warnings.warn(
                f"{burst[0]}. At most {most} of them can meet the deadline, however small they "
                f"are, since a queue serves one task a slot. {burst[1]}",
                stacklevel=2,
            )
        return self

    @property
    def deadline_slots(self) -> int:
        return int(self.deadline_s / self.slot_s + 1e-9)

    @property
    def arrival_slots(self) -> int:
        """Tasks arrive in this many slots, so that every one ends inside the episode."""
        return max(self.episode_steps - self.deadline_slots, 0)

    @property
    def cost_scale(self) -> float:
        """Half the deadline for each task that a slot can have, spent sending."""
        second = self.latency_weight + self.energy_weight * self.power_w
        return self.n_tasks * (second * self.deadline_s / 2 or self.failure_penalty or 1)
