"""Every task on the same processor, at its best frequency. A task that does not fit is dropped."""

import numpy as np

from baselines.multi_task.modes import decide, drop_infeasible
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import LOCAL, OFFLOAD
from mec_gym.models.multi_task.config import MultiTaskConfig
from mec_gym.models.multi_task.types import Decision, State


@kernel
def _all(params: Params, tasks: State, mode: int) -> Array:
    modes = np.full(len(tasks.task_cycles), mode)
    drop_infeasible(params[0], tasks, modes)
    return modes


def all_local(config: MultiTaskConfig, state: State) -> Decision:
    """Every task on the device, at the best frequency."""
    return decide(config, state, lambda tasks: _all(config.params, tasks, LOCAL))


def all_offload(config: MultiTaskConfig, state: State) -> Decision:
    """Every task on the server, at the best frequency."""
    return decide(config, state, lambda tasks: _all(config.params, tasks, OFFLOAD))
