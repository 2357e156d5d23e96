"""``mec_gym/PartialOffloading-v0``."""

from mec_gym.core.numerics.types import Array
from mec_gym.core.system.actions import Head
from mec_gym.core.system.compiled import CompiledModel
from mec_gym.core.system.observation import Field
from mec_gym.models.partial_offloading import dynamics, encoding
from mec_gym.models.partial_offloading.config import PartialOffloadingConfig
from mec_gym.models.partial_offloading.generator import LinkWorld
from mec_gym.models.partial_offloading.task_view.features import FeatureTurns
from mec_gym.models.partial_offloading.types import Decision, State


class PartialOffloading(CompiledModel[PartialOffloadingConfig, State, Decision]):
    """One device offloads a share of its task, so as to meet the deadline with the least energy.

    - Observation: four numbers: the channel power ``gain``, ``deadline_s`` (s), ``task_bits`` (bit)
      and ``task_cycles``.
    - Action: ``mode[1]`` (local, offload, drop), ``offload_ratio[1]`` and ``power[1]``, each from
      the lowest (0) to the highest (1) that meets the deadline.
    - Reward: minus the task's cost over ``config.cost_scale``. By default that is the device's
      energy (J), or ``failure_penalty`` if the task is dropped or fails.
    - Episode end: truncation after ``episode_steps`` slots, which are independent.

    Examples:
        >>> env = gym.make("mec_gym/PartialOffloading-v0", distance_m=250, deadline_s=(6, 9))
    """

    name = "PartialOffloading"
    config_type = PartialOffloadingConfig
    state_type = State
    turns_type = FeatureTurns
    world_type = LinkWorld
    encoding = encoding
    dynamics = dynamics

    def fields(self) -> list[Field]:
        config = self.config
        # Gains are centred where full power gives an SNR of 20 dB.
        return [
            Field("gain", (), "gain", 100 * config.noise_w / config.max_power_w),
            Field("deadline_s", (), "size", config.deadline_s[1], "s", arrives=True),
            Field("task_bits", (), "size", config.task_bits[1], "bit", arrives=True),
            Field("task_cycles", (), "size", config.task_cycles[1], "cycles", arrives=True),
        ]

    def heads(self) -> list[Head]:
        return [Head("mode", 1, 3), Head("offload_ratio", 1), Head("power", 1)]

    def allowed(self, state: State) -> dict[str, Array]:
        return {"mode": encoding.allowed(self.params, state)}
