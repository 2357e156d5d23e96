"""Making the policies that a user named, and the model that they run in."""

import contextlib
import dataclasses
import itertools
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import baselines
from agents.evaluation.episodes import Predictor
from agents.evaluation.naming import SAMPLES, Baseline, ByLabel
from agents.learners.pretrained import NAMES, AwayFromTraining, Pretrained
from agents.learners.registry import algorithm
from agents.storage.runs import Run
from baselines import search
from baselines.catalog import catalog, check_options, unwrap
from mec_gym.checker import checked
from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.system.model import Model
from mec_gym.errors import DoesNotFit, InputError
from mec_gym.registry import make_model, model_type

_DRAWS_SEED = Parameter("count", limits=(0, 2**63))


def _pretrained_agent(member: Pretrained, env: Any) -> baselines.Policy:
    from agents.learners.trainers.build import stored_agent

    model, _ = unwrap(env)
    agent = stored_agent(member.nearest(model), env, member.name)
    if caveat := member.caveat(model):
        warnings.warn(caveat, AwayFromTraining, stacklevel=3)
    agent.name = member.name
    return agent


def _task_shape(model: Model[Any, Any, Any]) -> tuple[int] | None:
    with contextlib.suppress(InputError):  # not every model can have an automatic task view
        return (model.turns.n_features,)
    return None


def make_policy(member: Any, model: Model[Any, Any, Any]) -> Predictor:
    """The policy for a `Baseline`, a `Pretrained`, a `Run` or a user's object."""
    if isinstance(member, Pretrained):
        return _pretrained_agent(member, model)
    if isinstance(member, Run):
        from agents.learners.trainers.build import stored_agent

        return stored_agent(member, model)
    if isinstance(member, Baseline):
        options = dict(member.options)
        seed = _DRAWS_SEED.validate("seed", options.pop("seed", 0))
        check_options(model.name, member.name, options)
        return baselines.make(member.name, model, seed=seed, **options)
    seen = getattr(getattr(member, "observation_space", None), "shape", None)
    if seen not in (None, (model.observation.size,)) and seen == _task_shape(model):
        raise InputError(
            f"This {type(member).__name__} was trained in the task view. Evaluate "
            "agents.as_policy(network, env)."
        )
    return member


def rule_of(member: Baseline | Pretrained | Run, model: Model[Any, Any, Any]) -> str:
    """What a policy leaves to a fixed rule, found without making it."""
    if isinstance(member, Baseline):
        return str(getattr(catalog(model.name).policies.get(member.name), "rule", ""))
    if member.samples:
        return search.RULE
    spec = (member.nearest(model) if isinstance(member, Pretrained) else member).spec
    return algorithm(spec.algo, spec.view).rules(model.with_turns(spec.turns_version))


def is_away(member: Any, model: Model[Any, Any, Any]) -> bool:
    """Whether it is a pretrained agent at parameters that its training never had."""
    return isinstance(member, Pretrained) and bool(member.caveat(model))


def check_policy(member: Baseline | Pretrained | Run, model: Model[Any, Any, Any]) -> None:
    """Find each mistake before any work is done. A plain baseline is not tuned for that."""
    if isinstance(member, Baseline):
        check_options(model.name, member.name, {k: 0 for k in member.options if k != "seed"})
        if refusal := catalog(model.name).refusal(member.name, model.config):
            raise DoesNotFit(f"{member.name} cannot run here: {refusal}")
        if not member.options and member.name in baselines.names(model):
            return
    make_policy(member, model)


def every_baseline(model: Model[Any, Any, Any]) -> ByLabel:
    return {name: [Baseline(name)] for name in baselines.names(model)}


def setting_for(
    env: Any, found: ByLabel, settings: Mapping[str, Any]
) -> tuple[Model[Any, Any, Any], str]:
    """The model and format to run in. Without a preset or a config, that of the stored runs."""
    if not isinstance(env, str):
        if settings:
            raise InputError(
                f"Give {sorted(settings)} to gym.make, or pass the environment's name."
            )
        model, actions = unwrap(env)
        return checked(model), actions
    settings = {
        name: value
        for name, value in settings.items()
        if value is not None or name not in ("preset", "config")
    }
    actions = settings.pop("actions", "continuous")
    runs = (member for member in itertools.chain(*found.values()) if isinstance(member, Run))
    configs = [run.spec.config for run in runs if run.spec.env == model_type(env).name]
    if configs and not settings.keys() & {"preset", "config"}:
        if any(config != configs[0] for config in configs):
            raise InputError(
                "The runs were trained with different parameters. Say which to compare them on, "
                "with a preset or a scenario file."
            )
        settings["config"] = configs[0]
    return checked(make_model(env, **settings)), actions


def load(folder: str | os.PathLike[str], env: Any = None, *, samples: int = 0) -> baselines.Policy:
    """A trained agent, as a policy with ``predict`` on the ordinary environment's observation.

    Args:
        folder: A run folder, or a name such as ``pretrained-graph-ppo``, which needs an `env`.
        env: The environment to act in, which may differ in size and parameters from the training's.
            By default, the training's.
        samples: Search from so many decisions while acting, as ``:samples=16`` does in a command.

    Returns:
        The policy. Its ``network`` is the Stable-Baselines3 model, or the learner of your own.

    Examples:
        >>> env = gym.make("mec_gym/OFDMA-v0")
        >>> policy = agents.load("pretrained-ppo", env)
        >>> action, _ = policy.predict(env.reset(seed=0)[0])
    """
    from agents.learners.trainers.build import stored_agent

    samples = samples and SAMPLES.validate("samples", samples)
    if folder in NAMES and not Path(folder).exists():
        if env is None:
            raise InputError(f"{folder} has an agent for each environment; give one as env.")
        return _pretrained_agent(Pretrained(unwrap(env)[0].name, str(folder), samples), env)
    run = Run.read(Path(folder), None if env is None else unwrap(env)[0].name)
    run = dataclasses.replace(run, samples=samples)
    return stored_agent(
        run, make_model(run.spec.env, config=run.spec.config) if env is None else env
    )
