"""The trained agents that ship with the package: one run folder for each problem and algorithm.

A folder's ``run.json`` has the command that remakes it. Its ``model.zip`` holds only the weights.
"""

import functools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from agents.learners.pretrained.nearest_run import differences, listed, nearest_run
from agents.storage.runs import RUN, Run, RunSpec
from mec_gym.core.system.model import Model
from mec_gym.errors import DoesNotFit
from mec_gym.registry import folder

FOLDER = Path(__file__).parent
#: The algorithm of each policy's name.
NAMES = {f"pretrained-{algo}": algo for algo in ("graph-ppo", "ppo", "dqn")}


class AwayFromTraining(UserWarning):
    """A pretrained agent acts at other parameters than those of its training."""


@functools.cache
def _runs(env: str, algo: str) -> tuple[Run, ...]:
    specs = {file.parent: RunSpec.read(file) for file in sorted(FOLDER.glob(f"*-{algo}/{RUN}"))}
    return tuple(Run.read(at) for at, spec in specs.items() if (spec.env, spec.algo) == (env, algo))


def names(env: str) -> list[str]:
    """Those that the environment has. A user's own model has none, whatever its name."""
    return [name for name, algo in NAMES.items() if folder(env) and _runs(env, algo)]


@dataclass(frozen=True)
class Pretrained:
    env: str
    name: str
    #: As for a `Run`.
    samples: int = 0

    @property
    def runs(self) -> tuple[Run, ...]:
        if self.name not in names(self.env):
            raise DoesNotFit(
                f"{self.name} has no agent for {self.env}. Train one with "
                f"mec-gym train {self.env} --algo {NAMES[self.name]}."
            )
        return _runs(self.env, NAMES[self.name])

    def nearest(self, model: Model[Any, Any, Any]) -> Run:
        return replace(nearest_run(self.runs, model.config), samples=self.samples)

    def caveat(self, model: Model[Any, Any, Any]) -> str | None:
        """What to say if its agent for the model was trained at other parameters."""
        if not (other := differences(self.nearest(model), model.config)):
            return None
        return (
            f"{self.name} was trained at other parameters: {listed(other, model.config)}. Away "
            "from its training it can be worse than random, so compare it with the baselines, or "
            f"train one at your parameters with mec-gym train {self.env} --algo {NAMES[self.name]} "
            "--long."
        )
