"""Version 1 of the task view. There is one task, so a slot is one turn."""

import math

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import DROP
from mec_gym.core.system.turns import Turns, menu
from mec_gym.models.partial_offloading import encoding
from mec_gym.models.partial_offloading.dynamics import job_of, meets_deadline, powers, ratios, usage
from mec_gym.models.partial_offloading.types import Decision, State

#: The discrete actions have every step of the share, but only this many of the power.
_POWER_STEPS = 4

_MEANINGS = {
    "can_run": "0.5 if the device alone meets the deadline, else −0.5",
    "can_offload": "0 if some share meets the deadline, else −1",
    "deadline": "3 ln of the deadline over the local time",
    "snr": "½ ln of the SNR at full power, less 2.5",
    "least_ratio": "3 × the least share that meets the deadline, less 1",
    "most_ratio": "The largest such share, less 1",
    "middle_energy": "ln of the middle share's energy at its lowest power, over the local energy",
    "most_energy": "The same for the largest share",
}
_FEATURES = len(_MEANINGS)


@kernel
def _features(params: Params, state: State) -> Array:
    p = params[0]
    features = np.empty((len(state.gain), 1, _FEATURES), np.float32)
    for b in range(len(features)):
        job, out = job_of(p, state, b), features[b, 0]
        low, high = ratios(p, job)
        out[0] = meets_deadline(p, job, 0.0, 0.0) - 0.5
        out[1] = meets_deadline(p, job, high, p.max_power_w) - 1.0
        out[2] = 3 * math.log(job.deadline_s / job.local_s)
        out[3] = math.log(p.max_power_w * job.snr_per_w) / 2 - 2.5
        out[4], out[5] = 3 * low - 1, high - 1
        for at, ratio in enumerate(((low + high) / 2, high)):
            energy_j = usage(p, job, ratio, powers(p, job, ratio)[0])[1]
            out[6 + at] = math.log(energy_j / job.local_j)
    return features


class FeatureTurns(Turns[State, Decision]):
    """The device runs its task, drops it, or offloads a share of it at a power."""

    simultaneous = True
    n_features = _FEATURES
    meanings = _MEANINGS

    @property
    def independent_slots(self) -> bool:
        return True

    def moves(self) -> Array:
        power_steps = np.linspace(0, 1, min(_POWER_STEPS, len(self.steps)))
        return menu(([0], [0], [0]), ([1], self.steps, power_steps), ([2], [0], [0]))

    def draft(self, state: State) -> Decision:
        copies = len(state.gain)
        return Decision(np.full(copies, DROP), np.zeros(copies), np.zeros(copies))

    def features(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return _features(self.params, state)

    def allowed(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return encoding.allowed(self.params, state)

    def apply(
        self, state: State, draft: Decision, decided: Array, tasks: Array, moves: Array
    ) -> None:
        for field, values in zip(draft, self.model.decode(state, moves[:, 0]), strict=True):
            field[:] = values
