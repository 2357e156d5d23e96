"""Training a Stable-Baselines3 algorithm."""

import inspect
import io
import warnings
from typing import IO, Any

import numpy as np
import torch
from stable_baselines3 import DQN
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback, CallbackList, ConvertCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.dqn.policies import DQNPolicy

from agents.learners.algorithms.factored.dqn import FactoredDQN, GraphQ
from agents.learners.algorithms.muon import Muon
from agents.learners.envs.training import TrainingEnvs
from agents.learners.networks.base import StructuredPolicy
from agents.learners.networks.dueling import DuelingPolicy
from agents.learners.networks.energy_price import EnergyPricePolicy, EnergyPriceQPolicy
from agents.learners.networks.graph_policy import SIZE, GraphActorCritic, OnGraph
from agents.learners.networks.per_server import PerServerPolicy, PerServerQPolicy
from agents.learners.networks.resource_prices import ResourcePricePolicy, ResourcePriceQPolicy
from agents.learners.registry import Algorithm, algorithm
from agents.learners.settings import NETWORK, OWN, arguments
from agents.learners.settings.classes import resolved
from agents.learners.trainers.base import Pause, Trainer
from agents.storage.runs import RunSpec
from mec_gym.core.configuration.parameters import Parameter
from mec_gym.errors import InputError, unknown

_SHARE, _COUNT = Parameter("number"), Parameter("count", limits=(1, 1e9))
#: Stable-Baselines3 would take nonsense for these and fail later, or learn nothing.
_CHECKED = dict.fromkeys(("gamma", "gae_lambda", "learning_rate", "tau", "team_share"), _SHARE)
_CHECKED |= dict.fromkeys(("n_steps", "batch_size", "n_epochs", "buffer_size"), _COUNT)
_CHECKED |= {"action_noise": Parameter("number", limits=(0, 10))}
#: A run ends with a whole rollout, which is at most about this many steps of the batch.
_SPARE_STEPS = 1000
#: The settings that go to the graph network, and not to the algorithm.
_SIZES = ("width", "layers", "levels")
#: The policies that a setting switches on.
_STRUCTURED: dict[str, dict[type, type[StructuredPolicy]]] = {
    "per_server": {ActorCriticPolicy: PerServerPolicy, DQNPolicy: PerServerQPolicy},
    "priced": {ActorCriticPolicy: EnergyPricePolicy, DQNPolicy: EnergyPriceQPolicy},
    "quoted": {ActorCriticPolicy: ResourcePricePolicy, DQNPolicy: ResourcePriceQPolicy},
}


def _policy_of(
    kinds: dict[type, type[StructuredPolicy]],
    learner: Any,
    settings: dict[str, Any],
    envs: TrainingEnvs,
) -> type[StructuredPolicy] | None:
    """There is none for another kind of learner, or beside a network of the user's own."""
    layers = settings["net_arch"]
    own = {"features_extractor_class", "net_arch"} & settings.get("policy_kwargs", {}).keys()
    if own or "policy" in settings or not (layers and isinstance(layers, list)):
        return None
    fits = (envs.view, envs.actions) == ("task", "discrete")
    return kinds.get(learner.policy_aliases.get("MlpPolicy")) if fits else None


def _on_graph(learner: Any, keywords: dict[str, Any], envs: TrainingEnvs) -> dict[str, Any]:
    """The constructor's arguments, with the graph network as the policy and Muon to train it."""
    if "team_share" not in arguments(learner):  # a user's own PPO or A2C has one reward a slot
        keywords.pop("team_share")
    sizes = {name: SIZE.validate(name, keywords.pop(name)) for name in _SIZES if name in keywords}
    kind = GraphQ if issubclass(learner, FactoredDQN) else GraphActorCritic
    adam = {"betas": (0.9, 0.99), "fused": True}
    return keywords | {
        "policy": kind.for_model(envs.model, **sizes),
        "policy_kwargs": {"optimizer_class": Muon, "optimizer_kwargs": adam},
    }


def _keywords(entry: Algorithm, settings: dict[str, Any], envs: TrainingEnvs) -> dict[str, Any]:
    """The constructor's arguments."""
    defaults = arguments(learner := entry.learner)
    keywords = {
        name: _CHECKED[name].validate(name, value) if name in _CHECKED else value
        for name, value in settings.items()
        if name not in OWN | NETWORK and (name != "draw" or name in defaults)
    }
    if isinstance(keywords.get("train_freq"), list):
        keywords["train_freq"] = tuple(keywords["train_freq"])
    if "action_noise" in keywords:
        deviation = np.full(envs.action_space.shape or (), keywords["action_noise"])
        keywords["action_noise"] = NormalActionNoise(np.zeros_like(deviation), deviation)
    if settings["anneal"] and "learning_rate" in defaults:
        rate = (defaults | keywords)["learning_rate"]
        keywords["learning_rate"] = LinearSchedule(rate, 0, 1)
    if entry.is_on_graph:
        return _on_graph(learner, keywords, envs)
    dueling = settings["dueling"] and learner.policy_aliases.get("MlpPolicy") is DQNPolicy
    for name, kinds in _STRUCTURED.items():
        if settings.get(name) and (structured := _policy_of(kinds, learner, settings, envs)):
            own = structured.keywords(envs.model.turns, settings["reward_scale"])
            keywords |= {
                "policy": structured,
                "policy_kwargs": keywords.get("policy_kwargs", {}) | own,
            }
    policy = keywords.setdefault("policy", DuelingPolicy if dueling else "MlpPolicy")
    # A policy of the user's own may have no layers to set.
    if settings["net_arch"] and (isinstance(policy, str) or "net_arch" in arguments(policy)):
        if settings["activation"] not in torch.nn.modules.activation.__all__:
            raise unknown("activation", settings["activation"], torch.nn.modules.activation.__all__)
        network = {
            "activation_fn": getattr(torch.nn, settings["activation"]),
            "net_arch": settings["net_arch"],
        }
        keywords["policy_kwargs"] = network | keywords.get("policy_kwargs", {})
    return keywords


