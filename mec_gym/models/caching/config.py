"""Parameters."""

from mec_gym.extend import Each, Range, count, number
from mec_gym.models.mobile.config import MobileConfig


class CachingConfig(MobileConfig):
    n_devices: int = count(16, "Devices")
    n_servers: int = count(4, "Edge servers, each at its own site")
    site_spacing_m: float = number(400, "m", "Side of the square around each site")
    n_services: int = count(12, "K, the services")
    service_bits: Range | Each = number(
        (1e8, 1e8), "bit", "S, the size of a service, drawn for each episode", each="n_services"
    )
    storage_bits: float = number(3e8, "bit", "Room for services on each server", zero=True)
    zipf_exponent: float = number(
        0.8, "", "Exponent of the services' Zipf popularity", limits=(0, 10)
    )
    session_slots: float = number(20, "", "Mean slots between draws of a service", limits=(1, 1e9))
    cloud_rate_bps: float = number(1e8, "bit/s", "c, the rate between a site and the cloud")
    cloud_delay_s: float = number(0.25, "s", "Fixed delay of the cloud", zero=True)
    cloud_frequency_hz: float = number(2e10, "Hz", "The cloud's frequency for a task")
