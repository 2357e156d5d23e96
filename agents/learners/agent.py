"""A trained network as a policy on the ordinary environment."""

from typing import Any

from stable_baselines3.common.base_class import BaseAlgorithm

from agents.learners.sb3 import build, one_thread, restore
from agents.learners.settings import ALGORITHMS, OWN
from agents.learners.turn_env import moves_of
from agents.storage.files import damaged
from agents.storage.runs import MODEL, RUN, Run, RunSpec
from baselines.catalog import unwrap
from baselines.policy import DecidingPolicy, Policy
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.model import Model
from mec_gym.core.system.turns import Round
from mec_gym.core.vector import OffloadingVectorEnv
from mec_gym.errors import InputError


class SharedAgent(DecidingPolicy):
    """One network takes every task's turn, so it runs at any size."""

    def __init__(self, algo: str, learner: BaseAlgorithm, env: Any) -> None:
        super().__init__(algo, env, self._take_turns)
        self._network: Any = learner.policy
        self.rule = self.model.turns.rule

    @one_thread()
    def _take_turns(self, state: Any) -> Any:
        turns = self.model.turns
        round_ = Round(turns, state, turns.simultaneous)
        while not round_.done:
            masks = {"action_masks": round_.masks()} if self.name == "masked-ppo" else {}
            actions, _ = self._network.predict(round_.features(), deterministic=True, **masks)
            round_.play(moves_of(turns, actions))
        return round_.draft


class StockAgent(Policy):
    """A network on the whole observation, for one size and one action format."""

    def __init__(self, algo: str, learner: BaseAlgorithm, env: Any) -> None:
        actions = str(ALGORITHMS[algo].actions)
        if isinstance(env, Model):
            env = OffloadingVectorEnv(type(env), 1, actions, config=env.config)
        super().__init__(algo, env)
        if self.actions != actions:
            raise InputError(f"{algo} needs an environment made with actions={actions!r}.")
        self._network = learner.policy

    @one_thread()
    def act(self, observations: Array) -> Any:
        return self._network.predict(observations, deterministic=True)[0]


def as_policy(spec: RunSpec, learner: BaseAlgorithm, env: Any) -> Policy:
    agent_type = StockAgent if ALGORITHMS[spec.algo].actions else SharedAgent
    return agent_type(spec.algo, learner, env)


def stored_agent(run: Run, env: Any) -> Policy:
    spec, (model, _) = run.spec, unwrap(env)
    if spec.algo not in ALGORITHMS:
        raise damaged(run.folder / RUN, f"there is no algorithm {spec.algo!r}")
    for name in OWN.keys() - spec.settings.keys():
        raise damaged(run.folder / RUN, f"the setting {name!r} is missing")
    if spec.turns_version is not None and spec.turns_version != model.turns.version:
        raise InputError(
            f"{run.folder} was trained on version {spec.turns_version} of {spec.env}'s turns, and "
            f"this program has version {model.turns.version}. Use the release that trained it."
        )
    levels = spec.config.get("action_levels")
    if levels != model.config.action_levels:
        raise InputError(f"{run.folder} was trained with action_levels={levels}; set the same.")
    idle = spec.model_copy(update={"settings": spec.settings | {"copies": 1}})
    learner = build(idle, model)
    if ALGORITHMS[spec.algo].actions:
        trained = type(model)(model.config.create(**spec.config))
        if trained.observation.size != model.observation.size:
            raise InputError(
                f"{run.folder} is a stock agent, which runs only at the size that it was trained "
                "at. Keep that size, or train ppo or dqn."
            )
    restore(learner, run.network, run.folder / MODEL)
    return as_policy(spec, learner, env)
