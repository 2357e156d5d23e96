"""Version 1 of the task view. No feature solves for time shares or searches for modes."""

import math

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import LOCAL, OFFLOAD
from mec_gym.core.system.turns import Turns, menu
from mec_gym.models.wireless_power import shares
from mec_gym.models.wireless_power.dynamics import weight_of
from mec_gym.models.wireless_power.shares import RULE
from mec_gym.models.wireless_power.types import Decision, State

_MEANINGS = {
    "snr": "¼ ln of the SNR of an upload that lasts as long as the harvest",
    "weight": "2 ln of the device's weight over the other of the two weights",
    "upload_over_local": "ln of the rate that its SNR adds to the earlier uploads over its local "
    "rate, if half the slot is for uploads",
    "offloaded_snr": "ln(1 + the sum of the SNRs of the earlier devices that offload), less 1",
    "rival_weight": "3 ln of those devices' mean weight, by SNR, over its own; 0 without any",
    "own_part": "Its share in the sum of their SNRs and its own, from −1 (none) to 1 (all)",
    "waiting_snr": "2 × what the devices that wait would add to ln(1 + the sum of the SNRs)",
    "others_local": "ln of the others' local rate over that of an upload at 1 nat/s/Hz, plus 1",
    "place": "The device's position in the order of turns, from −1 (first) towards 1",
}
_FEATURES = len(_MEANINGS)


@kernel
def _features(params: Params, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
    p = params[0]
    features = np.zeros((len(tasks), 1, _FEATURES), np.float32)
    for b in range(len(tasks)):
        devices, n, out = shares.devices_of(p, state.gain[b]), tasks[b, 0], features[b, 0]
        snr, weight, worth = devices.snr[n], weight_of(p, n), shares.per_nat(p, n)
        sent = weighted = waiting = local = 0.0
        earlier = 0
        for other in range(decided.shape[1]):
            earlier += decided[b, other]
            if draft.mode[b, other] == OFFLOAD:
                sent += devices.snr[other]
                weighted += weight_of(p, other) * devices.snr[other]
            elif other != n and draft.mode[b, other] == LOCAL:
                local += devices.local[other]
                waiting += 0.0 if decided[b, other] else devices.snr[other]
        out[0] = math.log(snr) / 4
        out[1] = 2 * math.log(weight / weight_of(p, n + 1))
        upload = worth * math.log1p(snr / (1 + sent)) / 2
        out[2] = math.log(upload / (devices.local[n] * 0.5 ** (1 / 3)))
        out[3] = math.log1p(sent) - 1
        out[4] = 3 * math.log(weighted / (sent * weight)) if sent else 0.0
        out[5] = 2 * snr / (sent + snr) - 1
        out[6] = 2 * math.log1p(waiting / (1 + sent + snr))
        out[7] = math.log(local / worth + 0.01) + 1
        out[8] = 2 * earlier / decided.shape[1] - 1
    return features


class FeatureTurns(Turns[State, Decision]):
    """From the strongest channel down, a device computes, offloads or is dropped.

    Devices that wait for their turn count as local, and the best shares follow each action.
    """

    rule = RULE
    n_features = _FEATURES
    meanings = _MEANINGS

    def moves(self) -> Array:
        return menu((range(3),))

    def order(self, state: State, copies: int) -> Array:
        return np.argsort(-state.gain, axis=1, kind="stable")

    def draft(self, state: State) -> Decision:
        return shares.with_best_shares(self.params, state.gain, LOCAL)

    def features(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return _features(self.params, state, draft, decided, tasks)

    def allowed(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return np.ones((*tasks.shape, self.n_choices), bool)

    def apply(
        self, state: State, draft: Decision, decided: Array, tasks: Array, moves: Array
    ) -> None:
        draft.mode[np.arange(len(tasks))[:, None], tasks] = LOCAL + moves[:, :, 0]
        shares.set_shares(self.params, state.gain, draft)
