"""Building a Stable-Baselines3 learner from settings, and restoring a stored one."""

import contextlib
import inspect
import io
import pkgutil
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv

from agents.learners.dueling import DuelingPolicy
from agents.learners.settings import ALGORITHMS, OWN
from agents.learners.turn_env import TurnVecEnv
from agents.learners.vec_env import BatchVecEnv
from agents.storage.files import damaged
from agents.storage.runs import RunSpec
from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.system.model import Model
from mec_gym.errors import InputError, require, unknown

_RESERVED = {"policy", "env", "seed", "device", "verbose", "tensorboard_log", "_init_setup_model"}
_SHARE, _COUNT = Parameter("number"), Parameter("count", limits=(1, 1e9))
#: Stable-Baselines3 would take nonsense for these and fail later, or learn nothing.
_CHECKED = dict.fromkeys(("gamma", "gae_lambda", "learning_rate", "tau"), _SHARE)
_CHECKED |= dict.fromkeys(("n_steps", "batch_size", "n_epochs", "buffer_size"), _COUNT)


def _environment(spec: RunSpec, model: Model[Any, Any, Any]) -> VecEnv:
    settings, actions = spec.settings, ALGORITHMS[spec.algo].actions
    if settings["episode_steps"]:
        model = type(model)(model.config.replace(episode_steps=settings["episode_steps"]))
    if actions:
        return BatchVecEnv(type(model), settings["copies"], actions=actions, config=model.config)
    return TurnVecEnv(model, settings, continuous=spec.algo == "sac")


def build(spec: RunSpec, model: Model[Any, Any, Any]) -> BaseAlgorithm:
    """An untrained learner on its training environment."""
    source, settings = ALGORITHMS[spec.algo].source, spec.settings
    if source.startswith("sb3_contrib"):
        require("sb3_contrib", "masks")
    learner_type = pkgutil.resolve_name(source)
    accepted = inspect.signature(learner_type).parameters
    valid = [*OWN, *(name for name in accepted if name not in _RESERVED)]
    for name in settings.keys() - valid:
        raise unknown(f"{spec.algo} setting", name, valid)
    keywords = {
        name: _CHECKED[name].validate(name, value) if name in _CHECKED else value
        for name, value in settings.items()
        if name not in OWN
    }
    for name, value in keywords.items():
        default = accepted[name].default
        if isinstance(default, int | float) and isinstance(value, str):
            raise InputError(f"{name} cannot be {value!r}: give a value such as {default}.")
    if settings["anneal"]:
        rate = keywords.get("learning_rate", accepted["learning_rate"].default)
        keywords["learning_rate"] = LinearSchedule(rate, 0, 1)
    if settings["net_arch"]:
        if settings["activation"] not in torch.nn.modules.activation.__all__:
            raise unknown("activation", settings["activation"], torch.nn.modules.activation.__all__)
        network = {
            "activation_fn": getattr(torch.nn, settings["activation"]),
            "net_arch": settings["net_arch"],
        }
        keywords["policy_kwargs"] = network | keywords.get("policy_kwargs", {})
    policy = DuelingPolicy if settings["dueling"] and spec.algo.endswith("dqn") else "MlpPolicy"
    environment = _environment(spec, model)
    try:
        with warnings.catch_warnings():
            # The batch grows with the number of devices, so it seldom divides evenly.
            warnings.filterwarnings("ignore", "You have specified a mini-batch size")
            learner: BaseAlgorithm = learner_type(policy, environment, device="cpu", **keywords)
    except (AssertionError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"{spec.algo} refuses the settings {settings}: {error}") from error
    return learner


def restore(learner: BaseAlgorithm, data: bytes, path: Path) -> None:
    """Load the tensors of a saved learner. Nothing in the file is unpickled or run."""
    try:
        _, parameters, variables = load_from_zip_file(
            io.BytesIO(data), load_data=False, device="cpu"
        )
        learner.set_parameters(parameters)
        for name, tensor in (variables or {}).items():
            getattr(learner, name).data = tensor.data
    except Exception as error:  # zipfile, zlib and torch each have their own errors
        raise damaged(path, "it does not hold this run's network") from error


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Small networks gain nothing from threads, and results must not depend on their number."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
