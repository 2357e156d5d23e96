"""DROO, for ``mec_gym/WirelessPower-v0``."""

import numpy as np

from agents.learners.algorithms.droo.candidates import quantised
from agents.learners.algorithms.droo.loop import CandidateLearner
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.models.wireless_power.shares import devices_of, load_of, solve, with_best_shares
from mec_gym.models.wireless_power.types import Decision, State

#: The paper's factor on the gains, which brings them near 1.
_GAIN_SCALE = 1e6


@kernel
def _best_candidates(params: Params, gain: Array, logits: Array, count: int) -> tuple[Array, Array]:
    """For each slot, the candidate with the best rate at its best shares, and its rank from 1."""
    p = params[0]
    modes, ranks = np.empty(gain.shape, np.int8), np.ones(len(gain), np.int64)
    for b in range(len(gain)):
        devices, candidates, best = devices_of(p, gain[b]), quantised(logits[b], count), 0.0
        for rank in range(count):
            rate = solve(p, load_of(devices, candidates[rank])).rate
            if rate > best:
                best, ranks[b] = rate, rank + 1
        for n in range(gain.shape[1]):
            modes[b, n] = candidates[ranks[b] - 1, n]
    return modes, ranks


class Droo(CandidateLearner):
    """Deep Reinforcement learning-based Online Offloading.

    Huang, Bi and Zhang, "Deep Reinforcement Learning for Online Computation Offloading in Wireless
    Powered Mobile-Edge Computing Networks". A network scores the devices from their gains. The
    scores are quantised into K candidates, each gets its best shares, and the best one is played
    and remembered as the network's target. K follows the highest rank that won lately.

    Departures from the paper and its authors' program:

    - The paper is measured while it goes on learning. A stored agent no longer learns or adapts K:
      it always scores the most candidates, so that its decision depends on the slot alone.
    - A run keeps the network that did best on the validation episodes, and not the last.
    - The first update waits until the memory is half full, where the authors' program starts with
      10 frames. On so few, a device's score often runs so far from ½ that no candidate flips it any
      more, and the network goes on teaching itself that mistake.
    - The sigmoid is folded into the loss, and candidates are cut from the logits. They have the
      scores' order, without the ties that a saturated sigmoid gives.
    - The root search for the shares takes Newton's steps inside the bisection's bracket.

    Args:
        envs: The training environments, as for any `agents.Learner`.
        seed: Not used, since the run seeds torch.
        settings: The keys of ``droo.SETTINGS``.

    Examples:
        >>> run = agents.train("WirelessPower", "droo", out="droo", tune={"steps": 100})
    """

    n_features = 1

    def inputs(self, state: State) -> Array:
        return _GAIN_SCALE * state.gain[:, None]

    def best(self, state: State, logits: Array, count: int) -> tuple[Decision, Array]:
        params = self._envs.config.params
        modes, ranks = _best_candidates(params, state.gain, logits, count)
        return with_best_shares(params, state.gain, modes), ranks
