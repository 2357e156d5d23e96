"""The fields of the state that both models have."""

from mec_gym.core.system.observation import Field
from mec_gym.models.cells.config import CellsConfig


def device_fields(config: CellsConfig) -> list[Field]:
    devices, capacity_j = (config.n_devices,), config.battery_capacity_j
    return [
        Field("task_bits", devices, "size", config.task_bits[1], "bit", arrives=True),
        Field("task_cycles", devices, "size", config.task_cycles[1], "cycles", arrives=True),
        Field("deadline_s", devices, "size", config.deadline_s[1], "s", arrives=True),
        Field("battery_j", devices, "amount", capacity_j, "J", maximum=capacity_j),
    ]


def gain_field(config: CellsConfig, **links: int) -> Field:
    """Gains, centred where full power gives an SNR of 20 dB. `links` has the further axes."""
    centre = 100 * config.noise_w / config.max_power_w
    shape = (config.n_devices, *links.values())
    return Field("gain", shape, "gain", centre, axes=("device", *links))
