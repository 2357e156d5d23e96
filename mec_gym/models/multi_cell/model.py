"""``mec_gym/MultiCell-v0``."""

from mec_gym.core.numerics.types import Array
from mec_gym.core.system.actions import Head
from mec_gym.core.system.compiled import CompiledModel
from mec_gym.core.system.observation import Field
from mec_gym.models.cells.fields import device_fields, gain_field
from mec_gym.models.multi_cell import dynamics, encoding
from mec_gym.models.multi_cell.config import MultiCellConfig
from mec_gym.models.multi_cell.generator import MultiCellWorld
from mec_gym.models.multi_cell.task_view.assisted import AssistedTurns
from mec_gym.models.multi_cell.task_view.features import FeatureTurns
from mec_gym.models.multi_cell.types import Decision, State


class MultiCell(CompiledModel[MultiCellConfig, State, Decision]):
    """K devices in M cells share N channels, and interfere with the other cells when they offload.

    - Observation: ``task_bits[K]`` (bit), ``task_cycles[K]``, ``deadline_s[K]`` (s),
      ``battery_j[K]`` (J), each device's ``cell[K]`` and the channel power gains ``gain[K, M, N]``.
    - Action: ``mode[K]`` (local, offload, drop), ``channel[K]`` and ``level[K]``: the CPU frequency
      or transmit power, from the lowest (0) to the highest (1) that meets the deadline and the
      battery without interference.
    - Reward: minus the slot's cost over ``config.cost_scale``. A task costs a weighted sum of its
      latency and energy (in s), or ``failure_penalty`` if it is dropped or fails.
    - Episode end: truncation after ``episode_steps`` slots. Only the batteries carry over.

    Examples:
        >>> env = gym.make("mec_gym/MultiCell-v0", n_cells=5, interference_limit_w="-90 dBm")
    """

    name = "MultiCell"
    config_type = MultiCellConfig
    state_type = State
    turns_type = FeatureTurns
    other_turns = (AssistedTurns,)
    world_type = MultiCellWorld
    encoding = encoding
    dynamics = dynamics
    multi_agent = True
    cost_unit = "s"

    def fields(self) -> list[Field]:
        config, cells = self.config, self.config.n_cells
        cell = Field("cell", (config.n_devices,), "index", cells, maximum=cells - 1, picks="cell")
        gain = gain_field(config, cell=cells, channel=config.n_channels)
        return [*device_fields(config), cell, gain]

    def heads(self) -> list[Head]:
        devices, channels = self.config.n_devices, self.config.n_channels
        return [
            Head("mode", devices, 3),
            Head("channel", devices, channels, picks="channel"),
            Head("level", devices),
        ]

    def allowed(self, state: State) -> dict[str, Array]:
        modes, channels = encoding.allowed(self.params, state)
        return {"mode": modes, "channel": channels}
