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

    - Observation: ``task_bits[K]``, ``task_cycles[K]``, ``deadline_s[K]``, ``battery_j[K]`` and
      ``gain[K]``.
    - Action: ``mode[K]`` (local, offload, drop) and ``level[K]``, the frequency or power inside the
      interval that meets the deadline and the battery.
    - Reward: minus the slot's cost over ``config.cost_scale``.
    - Ending: truncation after ``episode_steps`` slots. Only the batteries carry over.

    Example::

        env = gym.make("mec_gym/SingleCell-v0", devices_per_cell=20, latency_preference=0.5)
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
