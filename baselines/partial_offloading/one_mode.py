"""The whole task on one processor. It fails where that cannot meet the deadline."""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import clip
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import LOCAL, OFFLOAD
from mec_gym.models.partial_offloading.config import PartialOffloadingConfig
from mec_gym.models.partial_offloading.dynamics import job_of, powers
from mec_gym.models.partial_offloading.types import Decision, State
from mec_gym.physics.radio import best_power


@kernel
def _best_powers(params: Params, state: State) -> Array:
    p = params[0]
    power_w = np.empty(len(state.gain))
    for b in range(len(power_w)):
        job = job_of(p, state, b)
        best_w = best_power(job.snr_per_w, p.latency_weight, p.energy_weight)
        power_w[b] = clip(best_w, *powers(p, job, 1.0))
    return power_w


def all_local(config: PartialOffloadingConfig, state: State) -> Decision:
    """The whole task on the device."""
    copies = len(state.gain)
    return Decision(np.full(copies, LOCAL), np.zeros(copies), np.zeros(copies))


def all_offload(config: PartialOffloadingConfig, state: State) -> Decision:
    """The whole task on the server, at the best power."""
    copies = len(state.gain)
    return Decision(np.full(copies, OFFLOAD), np.ones(copies), _best_powers(config.params, state))
