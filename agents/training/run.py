"""Training an agent into a run folder."""

import io
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import baselines
from agents.evaluation import seeds
from agents.evaluation.episodes import episode_size
from agents.learners.networks.compute import check_device
from agents.learners.registry import algorithm
from agents.learners.settings import asked_track, resolve, view_for
from agents.storage.runs import RUN, Progress, RunSpec
from agents.storage.workspace import as_stored, stored_config, workspace
from agents.training.baseline_lines import BASELINE_LINES, measure_lines
from baselines.policy import best_name
from mec_gym.checker import checked
from mec_gym.core import memory
from mec_gym.core.memory import check_memory
from mec_gym.core.system.model import Model
from mec_gym.errors import DoesNotFit, InputError, must_fit
from mec_gym.registry import make_model, model_type

if TYPE_CHECKING:
    from agents.learners.trainers.base import Trainer

#: What a step takes for each row: its info, and the network's activations.
_ROW_BYTES = 2000
#: What a validation takes for each number of state and each task of a slot. It holds an episode up
#: to three times.
_NUMBER_BYTES, _TASK_BYTES = 3 * 8, 3 * 80


def _run_bytes(trainer: "Trainer", model: Model[Any, Any, Any]) -> float:
    slot = _NUMBER_BYTES * model.observation.size + _TASK_BYTES * model.n_tasks
    learning = trainer.learning_bytes() if trainer.spec.settings["steps"] else 0
    return float(learning + _ROW_BYTES * trainer.envs.num_envs + slot * model.config.episode_steps)


def plan(
    model: Model[Any, Any, Any],
    algo: str,
    seed: int,
    tune: Mapping[str, Any] | None,
    stored: RunSpec | None = None,
    here: bool = False,
) -> RunSpec:
    """The spec of a run, with every mistake in it found before anything is written.

    `stored` is the spec of a run that is being resumed, whose defaults and features stand. A run
    that is to learn `here`, on this machine, must fit its memory.
    """
    from agents.learners.envs.groups import training_envs
    from agents.learners.trainers.build import agent_of, make_trainer

    algorithm(algo).check_env(model.name)
    stored = stored if stored and stored.algo == algo else None
    entry = algorithm(algo, view := stored.view if stored else view_for(model, algo, tune))
    started = stored.settings if stored else None
    settings = resolve(model.name, algo, tune, started, model.config, view)
    version = None
    if entry.takes_turns:
        newest = max(model.turns_versions()) if entry.view == "task" else model.turns.version
        usual = stored.turns_version if stored else newest
        version = model.turns_version or settings.get("turns_version") or usual
    viewed = model.with_turns(version)
    with must_fit():  # not every model can have an automatic task view
        track = entry.track_on(viewed)
    spec = RunSpec(
        env=model.name,
        config=stored_config(model.config),
        algo=algo,
        seed=seeds.checked(seed),
        settings=settings,
        turns_version=version,
        view=entry.view,
        actions=entry.actions,
        track=track,
    )
    if (asked := asked_track(algo, tune)) not in (None, spec.track):
        why = "was started" if stored else "is, with these settings,"
        raise (InputError if stored else DoesNotFit)(
            f"{algo} {why} on the track {spec.track!r}, not on {asked!r}. Leave track out."
        )
    available = memory.available_bytes()
    try:
        trainer = make_trainer(spec, training_envs(spec, model))
    except (MemoryError, RuntimeError) as error:
        if not (message := memory.out_of_memory(error)):
            raise
        raise DoesNotFit(message) from None
    if here:
        check_memory(f"Training {algo}", _run_bytes(trainer, model), available)
    episode_size(model)
    agent_of(trainer, model)
    if not entry.shipped:
        trainer.save(io.BytesIO())
    return spec


def _check_callback(algo: str, callback: Any) -> None:
    from agents.learners.trainers.sb3 import as_callbacks

    if as_callbacks(callback) and not algorithm(algo).is_sb3:
        raise InputError(f"{algo} is no Stable-Baselines3 algorithm; leave out the callback.")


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
    device: str = "cpu",
    callback: Any = None,
    policy: Any = None,
    policy_kwargs: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Path:
    """Train an agent, as ``mec-gym train`` does.

    Args:
        env: The environment's name.
        algo: ``ppo``, ``dqn``, ``graph-ppo``, another that ``mec-gym list`` shows, or a name that
            was given to `agents.register`.
        out: A new folder.
        seed: Fixes the first weights and the training episodes.
        tune: Changes to the shipped training settings, such as ``{"steps": 100_000}``.
        resume: Go on from the last checkpoint in `out`.
        all_baselines: Draw every baseline's line in TensorBoard, and not only the best one's.
        progress: Told what is being run and the share of it that is done.
        device: The torch device that learns.
        callback: A Stable-Baselines3 callback, or a list of them.
        policy: A Stable-Baselines3 policy class in place of ``MlpPolicy``.
        policy_kwargs: Its keywords, such as a ``features_extractor_class``. These two are settings,
            so `tune` can hold them too.
        **settings: ``preset``, ``config`` and parameters, as for ``gym.make``; and ``track``, which
            is ``raw``, ``features`` or ``assisted``.

    Returns:
        The run folder, for `agents.load` and `agents.evaluate`.

    Examples:
        >>> run = agents.train("PartialOffloading", "dqn", out="my-run", tune={"steps": 1000})
        >>> policy = agents.load(run)
    """
    if "track" not in model_type(env).config_type.model_fields and settings.get("track"):
        tune = {**(tune or {}), "track": settings.pop("track")}
    model, folder = checked(make_model(env, **settings)), Path(out)
    check_device(device)
    _check_callback(algo, callback)
    network = {"policy": policy, "policy_kwargs": policy_kwargs}
    tune = {**(tune or {}), **{name: value for name, value in network.items() if value}}
    stored = RunSpec.to_resume(folder / RUN, resume, model.name)
    model = as_stored(model, stored.config if stored else None)
    spec = plan(model, algo, seed, tune, stored, here=True)
    with workspace(folder / RUN, spec.model_dump(), resume):
        if not Progress.of(folder).finished:
            from agents.training.loop import learn

            names = baselines.names(model)
            if not (all_baselines or (folder / BASELINE_LINES).exists()):
                progress("baselines", 0)
                names = [best_name(model, spec.settings["validation_episodes"])]
            reference = measure_lines(folder, model, names, spec.settings, progress)
            learn(folder, spec, reference, lambda share: progress(algo, share), device, callback)
    return folder
