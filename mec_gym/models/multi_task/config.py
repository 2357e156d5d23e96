"""Parameters and presets."""

from typing import Annotated, Any, ClassVar, Self

import pydantic

from mec_gym.core.configuration.config import Config
from mec_gym.core.configuration.parameters import Parameter, capacitance, count, number, weight
from mec_gym.core.numerics.types import Range

_DEADLINES = Parameter("range", "s", (1e-9, 1e7), optional=True, ours=True)


class MultiTaskConfig(Config):
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "standard": {},
        "paper": {"max_frequency_hz": 60e6, "deadline_s": (0.5, 2)},
        "tight": {"deadline_s": (2, 7), "budget_share": (0.3, 0.5)},
    }
    overridden: ClassVar[dict[str, str]] = {"energy_budget_j": "budget_share"}

    episode_steps: int = count(20, "Task lists in an episode", limits=(1, 1e9), ours=True)
    n_tasks: int = count(10, "Tasks in a list")
    task_cycles: Range = number((60e6, 600e6), "cycles", "Work of a task")
    task_bits: Range = number((240e3, 2400e3), "bit", "Input size of a task")
    deadline_s: Annotated[Range | None, _DEADLINES] = pydantic.Field(
        None, description="Deadlines, sorted; if unset, (0.5–2) × 0.75 s × n_tasks"
    )
    energy_budget_j: float | None = number(
        None, "J", "The device's energy for a list; if unset, see budget_share"
    )
    budget_share: Range = number(
        (0.6, 0.8), "", "Budget over the list's local energy at full speed", limits=(1e-6, 1e6)
    )
    rate_bps: float = number(8e5, "bit/s", "Upload rate")
    power_w: float = number(0.1, "W", "Transmit power")
    server_capacitance: float = capacitance(1e-29, "κ of the server's CPU")
    capacitance: float = capacitance(1e-26, "κ of the device's CPU")
    min_frequency_hz: float = number(1e6, "Hz", "Lowest frequency of the device")
    max_frequency_hz: float = number(600e6, "Hz", "Highest frequency of the device", ours=True)
    max_server_frequency_hz: float = number(6e9, "Hz", "Highest frequency of the server")
    latency_weight: float = number(
        0.5, "", "α, the weight of time; energy has 1 − α", limits=(1e-9, 1), zero=True
    )
    failure_penalty: float = weight(2, "Cost of a dropped or failed task", ours=True)

    @pydantic.model_validator(mode="after")
    def _frequencies_in_order(self) -> Self:
        self.check_order("min_frequency_hz", "max_frequency_hz")
        return self

    @property
    def deadline_range_s(self) -> Range:
        return self.deadline_s or (0.375 * self.n_tasks, 1.5 * self.n_tasks)

    @property
    def cost_scale(self) -> float:
        """About what a served list costs, plus the penalties of the tasks that find no time."""
        local_s = sum(self.task_cycles) / 2 / self.max_frequency_hz
        upload_s = sum(self.task_bits) / 2 / self.rate_bps
        places = self.deadline_range_s[1] * (1 / local_s + 1 / upload_s)
        return 0.5 + self.failure_penalty * max(self.n_tasks - places, 0)
