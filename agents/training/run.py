"""Training an agent into a run folder."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import baselines
from agents.evaluation import seeds
from agents.learners import settings as tuning
from agents.storage.runs import RUN, Progress, RunSpec
from agents.storage.workspace import stored_config, workspace
from agents.training.lines import measure_yardsticks
from baselines.catalog import best
from mec_gym.core.system.model import Model
from mec_gym.registry import make_model


def plan(
    model: Model[Any, Any, Any], algo: str, seed: int, tune: Mapping[str, Any] | None
) -> RunSpec:
    """The spec of a run, with every mistake in it found before anything is written."""
    from agents.learners.sb3 import build

    settings = tuning.resolve(model.name, algo, tune)
    on_turns = tuning.ALGORITHMS[algo].actions != "continuous"
    spec = RunSpec(
        env=model.name,
        config=stored_config(model.config),
        algo=algo,
        seed=seeds.checked(seed),
        settings=settings,
        turns_version=model.turns.version if on_turns else None,
    )
    build(spec, model)
    return spec


def train(
    env: str,
    algo: str = "ppo",
    *,
    out: str | os.PathLike[str],
    seed: int = 0,
    tune: Mapping[str, Any] | None = None,
    resume: bool = False,
    all_baselines: bool = True,
    progress: Callable[[str, float], None] = lambda label, share: None,
    **settings: Any,
) -> Path:
    """Train an agent, as ``mec-gym train`` does, and return its run folder.

    Args:
        env: The environment's name.
        algo: ``ppo``, ``dqn``, ``a2c``, ``sac``, ``masked-ppo``, ``stock-ppo`` or ``stock-dqn``.
        out: A new folder.
        tune: Changes to the shipped training settings, such as ``{"steps": 100_000}``.
        resume: Go on from the last checkpoint in `out`.
        all_baselines: Draw every baseline's line in TensorBoard, and not only the best one's.
        progress: Told what is being run and the share of it that is done.
        settings: ``preset``, ``config`` and parameters, as for ``gym.make``.
    """
    model, folder = make_model(env, **settings), Path(out)
    spec = plan(model, algo, seed, tune)
    with workspace(folder / RUN, spec.model_dump(), resume):
        if not Progress.of(folder).finished:
            from agents.training.loop import learn

            names = baselines.names(model) if all_baselines else [best(model) or "random"]
            reference = measure_yardsticks(folder, model, names, spec.settings, progress)
            learn(folder, spec, reference, lambda share: progress(algo, share))
    return folder
