"""LyDROO, for ``mec_gym/BitQueues-v0``."""

import warnings
from typing import Any

import numpy as np
from scipy.special import expit

from agents.learners.algorithms.droo.candidates import quantised
from agents.learners.algorithms.droo.loop import CandidateLearner
from baselines.bit_queues.allocation import (
    allocate,
    checked_constants,
    device_records,
    ignored_settings,
    solve,
)
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array, Params
from mec_gym.models.bit_queues.types import Decision, State

#: Where the authors' program differs from our defaults.
AUTHORS = {"steps": 10_000, "copies": 1, "learning_rate": 0.01, "train_freq": 20}


@kernel
def _best_candidates(
    params: Params, state: State, logits: Array, count: int, v: float, debt_price: float
) -> tuple[Array, Array]:
    """For each slot the best of `count` candidates from each set of `logits`, and its rank from 1.

    `logits` is ``[copies, sets, devices]``.
    """
    p = params[0]
    modes, ranks = np.empty(state.gain.shape, np.int64), np.ones(len(logits), np.int64)
    for b in range(len(logits)):
        devices, best = device_records(params, state, b, v, debt_price), -np.inf
        for own in logits[b]:
            for rank, candidate in enumerate(quantised(own, count).astype(np.int64)):
                value = solve(p, devices, candidate)[0]
                if value > best:
                    best, ranks[b] = value, rank + 1
                    for n in range(len(candidate)):
                        modes[b, n] = candidate[n]
    return modes, ranks


class LyDroo(CandidateLearner):
    """Lyapunov-guided DROO.

    Bi, Huang, Wang and Zhang, "Lyapunov-Guided Deep Reinforcement Learning for Stable Online
    Computation Offloading in Mobile-Edge Computing Networks". It is `Droo` on the gains, the queues
    and the debts. It cuts K more candidates from the scores after Gaussian noise and a sigmoid, and
    scores each by the drift-plus-penalty objective at its best frequencies, powers and shares.

    Departures from the authors' program:

    - It plays ten times the frames, in 8 copies, and learns four times as often at a fifth of the
      rate. With the authors' rate and interval its latency stays about 15% above ``lyapunov``'s.
    - As in `Droo`, a stored agent no longer learns or adapts K, a run keeps the network that did
      best on the validation episodes, and candidates are cut from the logits.
    - The queues and debts start anew with each episode, where the program runs on unbroken.
    - The noise is seeded by the state, so that a decision depends on the slot alone.
    - One Adam lasts the whole run and has no weight decay. The program makes one for each step.

    Args:
        envs: The training environments, as for any `agents.Learner`.
        seed: Not used, since the run seeds torch.
        settings: Those of ``lydroo`` in the registry.
    """

    n_features = 3

    def __init__(self, envs: Any, seed: int, settings: dict[str, Any]) -> None:
        super().__init__(envs, seed, settings)
        self._constants = checked_constants(settings["v"], settings["debt_price"])
        if warning := ignored_settings(envs.config):
            warnings.warn(f"lydroo: {warning}", stacklevel=2)

    def inputs(self, state: State) -> Array:
        """The authors' scales, which are 1e4 Mbit for a queue and 10 J for a debt."""
        return np.stack([1e10 * state.gain, state.queue_bits / 1e10, state.debt_j / 10], axis=1)

    def best(self, state: State, logits: Array, count: int) -> tuple[Decision, Array]:
        keys = np.hstack(state).sum(axis=1).view(np.uint64) ^ state.gain.sum(axis=1).view(np.uint64)
        # A sigmoid's logit is its argument, so the second sigmoid need not be taken.
        noisy = expit(logits) + Random(keys).normal(logits.shape[1:])
        params, both = self._envs.config.params, np.stack([logits, noisy], axis=1)
        modes, ranks = _best_candidates(params, state, both, count, *self._constants)
        return allocate(params, state, modes, *self._constants), ranks
