"""Policies that price energy by the battery's level."""

import numpy as np

from baselines.energy_harvesting.day_curve import price_by_day
from baselines.energy_harvesting.options import assign, decide, must_serve, priced
from mec_gym.core.system.outcome import LOCAL, OFFLOAD
from mec_gym.models.energy_harvesting.config import EnergyHarvestingConfig
from mec_gym.models.energy_harvesting.types import Decision, State


def battery_price(config: EnergyHarvestingConfig, state: State) -> Decision:
    """Ours: LODCO's assignment, with no least energy and the price from value iteration."""
    options = priced(config.params, state, price_by_day(config, state), 0.0)
    return decide(options, assign(options, config.server_capacity))


def all_local(config: EnergyHarvestingConfig, state: State) -> Decision:
    """Every task on its device, at the best frequency for a device that never offloads."""
    options = priced(config.params, state, price_by_day(config, state, LOCAL), 0.0)
    servers = np.full(state.has_task.shape, -1)
    return decide(options, servers)._replace(mode=np.full_like(servers, LOCAL))


def all_offload(config: EnergyHarvestingConfig, state: State) -> Decision:
    """Every task to a server, at the best power for a device that never computes."""
    options = priced(config.params, state, price_by_day(config, state, OFFLOAD), 0.0)
    options = must_serve(options._replace(local=np.full_like(options.local, np.inf)))
    servers = assign(options, config.server_capacity)
    # A task that no server can take asks the weakest, where it is least likely to displace one.
    return decide(options, np.where(servers < 0, state.gain.argmin(axis=2), servers))
