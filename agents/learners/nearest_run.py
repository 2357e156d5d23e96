"""Of agents that were trained at several parameters, the one for the parameters at hand."""

from collections.abc import Sequence
from typing import Any

from agents.storage.runs import Run
from mec_gym.core.configuration.config import Config

#: An agent keeps its own action levels, and does not know how long an episode is.
_HARMLESS = ("episode_steps", "action_levels")


def differences(run: Run, config: Config) -> dict[str, Any]:
    """The parameters of a run's training that differ from `config`, with their values there."""
    trained = config.create(**run.spec.config)
    return {
        name: value
        for name, value in trained
        if name not in _HARMLESS and value != getattr(config, name)
    }


def nearest_run(runs: Sequence[Run], config: Config) -> Run:
    """The run with the fewest other parameters. Of two, the one further from ``standard``."""
    standard = config.create()
    return min(
        runs, key=lambda run: (len(differences(run, config)), -len(differences(run, standard)))
    )
