"""The fastest decision, with no thought for later slots."""

import numpy as np

from baselines.energy_harvesting.options import assign, decide, must_serve, priced
from mec_gym.models.energy_harvesting.config import EnergyHarvestingConfig
from mec_gym.models.energy_harvesting.types import Decision, State


def greedy(config: EnergyHarvestingConfig, state: State) -> Decision:
    """The lowest total latency that the batteries and the servers allow now."""
    params = config.params.copy()
    params["latency_weight"], params["energy_weight"] = 1, 0
    options = must_serve(priced(params, state, np.zeros_like(state.battery_j), 0.0))
    return decide(options, assign(options, config.server_capacity))
