"""The learners of the ``raw`` track as they are registered, with the settings for every model.

Each builds its networks only when a run does, so that listing the algorithms imports no torch.
"""

import pkgutil
from collections.abc import Mapping
from typing import Any, ClassVar

from mec_gym.core.configuration.parameters import Parameter

_KINDS = {
    int: Parameter("count", limits=(1, 1e9)),
    float: Parameter("number"),
    bool: Parameter("flag"),
}


class _Deferred:
    #: The learner itself, within this package.
    source: ClassVar[str]
    settings: ClassVar[dict[str, Any]]
    any_size = False

    def __init__(self, envs: Any, seed: int, settings: dict[str, Any]) -> None:
        checked = {
            name: _KINDS[type(default)].validate(name, settings[name])
            for name, default in self.settings.items()
            if name != "steps"
        }
        learner = pkgutil.resolve_name(f"{__package__}.{self.source}")
        self.learner = learner(envs, seed, settings | checked)

    def learn(self, steps: int) -> Any:
        return self.learner.learn(steps)

    def learning_bytes(self) -> Any:
        return self.learner.learning_bytes()

    def decide(self, state: Any) -> Any:
        return self.learner.decide(state)

    def state_dict(self) -> Any:
        return self.learner.state_dict()

    def load_state_dict(self, state: Mapping[str, Any]) -> None:
        self.learner.load_state_dict(state)


class GraphPPO(_Deferred):
    source, any_size = "graph_ppo.learner:GraphPPO", True
    settings: ClassVar = {
        "steps": 7_000_000,  # drawn actions, which are about 4,000 a round
        "copies": 64,
        "twin_copies": 2,  # so many play each episode, for the critic
        "validations": 4,
        "width": 32,
        "layers": 2,
        "rounds": 4,  # in a slot of training; it acts with twice as many, less one
        "revising_share": 0.3,  # of the entities, in each round after the first
        "samples": 64,  # for all entities of a copy together, in each round
        "batch_size": 32,  # rounds of single copies
        "learning_rate": 2e-3,
        "weight_decay": 0.0,
        "gamma": 0.98,
        "clip_range": 0.3,
        "ent_coef": 0.2,
        "barrier_coef": 0.03,
        "action_noise": 0.15,  # the least deviation of a level, at the start
        "last_noise": 0.03,  # and at the end, so that the agent keeps clear of a deadline's edge
        "critic_updates": 4,  # for each slot
        "n_steps": 3,  # the slots whose true costs a target of the critic sums
        "best_response": False,  # a revision is scored as if nobody else revised
        "numbered": False,  # as for `GraphNetwork`
    }


#: For the multi-agent learners a step is one slot of one copy, and sizes count devices' actions.
_MULTI_AGENT = {"validations": 10, "width": 64, "learning_rate": 2e-3, "team_share": 0.0}
_MULTI_AGENT |= {"all_agents": True}  # servers that choose are agents too
_OFF_POLICY = {**_MULTI_AGENT, "copies": 16, "batch_size": 512, "buffer_size": 200_000, "tau": 0.05}


class Mappo(_Deferred):
    source = "multi_agent.mappo:Mappo"
    settings: ClassVar = _MULTI_AGENT | {
        "steps": 600_000,
        "copies": 32,
        "n_steps": 16,
        "n_epochs": 2,
        "batch_size": 1024,
        "gamma": 0.98,
        "gae_lambda": 0.4,
        "clip_range": 0.2,
        "ent_coef": 0.01,
    }


class Maddpg(_Deferred):
    source = "multi_agent.maddpg:Maddpg"
    settings: ClassVar = _OFF_POLICY | {"steps": 150_000, "gamma": 0.95, "action_noise": 0.2}


class Idqn(_Deferred):
    source = "multi_agent.idqn:Idqn"
    settings: ClassVar = _OFF_POLICY | {
        "steps": 150_000,
        "gamma": 0.95,
        "exploration_final_eps": 0.05,
    }


LEARNERS: dict[str, type[_Deferred]] = {
    "graph-ppo": GraphPPO,
    "mappo": Mappo,
    "maddpg": Maddpg,
    "idqn": Idqn,
}
