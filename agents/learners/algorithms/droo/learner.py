"""The loop of DROO: propose, score, play the best, and learn to propose it."""

from typing import Any

import numpy as np

from agents.learners.algorithms.droo.candidates import best_candidates
from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.outcome import OFFLOAD
from mec_gym.errors import InputError
from mec_gym.models.wireless_power.shares import with_best_shares
from mec_gym.models.wireless_power.types import Decision, State

#: The paper's, but for learning_starts. A step is one frame.
SETTINGS = {
    "steps": 30_000,
    "copies": 1,
    "validations": 10,
    "net_arch": [120, 80],
    "learning_rate": 0.01,
    "buffer_size": 1024,
    "batch_size": 128,
    "train_freq": 10,
    "learning_starts": 512,
    # The most candidates; 0 is one for each device.
    "candidates": 0,
    # The frames after which their number adapts; 0 keeps it.
    "adapt_every": 32,
}
_COUNT, _OR_ZERO = Parameter("count", limits=(1, 1e6)), Parameter("count", limits=(0, 1e6))
_CHECKED = dict.fromkeys(("buffer_size", "batch_size", "train_freq"), _COUNT)
_CHECKED |= dict.fromkeys(("candidates", "adapt_every", "learning_starts"), _OR_ZERO)
_CHECKED |= {"learning_rate": Parameter("number")}


class Droo:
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
        settings: The keys of `SETTINGS`.

    Examples:
        >>> run = agents.train("WirelessPower", "droo", out="droo", tune={"steps": 100})
    """

    def __init__(self, envs: Any, seed: int, settings: dict[str, Any]) -> None:
        from agents.learners.algorithms.droo.network import Scorer

        self._envs = envs
        self._own = own = {
            name: kind.validate(name, settings[name]) for name, kind in _CHECKED.items()
        }
        if not isinstance(settings["net_arch"], list):
            raise InputError(f"net_arch cannot be {settings['net_arch']!r}: give a list of sizes.")
        hidden = [_COUNT.validate("net_arch", size) for size in settings["net_arch"]]
        devices = envs.config.n_devices
        self._scorer = Scorer(
            devices, hidden, own["learning_rate"], own["buffer_size"], settings["device"]
        )
        self._most = self._count = min(own["candidates"] or devices, devices)
        #: The highest rank that has won since the number of candidates last changed.
        self._highest = 1
        self._started = False

    def _best(self, state: State, count: int) -> tuple[Decision, Array]:
        params, logits = self._envs.config.params, self._scorer.logits(state.gain)
        modes, ranks = best_candidates(params, state.gain, logits, count)
        return with_best_shares(params, state.gain, modes), ranks

    def decide(self, state: State) -> Decision:
        return self._best(state, self._most)[0]

    def learn(self, steps: int) -> dict[str, float]:
        envs, scorer, own = self._envs, self._scorer, self._own
        if not self._started:
            envs.reset()
            self._started = True
        end, losses, counts = envs.steps + steps, [], []
        while envs.steps < end:
            state = envs.state
            decision, ranks = self._best(state, self._count)
            envs.play(decision)
            counts.append(self._count)
            for gain, modes, rank in zip(state.gain, decision.mode, ranks.tolist(), strict=True):
                scorer.remember(gain, modes == OFFLOAD)
                self._highest = max(self._highest, rank)
                is_ready = scorer.frames >= own["learning_starts"]
                if is_ready and scorer.frames % own["train_freq"] == 0:
                    losses.append(scorer.update(own["batch_size"]))
                if own["adapt_every"] and scorer.frames % own["adapt_every"] == 0:
                    self._count, self._highest = min(self._highest + 1, self._most), 1
        logged = {"loss": losses, "candidates": counts}
        return {name: float(np.mean(values)) for name, values in logged.items() if values}

    def state_dict(self) -> dict[str, Any]:
        return {**self._scorer.state_dict(), "count": self._count, "highest": self._highest}

    def load_state_dict(self, state: Any) -> None:
        self._scorer.load_state_dict(state)
        self._count, self._highest = min(int(state["count"]), self._most), int(state["highest"])