def _make_double(learner: Any) -> None:
    """Van Hasselt, Guez and Silver, "Deep Reinforcement Learning with Double Q-learning".

    DQN takes the highest of the target network's values. That network now gives only one: its value
    of the action that the online network likes best.
    """
    learner.q_net_target.register_forward_hook(
        lambda _, inputs, values: values.gather(1, learner.q_net(*inputs).argmax(1, keepdim=True))
    )


class _Pauses(BaseCallback):
    """Pauses between rollouts, when the last update is complete."""

    def __init__(self, pause: Pause) -> None:
        super().__init__()
        self._pause = pause

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        self._pause()


def as_callbacks(callback: Any) -> list[BaseCallback]:
    """Whatever Stable-Baselines3's ``learn`` takes as its callback."""
    listed = callback if isinstance(callback, list) else [] if callback is None else [callback]
    for each in listed:
        if inspect.isclass(each) or not (isinstance(each, BaseCallback) or callable(each)):
            raise InputError(
                f"The callback cannot be {each!r:.60}: give an object of Stable-Baselines3's "
                "BaseCallback, a function, or a list of them."
            )
    return [each if isinstance(each, BaseCallback) else ConvertCallback(each) for each in listed]


class Sb3Trainer(Trainer):
    def __init__(self, spec: RunSpec, envs: TrainingEnvs, device: str) -> None:
        super().__init__(spec, envs)
        entry, settings = algorithm(spec.algo, spec.view), resolved(spec.settings)
        learner = entry.learner
        try:
            with warnings.catch_warnings():
                # The batch grows with the number of devices, so it seldom divides evenly.
                warnings.filterwarnings("ignore", "You have specified a mini-batch size")
                keywords = _keywords(entry, settings, envs)
                size = (arguments(learner) | keywords).get("buffer_size")
                # A replay buffer needs no more room than the run can fill.
                room = settings["steps"] + _SPARE_STEPS * envs.num_envs
                if (
                    shrinks := issubclass(learner, OffPolicyAlgorithm)
                    and isinstance(size, int)
                    and size > room
                ):
                    keywords["buffer_size"] = room
                self.learner: BaseAlgorithm = learner(env=envs, device=device, **keywords)
                if shrinks:  # a network that is loaded and trained on gets the whole size
                    vars(self.learner)["buffer_size"] = size
        except InputError:
            raise
        except (AssertionError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(
                f"{spec.algo} refuses its settings ({error}). They are {settings}."
            ) from error
        self.network = self.learner
        if settings.get("double_q") and isinstance(self.learner, DQN):
            _make_double(self.learner)

    def learn(self, pause: Pause, logger: Logger, callback: Any) -> None:
        learner, done = self.learner, self.envs.steps
        learner.num_timesteps = done
        if isinstance(learner, OffPolicyAlgorithm):  # the replay buffer is filled anew
            learner.learning_starts += done
        learner.set_logger(logger)
        callbacks = CallbackList([_Pauses(pause), *as_callbacks(callback)])
        left = self.spec.settings["steps"] - done
        learner.learn(left, callbacks, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]

    def learning_bytes(self) -> float:
        replays = isinstance(self.learner, OffPolicyAlgorithm)
        buffer = getattr(self.learner, "replay_buffer" if replays else "rollout_buffer", None)
        if buffer is None:
            return 0
        size = sum(each.nbytes for each in vars(buffer).values() if isinstance(each, np.ndarray))
        filled = min(self.spec.settings["steps"] / (buffer.buffer_size * buffer.n_envs), 1)
        size *= filled if replays else 2  # a rollout is copied for its update
        if isinstance(policy := self.learner.policy, OnGraph):
            size += self.spec.settings["batch_size"] * policy.network.graph.bytes_per_copy(True)
        return size

    def save(self, file: IO[bytes]) -> None:
        self.learner.save(file)  # type: ignore[arg-type]

    def _restore(self, data: bytes) -> None:
        _, parameters, variables = load_from_zip_file(
            io.BytesIO(data), load_data=False, device=self.learner.device
        )
        if list(parameters) == ["policy"]:  # a pretrained agent has only its weights
            self.learner.policy.load_state_dict(parameters["policy"])  # type: ignore[arg-type]
            return
        self.learner.set_parameters(parameters)
        for name, tensor in (variables or {}).items():
            getattr(self.learner, name).data = tensor.data
