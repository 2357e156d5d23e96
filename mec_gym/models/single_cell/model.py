"""``mec_gym/SingleCell-v0``."""

from mec_gym.core.numerics.types import Array
from mec_gym.core.system.actions import Head
from mec_gym.core.system.compiled import CompiledModel
from mec_gym.core.system.observation import Field
from mec_gym.models.cells.fields import device_fields, gain_field
from mec_gym.models.single_cell import dynamics, encoding
from mec_gym.models.single_cell.config import SingleCellConfig
from mec_gym.models.single_cell.generator import SingleCellWorld
from mec_gym.models.single_cell.task_view.features import FeatureTurns
from mec_gym.models.single_cell.types import Decision, State


class SingleCell(CompiledModel[SingleCellConfig, State, Decision]):
    """K devices trade energy against latency, with weights that follow their batteries.

    - Observation: ``task_bits[K]`` (bit), ``task_cycles[K]``, ``deadline_s[K]`` (s),
      ``battery_j[K]`` (J) and the channel power gains ``gain[K]``.
    - Action: ``mode[K]`` (local, offload, drop) and ``level[K]``: the CPU frequency or transmit
      power, from the lowest (0) to the highest (1) that meets the deadline and the battery.
    - Reward: minus the slot's cost over ``config.cost_scale``. A task costs a weighted sum of its
      latency and energy (in s), or ``failure_penalty`` if it is dropped or fails.
    - Episode end: truncation after ``episode_steps`` slots. Only the batteries carry over.

    Examples:
        >>> env = gym.make("mec_gym/SingleCell-v0", devices_per_cell=20, latency_preference=0.5)
    """

    name = "SingleCell"
    config_type = SingleCellConfig
    state_type = State
    turns_type = FeatureTurns
    world_type = SingleCellWorld
    encoding = encoding
    dynamics = dynamics
    multi_agent = True
    cost_unit = "s"

    def fields(self) -> list[Field]:
        return [*device_fields(self.config), gain_field(self.config)]

    def heads(self) -> list[Head]:
        return [Head("mode", self.config.n_devices, 3), Head("level", self.config.n_devices)]

    def allowed(self, state: State) -> dict[str, Array]:
        return {"mode": encoding.allowed(self.params, state)}
