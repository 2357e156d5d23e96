"""Of agents that were trained at several parameters, the one for the parameters at hand."""

from collections.abc import Mapping, Sequence
from typing import Any

from agents.learners.settings import draw
from agents.storage.runs import Run
from mec_gym.core.configuration.config import Config
from mec_gym.core.configuration.units import show
from mec_gym.core.system.model import Model

#: An agent keeps its own action levels, and does not know how long an episode is.
_HARMLESS = ("episode_steps", "action_levels")
_MOST_LISTED = 4


def differences(run: Run, config: Config, with_draw: bool = True) -> dict[str, Any]:
    """The parameters of a run's training that differ from `config`, with their values there.

    A drawn parameter differs only if the nearest table of draws cannot give its value.
    """
    trained = config.create(**run.spec.config)
    tables = draw.of_run(run.spec) if with_draw else []
    drawn = [
        {name: draw.shown(own) for name, own in t.items() if not draw.covers(own, config, name)}
        for t in tables
    ]
    fixed = {
        name: value
        for name in type(config).model_fields
        if name not in (*_HARMLESS, *(tables[0] if tables else ()))
        and (value := getattr(trained, name)) != getattr(config, name)
    }
    return fixed | min(drawn, key=len, default={})


def listed(trained: Mapping[str, Any], config: Config) -> str:
    """The values of a training beside those of `config`, for a message."""
    pairs = [
        f"{name}={show(value):.40} (here {show(getattr(config, name)):.40})"
        for name, value in trained.items()
    ]
    more = len(pairs) - _MOST_LISTED
    return ", ".join(pairs[:_MOST_LISTED]) + f" and {more} more" * (more > 0)


def task_view_fits(trained: Model[Any, Any, Any], model: Model[Any, Any, Any]) -> bool:
    """A hand-made task view fits any size, and the automatic one any number of tasks."""
    if model.turns_type:
        return True
    return len({(each.turns.n_features, each.turns.n_choices) for each in (trained, model)}) == 1


def nearest_run(runs: Sequence[Run], config: Config) -> Run:
    """The run with the fewest other parameters. Of two, the one further from ``standard``."""
    standard = config.create()
    return min(
        runs, key=lambda run: (len(differences(run, config)), -len(differences(run, standard)))
    )
