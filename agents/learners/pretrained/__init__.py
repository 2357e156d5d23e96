"""The trained agents that ship with the package: one run folder for each problem and algorithm.

A folder's ``run.json`` has the command that remakes it. Its ``model.zip`` holds only the weights.
"""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from agents.storage.runs import RUN, Run
from mec_gym.core.configuration.config import Config
from mec_gym.core.system.model import Model
from mec_gym.errors import InputError
from mec_gym.registry import folder

FOLDER = Path(__file__).parent
#: The algorithm of each policy's name.
NAMES = {"pretrained-ppo": "ppo", "pretrained-dqn": "dqn"}
#: An agent keeps its own moves, and does not know how long an episode is.
_HARMLESS = ("episode_steps", "action_levels")
_MOST_LISTED = 4


class AwayFromTraining(UserWarning):
    """A pretrained agent acts at other parameters than those of its training."""


@functools.cache
def _runs(env: str, algo: str) -> tuple[Run, ...]:
    runs = (Run.read(file.parent) for file in sorted(FOLDER.glob(f"*-{algo}/{RUN}")))
    return tuple(run for run in runs if run.spec.env == env)


def names(env: str) -> list[str]:
    """Those that the environment has. A user's own model has none, whatever its name."""
    return [name for name, algo in NAMES.items() if folder(env) and _runs(env, algo)]


def _differing(one: Config, other: Config) -> list[str]:
    return [name for name, value in one if name not in _HARMLESS and value != getattr(other, name)]


def _shown(value: Any) -> str:
    if isinstance(value, tuple):
        return "..".join(map(_shown, value))
    return f"{value:g}" if isinstance(value, float) else f"{value!s:.40}"


@dataclass(frozen=True)
class Pretrained:
    env: str
    name: str

    @property
    def runs(self) -> tuple[Run, ...]:
        if self.name not in names(self.env):
            raise InputError(
                f"{self.name} has no agent for {self.env}, which is not one of ours. Train one "
                f"with mec-gym train {self.env} --algo {NAMES[self.name]}."
            )
        return _runs(self.env, NAMES[self.name])

    def nearest(self, model: Model[Any, Any, Any]) -> Run:
        """The run with the fewest other parameters. Of two, the one from the harder preset."""

        def distance(run: Run) -> tuple[int, int]:
            trained = model.config.create(**run.spec.config)
            return len(_differing(trained, model.config)), -len(_differing(trained, usual))

        usual = model.config.create()
        return min(self.runs, key=distance)

    def caveat(self, model: Model[Any, Any, Any]) -> str | None:
        """What to say if it was not trained at these parameters."""
        trained = model.config.create(**self.nearest(model).spec.config)
        differences = [
            f"{name}={_shown(getattr(trained, name))} (here {_shown(getattr(model.config, name))})"
            for name in _differing(trained, model.config)
        ]
        if not differences:
            return None
        more = len(differences) - _MOST_LISTED
        listed = ", ".join(differences[:_MOST_LISTED]) + f" and {more} more" * (more > 0)
        return (
            f"{self.name} was trained at other parameters: {listed}. One that is trained here, "
            "with mec-gym train --long, may do better."
        )
