"""The declarations that both models share."""

from typing import Any

import numpy as np

from mec_gym.extend import Array, Field, Model
from mec_gym.models.mobile.tasks import uplink_bps

DEVICE: dict[str, Any] = {"axes": ("device",)}
SERVER: dict[str, Any] = {"axes": ("server",)}
LINK: dict[str, Any] = {"axes": ("device", "server")}


def index(name: str, devices: int, axis: str, options: int) -> Field:
    """A field in which each device names one entity of an axis."""
    return Field(name, (devices,), "index", options, maximum=options - 1, picks=axis, **DEVICE)


class MobileModel(Model[Any, Any, Any]):
    multi_agent = True

    def __init__(self, config: Any) -> None:
        super().__init__(config)
        self.cost_unit = "s" * (config.latency_weight == 1)

    def fields(self) -> list[Field]:
        """An observation shows up to ten times a field's scale."""
        config, n, m = self.config, self.config.n_devices, self.config.n_servers
        bits, reach_m, speed = config.task_bits[1], config.reach_m, config.top_speed_m_per_s or 1
        cycles, far_m = bits * config.cycles_per_bit[1], max(2 * config.spacing_m, 0.3 * reach_m)
        server_hz = float(np.max(config.server_frequency_hz))
        return [
            Field("task_bits", (n,), "amount", bits, "bit", arrives=True, **DEVICE),
            Field("task_cycles", (n,), "amount", cycles, "cycles", arrives=True, **DEVICE),
            Field("rate_bps", (n,), "size", uplink_bps(self.params[0], 0.0), "bit/s", **DEVICE),
            index("site", n, "server", m),
            Field("device_m", (n, 2), "signed", reach_m, "m", **DEVICE),
            Field("velocity_m_per_s", (n, 2), "signed", speed, "m/s", **DEVICE),
            Field("site_m", (m, 2), "signed", reach_m, "m", **SERVER),
            Field("distance_m", (n, m), "amount", far_m, "m", **LINK),
            Field("closing_m_per_s", (n, m), "signed", speed, "m/s", **LINK),
            Field("server_frequency_hz", (m,), "size", server_hz, "Hz", **SERVER),
            Field("server_wait_s", (m,), "amount", config.server_wait_s[1] or 0.1, "s", **SERVER),
        ]

    def allowed(self, state: Any) -> dict[str, Array]:
        """A mode is masked where the local run or the upload alone would be late."""
        local_s = state.task_cycles / self.config.local_frequency_hz
        least_s = np.dstack([local_s, state.task_bits / state.rate_bps, 0 * local_s])
        return {"mode": least_s <= self.config.deadline_s}
