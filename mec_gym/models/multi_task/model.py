"""``mec_gym/MultiTask-v0``."""

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.core.system.actions import Head
from mec_gym.core.system.compiled import CompiledModel
from mec_gym.core.system.observation import Field
from mec_gym.core.system.outcome import NO_TASK
from mec_gym.models.multi_task import dynamics, encoding
from mec_gym.models.multi_task.config import MultiTaskConfig
from mec_gym.models.multi_task.generator import ListWorld
from mec_gym.models.multi_task.task_view.assisted import AssistedTurns
from mec_gym.models.multi_task.task_view.features import FeatureTurns
from mec_gym.models.multi_task.types import Decision, State
from mec_gym.physics.cpu import cpu_energy_j


class MultiTask(CompiledModel[MultiTaskConfig, State, Decision]):
    """One device splits a list of N tasks between itself and a server, within an energy budget.

    - Observation: ``task_cycles[N]``, ``task_bits[N]`` (bit), ``deadline_s[N]`` (s) and
      ``energy_budget_j`` (J).
    - Action: ``mode[N]`` (local, offload, drop), ``frequency[1]`` and ``server_frequency[1]``, each
      from the lowest (0) to the highest (1) at which those modes meet the deadlines and the budget.
    - Reward: minus the list's cost over ``config.cost_scale``. A task costs a weighted sum of its
      time over the last deadline and its energy over the budget, or ``failure_penalty`` if it is
      dropped or fails.
    - Episode end: truncation after ``episode_steps`` lists, which are independent.

    Examples:
        >>> env = gym.make("mec_gym/MultiTask-v0", n_tasks=26, energy_budget_j=10)
    """

    name = "MultiTask"
    config_type = MultiTaskConfig
    state_type = State
    turns_type = FeatureTurns
    other_turns = (AssistedTurns,)
    world_type = ListWorld
    encoding = encoding
    dynamics = dynamics

    def fields(self) -> list[Field]:
        config = self.config
        tasks, cycles = (config.n_tasks,), config.task_cycles[1]
        full_speed_j = cpu_energy_j(config.capacitance, cycles, config.max_frequency_hz)
        budget_j = config.energy_budget_j or config.budget_share[1] * config.n_tasks * full_speed_j
        return [
            Field("task_cycles", tasks, "size", cycles, "cycles", arrives=True),
            Field("task_bits", tasks, "amount", config.task_bits[1], "bit", arrives=True),
            Field("deadline_s", tasks, "size", config.deadline_range_s[1], "s", arrives=True),
            Field("energy_budget_j", (), "size", budget_j, "J", arrives=True),
        ]

    def heads(self) -> list[Head]:
        modes = Head("mode", self.config.n_tasks, 3, axis="task")
        return [modes, Head("frequency", 1), Head("server_frequency", 1)]

    def allowed(self, state: State) -> dict[str, Array]:
        nobody = np.full(state.task_cycles.shape, NO_TASK)
        tasks = np.tile(np.arange(self.n_tasks), (len(nobody), 1))
        return {"mode": encoding.allowed(self.params, state, nobody, tasks)}
