"""Parameters and presets."""

from typing import Annotated, Any, ClassVar, Literal, Self

import pydantic

from mec_gym.extend import (
    Each,
    GridConfig,
    InputError,
    Part,
    Range,
    ScenarioConfig,
    WorkloadConfig,
    capacitance,
    count,
    flag,
    number,
    weight,
)

_WEIGHT: dict[str, Any] = {"limits": (1e-9, 1e9), "zero": True, "each": "n_devices"}
_PRICE: dict[str, Any] = {"limits": (1e-20, 1), "zero": True}
_RADIO = (
    "bandwidth_hz path_loss_db path_loss_exponent fading fading_correlation site_spacing_m sites "
    "users centre speed_m_per_s movement_step_s"
)
#: Stored configurations are compared whole, and those without such a parameter stay equal.
_STORED_IF_SET = pydantic.Field(exclude_if=lambda value: value is None)


class EdgeNetworkConfig(ScenarioConfig, GridConfig, WorkloadConfig):
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "standard": {},
        "tiered": {
            "backhaul_rate_bps": 1e8,
            "server_frequency_hz": (2e9, 12e9),
            "speed_m_per_s": (10, 30),
            "fading_correlation": 0.9,
        },
        # Deng et al., "Intelligent Delay-Aware Partial Computing Task Offloading for Multiuser
        # Industrial Internet of Things Through Edge Computing".
        "one-slot": {
            "n_devices": 5,
            "n_servers": 1,
            "site_spacing_m": 280,
            "path_loss_db": 90,
            "path_loss_exponent": 3,
            "fading": False,
            "task_probability": 1,
            "task_bits": (300 * 1024, 500 * 1024),
            "task_cycles": (0.9e9, 1.1e9),
            "deadline_s": 10,
            "max_frequency_hz": 1e9,
            "max_power_w": 0.5,
            "energy_weight": 0,
            "server_frequency_hz": 5e9,
            "server_sharing": "proportional",
            "bandwidth_hz": 1e7,
            "cloud_frequency_hz": None,
            "failure_penalty": 10,
            "carry_over": False,
        },
    }
    has_paper: ClassVar[bool] = False
    derived: ClassVar[tuple[str, ...]] = ("is_proportional", "n_targets")
    overridden: ClassVar[dict[str, str]] = {
        "rate_bps": _RADIO,
        "workload_or_mobility=none": "trace_part",
        "mobility": "speed_m_per_s",
        "mobility_without_sites": "site_spacing_m",
        "workload": "task_probability task_bits",
        "task_cycles": "cycles_per_bit",
        "fading=false": "fading_correlation",
        "backhaul_rate_bps=none": "backhaul_delay_s",
        "cloud_frequency_hz=none": "cloud_rate_bps cloud_delay_s cloud_price",
        "result_ratio=0": "downlink_rate_bps",
    }

    n_devices: int = count(16, "Devices; with a workload, by default its own")
    n_servers: int = count(4, "Edge servers, each at its own site")
    slot_s: float = number(0.1, "s", "Length of a slot")
    movement_step_s: float = number(0.1, "s", "Time that devices move between slots")
    site_spacing_m: float = number(250, "m", "Side of the square around each site")
    trace_part: Range = number(
        (0, 1), "", "The part of `workload` and `mobility` to use", limits=(0, 1)
    )
    path_loss_db: float = number(128.1, "", "Path loss at 1 km, in dB", limits=(60, 200))
    path_loss_exponent: float = number(3.76, "", "Exponent of the path loss", limits=(1, 6))
    fading: bool = flag(True, "Gains have Rayleigh fading")
    bandwidth_hz: float = number(5e6, "Hz", "Band of each site")
    rate_bps: Range | None = number(
        None, "bit/s", "Rate of a link, drawn in place of the radio", ranged=True
    )
    task_probability: float = number(0.5, "", "Chance of a task per device and slot", limits=(0, 1))
    task_bits: Range = number((2e5, 1.5e6), "bit", "Input size of a task")
    cycles_per_bit: Range = number((100, 800), "cycles/bit", "Work per bit", limits=(1e-3, 1e7))
    task_cycles: Range | None = number(
        None, "cycles", "Work of a task, in place of `cycles_per_bit`", ranged=True
    )
    deadline_s: Range = number((0.2, 0.5), "s", "Time in which a task must finish")
    max_frequency_hz: Range | Each = number(
        (1e9, 2.5e9), "Hz", "Highest CPU frequency of each device", each="n_devices"
    )
    max_power_w: Range | Each = number(
        (0.2, 0.2), "W", "Highest transmit power of each device", each="n_devices"
    )
    server_capacitance: float = capacitance(0, "κ of a server, whose energy counts in its task's")
    capacitance: float = capacitance(1e-28, "κ of a device's CPU")
    latency_weight: Range | Each = number((1, 1), "", "Cost of a second to each device", **_WEIGHT)
    energy_weight: Range | Each = number((1, 1), "", "Cost of a joule to each device", **_WEIGHT)
    server_frequency_hz: Range | Each = number(
        (3e9, 8e9), "Hz", "CPU frequency of each server", each="n_servers"
    )
    server_price: Range | Each = number(
        (0, 0), "", "Cost of a cycle at each server", each="n_servers", **_PRICE
    )
    server_sharing: Literal["in-order", "proportional"] = pydantic.Field(
        "in-order", description="How a server runs one slot's parts: `in-order` or `proportional`"
    )
    backhaul_rate_bps: float | None = number(None, "bit/s", "Rate of forwarding between sites")
    backhaul_delay_s: float = number(0.02, "s", "Fixed delay of forwarding", zero=True)
    cloud_frequency_hz: float | None = number(
        2e10, "Hz", "The cloud's frequency for a task; none removes the cloud", optional=True
    )
    cloud_rate_bps: float = number(1e8, "bit/s", "Rate from a site to the cloud")
    cloud_delay_s: float = number(0.1, "s", "Fixed delay of the cloud", zero=True)
    cloud_price: float = number(2e-10, "", "Cost of a cycle in the cloud", **_PRICE)
    result_ratio: float = number(0, "", "Bits of result for each bit sent", limits=(0, 1e3))
    downlink_rate_bps: float = number(1e8, "bit/s", "Rate at which a result returns")
    splitting: bool = flag(True, "A task may be split between its device and a server")
    carry_over: bool = flag(True, "Work that outlasts its slot delays later slots")
    failure_penalty: float = weight(1, "Whole cost of a dropped or late task")
    cost_model: Part | None = pydantic.Field(None, description="Your own cost of an outcome")
    typical_task_cost: Annotated[float | None, _STORED_IF_SET] = number(
        None,
        "",
        "Typical cost of a task, which scales the rewards of a `cost_model`",
        limits=(1e-30, 1e30),
    )

    @pydantic.model_validator(mode="after")
    def _links_are_given_once(self) -> Self:
        if self.rate_bps and self.channel_model:
            raise InputError(
                "rate_bps gives each link's rate, so the gains of channel_model would not count. "
                "Keep one of the two."
            )
        return self

    @pydantic.model_validator(mode="after")
    def _work_is_given_once(self) -> Self:
        if self.task_cycles and self.schedule and "cycles_per_bit" not in self.schedule.fields:
            raise InputError(
                f"task_cycles cannot go with the sizes of {self.workload}. Give that table a "
                "column of cycles, or set task_cycles=none to draw cycles_per_bit."
            )
        return self

    @property
    def workload_or_mobility(self) -> bool:
        return bool(self.workload or self.mobility)

    @property
    def is_proportional(self) -> bool:
        return self.server_sharing == "proportional"

    @property
    def n_targets(self) -> int:
        """The servers and, if there is one, the cloud."""
        return self.n_servers + (self.cloud_frequency_hz is not None)

    @property
    def cost_scale(self) -> float:
        """For each task that a slot can have: by default, sending for a quarter of a deadline."""
        second = self.most("latency_weight") + self.most("energy_weight") * self.most("max_power_w")
        usual = second * self.most("deadline_s") / 4 or self.failure_penalty or 1
        return self.n_tasks * (self.typical_task_cost or usual)
