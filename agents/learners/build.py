"""From a run's spec to its learner, and from a stored run to its agent."""

from typing import Any

from agents.learners.agent import MaskedSlotAgent, Network, SlotAgent, TaskAgent
from agents.learners.compute import acting, check_device
from agents.learners.nearest_run import task_view_fits
from agents.learners.own import OwnTrainer
from agents.learners.protocol import decides
from agents.learners.registry import ALGORITHMS, algorithm
from agents.learners.sb3 import Sb3Trainer
from agents.learners.settings import check_stored
from agents.learners.trainer import Trainer, TrainingEnvs, as_trained
from agents.storage.runs import MODEL, RUN, Run, RunSpec
from baselines.catalog import unwrap, view_of
from baselines.policy import DecidingPolicy, Policy
from mec_gym.core.system.axes import Axes
from mec_gym.core.system.model import Model
from mec_gym.core.vector import OffloadingVectorEnv
from mec_gym.errors import InputError


def make_trainer(spec: RunSpec, envs: TrainingEnvs, device: str = "cpu") -> Trainer:
    check_device(device)
    envs.action_space.seed(spec.seed)
    return (Sb3Trainer if algorithm(spec.algo).is_sb3 else OwnTrainer)(spec, envs, device)


def agent_of(trainer: Trainer, env: Any) -> Policy:
    """The learner as a policy for an environment or a model."""
    agent, spec = _agent(trainer, env), trainer.spec
    agent.rule = algorithm(spec.algo).rules(agent.model.with_turns(spec.turns_version))
    agent.track, agent.network = spec.track, trainer.network
    return agent


def _agent(trainer: Trainer, env: Any) -> Policy:
    spec, entry = trainer.spec, algorithm(trainer.spec.algo)
    if decides(entry.learner, entry.view):
        return DecidingPolicy(spec.algo, env, acting()(trainer.network.decide))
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


def _check_size(run: Run, model: Model[Any, Any, Any]) -> None:
    """Refuse a model whose state or action does not fit a run's network."""
    entry = algorithm(run.spec.algo)
    if entry.view == "task" and model.turns_type:
        return
    trained = type(model)(model.config.create(**run.spec.config))
    if entry.view == "task":
        if not task_view_fits(trained, model):
            raise InputError(
                f"{run.folder} was trained in the automatic task view, which allows any number of "
                "tasks but no other change of size. Keep the other sizes, or train graph-ppo."
            )
    elif entry.any_size:
        if changed := sorted({name for name, *_ in Axes(trained).layout ^ Axes(model).layout}):
            raise InputError(
                f"{run.folder} was trained with other {', '.join(changed)} in the state or the "
                "action. Only the lengths of named axes may differ: keep the other parameters, or "
                "train anew."
            )
    elif (levels := run.spec.config.get("action_levels")) != model.config.action_levels:
        raise InputError(f"{run.folder} was trained with action_levels={levels}; set the same.")
    elif trained.observation.size != model.observation.size:
        raise InputError(
            f"{run.folder} was trained on the whole observation, so it runs only at the size that "
            "it was trained at. Keep that size, or train graph-ppo or ppo."
        )


def stored_agent(run: Run, env: Any) -> Policy:
    spec, (model, _) = run.spec, unwrap(env)
    entry = ALGORITHMS.get(spec.algo)
    if entry is None:
        raise InputError(
            f"{run.folder} was trained by the algorithm {spec.algo!r}, which is not registered. "
            "Call agents.register first, or name the file that does with --plugin."
        )
    if spec.view and (spec.view, spec.actions) != (entry.view, entry.actions):
        raise InputError(
            f"{run.folder} was trained with view={spec.view!r} and actions={spec.actions!r}. "
            f"Register {spec.algo} with the same."
        )
    check_stored(entry, spec.settings, run.folder / RUN)
    _check_size(run, model)
    least = {"copies": 1, "twin_copies": 1} | ({"steps": 0} if entry.is_sb3 else {})
    idle = spec.model_copy(update={"settings": spec.settings | least})
    trainer = make_trainer(idle, TrainingEnvs(idle, model))
    trainer.restore(run.network, run.folder / MODEL)
    agent = agent_of(trainer, env)
    agent.learning = run.progress.learning
    return agent
