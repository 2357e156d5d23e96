"""Parameters and presets."""

import math
from typing import Any, ClassVar, Self

import numpy as np
import pydantic

from mec_gym.core.configuration.config import RadioConfig
from mec_gym.core.configuration.parameters import capacitance, count, number, weight
from mec_gym.core.numerics.types import Array, Range
from mec_gym.errors import InputError
from mec_gym.files.channels import ChannelTrace
from mec_gym.models.wireless_power.dynamics import local_bps, upload_bps

#: The speed of light, as the paper rounds it.
_LIGHT_M_PER_S = 3e8
#: A mean gain stays within these ends, whatever the path loss would give.
GAINS = (1e-20, 1.0)


class WirelessPowerConfig(RadioConfig):
    presets: ClassVar[dict[str, dict[str, Any]]] = {"standard": {}, "paper": {}}

    n_devices: int = count(10, "Devices")
    slot_s: float = number(1, "s", "Length of a slot, the paper's time frame")
    power_w: float = number(3, "W", "P, which the access point radiates")
    harvest_efficiency: float = number(0.7, "", "μ, the share that is stored", limits=(1e-6, 1))
    cycles_per_bit: float = number(100, "cycles/bit", "φ, the work per bit", limits=(1e-3, 1e7))
    capacitance: float = capacitance(1e-26, "κ of a device's CPU")
    bandwidth_hz: float = number(2e6, "Hz", "B, which the uploads take in turn")
    overhead: float = number(1.1, "", "v, the bits sent for each of a task", limits=(1, 1e3))
    noise_w: float = number(1e-10, "W", "N₀, the noise power at the access point")
    even_weight: float = number(1, "", "Worth of a bit of devices 0, 2, 4, …", limits=(1e-3, 1e3))
    odd_weight: float = number(1.5, "", "Worth of a bit of devices 1, 3, 5, …", limits=(1e-3, 1e3))
    distance_m: Range = number((2.5, 5.2), "m", "Not drawn: the devices are evenly spaced over it")
    antenna_gain: float = number(3, "W/W", "Gain of the antennas", limits=(1e-3, 1e6))
    carrier_hz: float = number(915e6, "Hz", "Carrier frequency")
    path_loss_exponent: float = number(2.8, "", "Exponent of the path loss", limits=(1, 6))
    failure_penalty: float = weight(0, "Cost of a dropped device, in weighted bits", ours=True)
    channel_trace: ChannelTrace = pydantic.Field(None, description="File of gains to replay")
    trace_part: Range = number((0, 1), "", "The part of the trace to use", limits=(0, 1), ours=True)

    @pydantic.model_validator(mode="after")
    def _trace_fits(self) -> Self:
        trace = self.channel_trace
        if trace is None:
            return self
        if self.channel_model:
            raise InputError("channel_trace and channel_model both give the gains; keep one.")
        devices, slots = trace.values.shape
        if devices != self.n_devices:
            turned = ", or transpose the file so that a row is a slot" * (slots == self.n_devices)
            raise InputError(
                f"{trace.file} has the gains of {devices:,} devices, and n_devices is "
                f"{self.n_devices}. Set n_devices={devices}{turned}."
            )
        if not self.trace_rows:
            raise InputError(
                f"trace_part {self.trace_part} leaves no row of {trace}. Give a wider range, such "
                "as 0..0.8."
            )
        return self

    @property
    def trace_rows(self) -> range:
        """The rows that are replayed. Two parts that meet share none."""
        rows = self.channel_trace.values.shape[1] if self.channel_trace else 0
        return range(*(round(rows * end) for end in self.trace_part))

    @property
    def distances_m(self) -> Array:
        return np.linspace(*self.distance_m, self.n_devices)

    @property
    def mean_gain(self) -> Array:
        """Each device's, by the path loss."""
        free_space = _LIGHT_M_PER_S / (4 * math.pi * self.carrier_hz * self.distances_m)
        return (self.antenna_gain * free_space**self.path_loss_exponent).clip(*GAINS)

    @property
    def cost_scale(self) -> float:
        """At mean gains: all devices local, or all uploading in equal parts of half the slot."""
        trace, p, devices = self.channel_trace, self.params[0], self.n_devices
        gains = trace.values.mean(axis=1) if trace else self.mean_gain
        gain = max(math.sqrt(gains @ gains / devices), GAINS[0])
        rate_bps = max(local_bps(p, gain, 1.0), upload_bps(p, gain, 0.5, 0.5 / devices))
        return float(devices * (self.even_weight + self.odd_weight) / 2 * rate_bps * self.slot_s)
