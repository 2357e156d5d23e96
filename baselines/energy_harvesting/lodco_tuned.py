"""``lodco-tuned`` and its variants: LODCO with V, E_min and θ tuned for the configuration.

Departure from Khan et al. and Mao et al.: there, V and E_min are fixed, and θ = E_max + Vφ/E_min
follows from them, so a larger V needs a larger battery. Here θ is a knob of its own, within the
battery's capacity. The scores and the search over them are unchanged. LODCO's proof that a battery
always holds enough, and its bound on the cost, rest on that formula and do not carry over; options
that do not fit the battery are left out instead.
"""

import dataclasses
import math

from baselines.energy_harvesting.lodco import target_battery_j
from baselines.knobs import Knob, Tuning, can_resize
from mec_gym.models.energy_harvesting.config import EnergyHarvestingConfig

#: A system with more devices than this is tuned on a part of itself.
_MOST_DEVICES = 40


def _knobs(config: EnergyHarvestingConfig) -> dict[str, Knob]:
    """V is scaled so that a task's energy, at an empty battery's price θ/V, costs about a task."""
    capacity_j, task_j = config.battery_capacity_j, config.task_j
    v = min(max(capacity_j * task_j * config.n_devices / config.cost_scale, 1e-27), 1e27)
    # Energy is free above θ, so θ belongs near the most that a battery can come to hold.
    reach_j = config.battery_reach_j
    return {
        "v": Knob(v / 100, v * 100),
        "min_energy_j": Knob(task_j / 100, task_j, unit="J"),
        "target_battery_j": Knob(0.8 * reach_j, capacity_j, target_battery_j(config), "J"),
    }


def fewer_devices(config: EnergyHarvestingConfig) -> EnergyHarvestingConfig:
    """A part of a large system, with about as many places at the servers for each device."""
    if config.n_devices <= _MOST_DEVICES or not can_resize(config):
        return config
    per_device = config.n_servers * config.server_capacity / config.n_devices
    servers = min(config.n_servers, math.ceil(per_device * _MOST_DEVICES), _MOST_DEVICES)
    capacity = math.ceil(min(per_device * _MOST_DEVICES / servers, _MOST_DEVICES))
    devices = min(max(round(servers * capacity / per_device), _MOST_DEVICES), 2 * _MOST_DEVICES)
    return config.replace(
        n_devices=min(devices, config.n_devices), n_servers=servers, server_capacity=capacity
    )


TUNING = Tuning(_knobs, smaller=fewer_devices)
GENETIC_TUNING = dataclasses.replace(
    TUNING, slot_us=lambda model: 10 * model.n_tasks + model.observation.size / 2
)
