"""Parameters."""

from mec_gym.extend import Each, Range, number
from mec_gym.models.mobile.config import MobileConfig


class MigrationConfig(MobileConfig):
    service_bits: Range | Each = number(
        (4e7, 8e7), "bit", "S, the size of a service, drawn for each episode", each="n_devices"
    )
    backhaul_rate_bps: float = number(1e8, "bit/s", "b, the rate between sites")
    hop_delay_s: float = number(0.05, "s", "Delay of a task for each hop", zero=True)
    migration_hop_s: float = number(0.05, "s", "Delay of a move for each hop", zero=True)
    hop_factor: float = number(
        1, "", "μ, the factor of a hop: each counts μ times the one before", limits=(0, 1)
    )
