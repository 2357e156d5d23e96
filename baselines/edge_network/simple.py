"""One mode for all tasks, whole, at the highest frequency or power."""

import numpy as np

from mec_gym.extend import LOCAL, OFFLOAD, Array
from mec_gym.models.edge_network.config import EdgeNetworkConfig
from mec_gym.models.edge_network.types import Decision, State


def _all(config: EdgeNetworkConfig, state: State, mode: int, server: Array | int) -> Decision:
    devices = np.ones(state.max_power_w.shape, np.int64)
    own = mode * devices, server * devices, 1.0 * devices, state.max_frequency_hz, state.max_power_w
    return Decision(*(each.repeat(config.n_tasks // config.n_devices, axis=1) for each in own))


def all_local(config: EdgeNetworkConfig, state: State) -> Decision:
    return _all(config, state, LOCAL, 0)


def all_offload(config: EdgeNetworkConfig, state: State) -> Decision:
    """To the server of the site with the best link."""
    return _all(
        config, state, OFFLOAD, (state.rate_bps if config.rate_bps else state.gain).argmax(2)
    )


def all_cloud(config: EdgeNetworkConfig, state: State) -> Decision:
    return _all(config, state, OFFLOAD, config.n_servers)


def refusal(config: EdgeNetworkConfig) -> str | None:
    return None if config.cloud_frequency_hz else "there is no cloud. Set cloud_frequency_hz."
