"""From a run's spec to its learner, and from a stored run to its agent."""

import contextlib
from typing import Any

from agents.learners.agent import MaskedSlotAgent, Network, SlotAgent, TaskAgent, graph_agent
from agents.learners.envs.training import TrainingEnvs, as_trained
from agents.learners.networks.compute import acting, check_device
from agents.learners.pretrained.nearest_run import listed
from agents.learners.registry import ALGORITHMS, algorithm
from agents.learners.searching import searching_agent
from agents.learners.settings import check_stored
from agents.learners.trainers.base import Trainer
from agents.learners.trainers.plain import PlainTrainer
from agents.learners.trainers.protocol import decides
from agents.learners.trainers.sb3 import Sb3Trainer
from agents.storage.runs import MODEL, RUN, Run, RunSpec
from baselines.catalog import unwrap, view_of
from baselines.policy import DecidingPolicy, Policy
from mec_gym.core.system.axes import Axes
from mec_gym.core.system.model import Model
from mec_gym.core.vector import OffloadingVectorEnv
from mec_gym.errors import DoesNotFit, InputError, must_fit


def make_trainer(spec: RunSpec, envs: TrainingEnvs, device: str = "cpu") -> Trainer:
    check_device(device)
    envs.action_space.seed(spec.seed)
    return (Sb3Trainer if algorithm(spec.algo, spec.view).is_sb3 else PlainTrainer)(
        spec, envs, device
    )


def agent_of(trainer: Trainer, env: Any) -> Policy:
    """The learner as a policy for an environment or a model."""
    agent, spec = _agent(trainer, env), trainer.spec
    agent.rule = algorithm(spec.algo, spec.view).rules(agent.model.with_turns(spec.turns_version))
    agent.track, agent.network = spec.track, trainer.network
    return agent


def _agent(trainer: Trainer, env: Any) -> Policy:
    spec, entry = trainer.spec, algorithm(trainer.spec.algo, trainer.spec.view)
    if decides(entry.learner, entry.view):
        return DecidingPolicy(spec.algo, env, acting()(trainer.network.decide))
    if entry.is_on_graph:
        return graph_agent(trainer.network, spec.algo, env)
    if entry.view == "task":
        turns = as_trained(spec, unwrap(env)[0]).turns
        return TaskAgent(Network(trainer.network, spec.algo), env, turns)
    if isinstance(env, Model):
        env = OffloadingVectorEnv(
            actions=entry.actions, **env.with_turns(spec.turns_version).keywords
        )
    model, actions = unwrap(env)
    if (view_of(env), actions) != ("slot", entry.actions):
        raise InputError(
            f"{spec.algo} needs an environment made with actions={entry.actions!r} and no view."
        )
    if entry.takes_turns and model.turns.version != spec.turns_version:
        raise InputError(
            f"This run needs an environment made with turns_version={spec.turns_version}."
        )
    network = Network(trainer.network, spec.algo)
    masked = network.masked and actions in ("discrete", "multidiscrete")
    return (MaskedSlotAgent if masked else SlotAgent)(network, env)


def _shapes(spec: RunSpec, model: Model[Any, Any, Any]) -> Any:
    """All that the shapes of a run's network take from a model."""
    entry = algorithm(spec.algo, spec.view)
    if entry.view == "task":
        with must_fit():
            turns = as_trained(spec, model).turns
        return turns.n_features, turns.n_choices
    if entry.any_size:
        return Axes(model).layout
    heads = [(head.size, head.options) for head in model.heads()]
    return model.observation.size, heads, model.config.action_levels


def _check_fit(run: Run, model: Model[Any, Any, Any], name: str) -> None:
    """Refuse a model that a run's network does not fit, and name the parameters to change."""
    spec, config, entry = run.spec, model.config, algorithm(run.spec.algo, run.spec.view)
    if spec.env != model.name:
        raise DoesNotFit(
            f"{name} was trained on {spec.env}, not on {model.name}. Use it with {spec.env}, or "
            "train another."
        )
    if entry.view == "task" and model.turns_type:  # a hand-made task view fits any parameters
        return
    trained = config.create(**spec.config)
    wanted = _shapes(spec, model.with_config(trained))
    if _shapes(spec, model) == wanted:
        return
    # Take over one of the model's values after another. Those that break the fit are the cause.
    nearest, causes = trained, {}
    for key in type(config).model_fields:
        if (value := getattr(config, key)) == getattr(trained, key):
            continue
        causes[key] = getattr(trained, key)
        with contextlib.suppress(InputError):
            if _shapes(spec, model.with_config(other := nearest.replace(**{key: value}))) == wanted:
                nearest = other
                del causes[key]
    other_algo = "" if entry.any_size else " An agent of graph-ppo runs at any size."
    raise DoesNotFit(
        f"{name} was trained with {listed(causes, config)}, and its network does not fit the "
        f"state or the action here. Set {'those' if len(causes) > 1 else 'that'} as in its "
        f"training, or train an agent at your parameters with mec-gym train {model.name} --algo "
        f"{spec.algo}.{other_algo}"
    )


def stored_agent(run: Run, env: Any, name: str | None = None) -> Policy:
    """A run's agent. Refusals call it by `name`, or else by its folder."""
    spec, (model, _) = run.spec, unwrap(env)
    if spec.algo not in ALGORITHMS:
        raise InputError(
            f"{run.folder} was trained by the algorithm {spec.algo!r}, which is not registered. "
            "Call agents.register first, or name the file that does with --plugin."
        )
    entry = algorithm(spec.algo, spec.view)
    if spec.view and (spec.view, spec.actions) != (entry.view, entry.actions):
        raise InputError(
            f"{run.folder} was trained with view={spec.view!r} and actions={spec.actions!r}. "
            f"Register {spec.algo} with the same."
        )
    check_stored(entry, spec.settings, run.folder / RUN)
    _check_fit(run, model, name or str(run.folder))
    least = {"copies": 1, "twin_copies": 1} | ({"steps": 0} if entry.is_sb3 else {})
    idle = spec.model_copy(update={"settings": spec.settings | least})
    trainer = make_trainer(idle, TrainingEnvs(idle, model))
    trainer.restore(run.network, run.folder / MODEL)
    agent = agent_of(trainer, env)
    if run.samples:
        agent = searching_agent(agent, env, run.samples)
    agent.learning = run.progress.learning
    return agent
