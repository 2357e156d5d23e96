"""``mec_gym/WirelessPower-v0``."""

import numpy as np

from mec_gym.core.system.actions import Head
from mec_gym.core.system.compiled import CompiledModel
from mec_gym.core.system.observation import Field
from mec_gym.measure import Measure
from mec_gym.models.wireless_power import dynamics, encoding
from mec_gym.models.wireless_power.config import WirelessPowerConfig
from mec_gym.models.wireless_power.generator import ChannelWorld
from mec_gym.models.wireless_power.task_view.features import FeatureTurns
from mec_gym.models.wireless_power.types import Decision, State


class WirelessPower(CompiledModel[WirelessPowerConfig, State, Decision]):
    """N devices spend the energy that an access point radiates on computing or on uploading.

    - Observation: the channel power gains ``gain[N]``.
    - Action: ``mode[N]`` (local, offload, drop), and the shares of the slot from 0 to 1:
      ``upload_share[N]`` and ``harvest_share[1]``. Shares that sum past 1 are scaled down.
    - Reward: the weighted bits computed in the slot, over ``config.cost_scale``. Costs are minus
      those bits.
    - Episode end: truncation after ``episode_steps`` slots, which are independent.

    Examples:
        >>> env = gym.make("mec_gym/WirelessPower-v0", n_devices=30)
    """

    name = "WirelessPower"
    config_type = WirelessPowerConfig
    state_type = State
    turns_type = FeatureTurns
    world_type = ChannelWorld
    encoding = encoding
    dynamics = dynamics
    multi_agent = True

    def __init__(self, config: WirelessPowerConfig) -> None:
        super().__init__(config)
        self.measure = Measure("weighted rate", "bit/s", -1 / config.slot_s)

    def fields(self) -> list[Field]:
        typical_gain = float(np.median(self.config.mean_gain))
        # A device always has work, so its gain is all that describes its task.
        return [Field("gain", (self.config.n_devices,), "gain", typical_gain, arrives=True)]

    def heads(self) -> list[Head]:
        devices = self.config.n_devices
        modes = Head("mode", devices, 3, axis="device")
        return [modes, Head("upload_share", devices), Head("harvest_share", 1)]
