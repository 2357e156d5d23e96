"""The table of learning algorithms: ours with their default settings, and those of a user."""

import pkgutil
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from baselines.bit_queues import allocation
from mec_gym.core.system.model import Model
from mec_gym.core.system.turns import TRACKS
from mec_gym.errors import DoesNotFit, InputError, require, unknown
from mec_gym.models.wireless_power import shares
from mec_gym.registry import folder, model_type

#: The section of the settings that the algorithms of each view share.
VIEW_SECTIONS = {"task": "task", "slot": "stock"}
SB3_ACTIONS = ("discrete", "continuous", "multidiscrete")


@dataclass(frozen=True)
class Algorithm:
    name: str
    #: The class, or its ``module:Name``, so that listing the algorithms imports no torch.
    source: type | str
    view: str
    actions: str
    #: The action formats that the class can learn.
    takes: tuple[str, ...] = SB3_ACTIONS
    #: The shipped algorithm whose settings this one starts from.
    inherits: str | None = None
    #: Its defaults. ``settings.resolve`` says what goes under and over them.
    settings: Mapping[str, Any] = field(default_factory=dict)
    is_sb3: bool = True
    #: What a setting was before it existed, if not its default. A run stored without it gets this.
    before: Mapping[str, Any] = field(default_factory=dict)
    #: The extra that installs its library.
    extra: str | None = None
    #: The environments that it is made for; all, if there are none.
    envs: tuple[str, ...] = ()
    #: The part of a decision that it leaves to a fixed rule.
    rule: str = ""
    #: The track that its own code puts it on. The view that it trains on may raise that.
    track: str = "raw"
    #: In the slot view, its weights fit any number of devices, servers and channels.
    any_size: bool = False
    #: False for one that a user has registered.
    shipped: bool = True
    #: A user may take its name, which an earlier release left free.
    yields: bool = False
    #: The algorithm that is trained under this name on the ``raw`` track.
    on_raw_track: str | None = None
    #: These go over its `settings` where an action can change a later slot's cost.
    planning: Mapping[str, Any] = field(default_factory=dict)

    @property
    def family(self) -> list["Algorithm"]:
        """The algorithms that it inherits from, the oldest first, and then itself."""
        return [*(SHIPPED[self.inherits].family if self.inherits else ()), self]

    @property
    def defaults(self) -> dict[str, Any]:
        """Its settings, with those that it inherits."""
        return {name: value for each in self.family for name, value in each.settings.items()}

    @property
    def is_on_graph(self) -> bool:
        """It is ``raw-ppo`` or ``raw-dqn``, or like one: its policy is the graph network."""
        first = self.family[0]
        return self.is_sb3 and first.is_sb3 and first.shipped and first.any_size

    @property
    def has_own_draw(self) -> bool:
        """A user's learner may have a setting named ``draw`` for something else."""
        return "draw" in self.settings and (self.is_sb3 or not self.inherits)

    @property
    def label(self) -> str:
        return f"{self.name} ({', '.join(self.envs)} only)" if self.envs else self.name

    def rules(self, model: Model[Any, Any, Any]) -> str:
        """Its own rule, after that of the model's turns if it takes those."""
        return "; ".join(filter(None, [model.turns.rule if self.takes_turns else "", self.rule]))

    def track_on(self, model: Model[Any, Any, Any]) -> str:
        """The ``discrete`` format shows the whole state, so plain features add nothing to it."""
        shown = model.turns.track if self.takes_turns else "raw"
        if self.view == "slot" and shown == "features":
            shown = "raw"
        return max(self.track, shown, key=TRACKS.index)

    def runs_on(self, env: str) -> bool:
        return not self.envs or env in self.envs

    def check_env(self, env: str) -> None:
        if not self.runs_on(env):
            raise DoesNotFit(
                f"{self.name} is made for {', '.join(self.envs)}, not for {env}. Train it there, "
                "or use another algorithm, such as ppo."
            )

    @property
    def takes_turns(self) -> bool:
        """Its network depends on the version of the model's task view."""
        return self.view == "task" or self.actions == "discrete"

    @property
    def learner(self) -> Any:
        if not isinstance(self.source, str):
            return self.source
        if self.extra:
            require(self.source.partition(":")[0], self.extra)
        return pkgutil.resolve_name(self.source)


def _sb3(name: str, source: str, actions: str, view: str = "task", **more: Any) -> Algorithm:
    return Algorithm(name, f"stable_baselines3:{source}", view, actions, **more)


def _on_graph(name: str, source: str, **more: Any) -> Algorithm:
    """A Stable-Baselines3 class whose policy is the graph network."""
    source, only = f"{__package__}.algorithms.factored.{source}", "continuous"
    return Algorithm(name, source, "slot", only, (only,), any_size=True, yields=True, **more)


def _ours(name: str, source: str, **more: Any) -> Algorithm:
    """A plain class in ``algorithms/``, which decides a whole slot."""
    source, only = f"{__package__}.algorithms.{source}", "continuous"
    return Algorithm(name, source, "slot", only, (only,), is_sb3=False, yields=True, **more)


_PPO = {"learning_rate": 2e-3, "n_steps": 64, "batch_size": 1024, "n_epochs": 4, "ent_coef": 0.005}
_DQN = {
    "activation": "ReLU",
    "learning_rate": 1e-3,
    "batch_size": 512,
    "buffer_size": 200_000,
    "learning_starts": 5_000,
    "train_freq": 1,
    "target_update_interval": 4_000,
    "exploration_fraction": 0.4,
    "exploration_final_eps": 0.03,
}
#: On the raw track a step is one slot of one copy.
_ON_GRAPH = {
    "width": 32,
    "layers": 2,
    "copies": 64,
    "twin_copies": 4,
    "validations": 10,
    "batch_size": 64,
    "learning_rate": 3e-3,
    "anneal": True,
    "max_grad_norm": 1.0,
    "gamma": 0.0,
    "team_share": 0.5,  # how much the others' costs count beside a device's own
}
_RAW_PPO = _ON_GRAPH | {
    "steps": 300_000,
    "n_steps": 16,
    "n_epochs": 1,
    "gae_lambda": 0.8,
    "clip_range": 0.3,
    "ent_coef": 0.15,
    "vf_coef": 0.5,
}
_RAW_DQN = _ON_GRAPH | {
    "steps": 250_000,
    "levels": 7,  # the steps of a level, such as a power
    "buffer_size": 32_000,
    "learning_starts": 640,
    "train_freq": 1,
    "gradient_steps": 1,
    "target_update_interval": 64,
    "tau": 0.05,
    "exploration_fraction": 0.4,
    "exploration_final_eps": 0.03,
}
_A2C = {"learning_rate": 2e-3, "n_steps": 8, "gae_lambda": 0.9, "normalize_advantage": True}
_A2C |= {"ent_coef": 0.01}
#: A small buffer soon forgets the failures of the first random actions, whose size would otherwise
#: hide the differences between the good ones.
_REPLAY = {"activation": "ReLU", "learning_rate": 4e-3, "batch_size": 256, "buffer_size": 30_000}
_SAC = _REPLAY | {"learning_starts": 5_000, "tau": 0.02, "ent_coef": "auto_0.05"}
_TD3 = _REPLAY | {
    "learning_starts": 10_000,
    "tau": 0.02,
    "action_noise": 0.2,  # the deviation of the Gaussian noise that explores
    "target_policy_noise": 0.05,
    # Without the decay, the actor's tanh saturates in one mode and never leaves it.
    "policy_kwargs": {"optimizer_kwargs": {"weight_decay": 1e-3}},
}
#: The paper's, but for learning_starts. A step is one frame.
_DROO = {
    "steps": 30_000,
    "copies": 1,
    "validations": 10,
    "net_arch": [120, 80],
    "learning_rate": 0.01,
    "buffer_size": 1024,
    "batch_size": 128,
    "train_freq": 10,
    "learning_starts": 512,
    "candidates": 0,  # the most; 0 is one for each device
    "adapt_every": 32,  # the frames after which their number adapts; 0 keeps it
}
_LYDROO = _DROO | {
    "steps": 100_000,
    "copies": 8,
    "validations": 5,
    "net_arch": [256, 128],
    "learning_rate": 0.002,
    "train_freq": 5,
    "learning_starts": 0,
    "v": allocation.V,  # these two are the constants of the objective
    "debt_price": allocation.DEBT_PRICE,
}
_GRAPH_PPO = {
    "steps": 7_000_000,  # drawn actions, which are about 4,000 a round
    "copies": 64,
    "twin_copies": 2,  # so many play each episode, for the critic
    "validations": 4,
    "width": 32,
    "layers": 2,
    "rounds": 4,  # in a slot of training, or half with a critic; it acts with twice as many, less 1
    "revising_share": 0.3,  # of the entities, in each round after the first
    "samples": 64,  # for all entities of a copy together, in each round
    "batch_size": 32,  # rounds of single copies
    "played_slots": 17,  # for each one that is scored, so that a run meets more episodes
    "learning_rate": 2e-3,
    "weight_decay": 0.0,
    "gamma": 0.0,  # above 0 there is a critic
    "clip_range": 0.3,
    "ent_coef": 0.2,
    "barrier_coef": 0.03,
    "action_noise": 0.15,  # the least deviation of a level, at the start
    "last_noise": 0.03,  # and at the end, so that the agent keeps clear of a deadline's edge
    "critic_updates": 4,  # for each scored slot
    "critic_batch": 128,  # states
    "n_steps": 3,  # the slots whose true costs a target of the critic sums
    "best_response": False,  # a revision is scored as if nobody else revised
    "numbered": False,  # these two are as for `GraphNetwork`
    "relays": True,
}
#: A battery lasts for hundreds of slots. With a shorter horizon an agent gets worse as it learns.
_GRAPH_PPO_PLANNING = {"gamma": 0.995, "twin_copies": 4, "played_slots": 4, "n_steps": 8}
_GRAPH_PPO_PLANNING |= {"critic_updates": 8, "critic_batch": 64}
#: For the multi-agent learners a step is one slot of one copy, and sizes count devices' actions.
_MULTI_AGENT = {"validations": 10, "width": 64, "learning_rate": 2e-3, "team_share": 0.0}
_MULTI_AGENT |= {"all_agents": True}  # servers that choose are agents too
_DEVICES_ONLY = {"all_agents": False}
_MAPPO = _MULTI_AGENT | {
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
_OFF_POLICY = _MULTI_AGENT | {"copies": 16, "batch_size": 512, "buffer_size": 200_000, "tau": 0.05}
_MADDPG = _OFF_POLICY | {"steps": 150_000, "gamma": 0.95, "action_noise": 0.2}
_IDQN = _OFF_POLICY | {"steps": 150_000, "gamma": 0.95, "exploration_final_eps": 0.05}

_TABLE = (
    _sb3("ppo", "PPO", "discrete", settings=_PPO, on_raw_track="raw-ppo"),
    _sb3("dqn", "DQN", "discrete", takes=("discrete",), settings=_DQN, on_raw_track="raw-dqn"),
    _on_graph("raw-ppo", "ppo:FactoredPPO", settings=_RAW_PPO, planning={"gamma": 0.97}),
    _on_graph("raw-dqn", "dqn:FactoredDQN", settings=_RAW_DQN, planning={"gamma": 0.95}),
    _sb3("a2c", "A2C", "discrete", settings=_A2C),
    _sb3("sac", "SAC", "continuous", takes=("continuous",), settings=_SAC),
    _sb3("td3", "TD3", "continuous", takes=("continuous",), settings=_TD3),
    _sb3("ddpg", "DDPG", "continuous", takes=("continuous",), inherits="td3"),
    Algorithm(
        "masked-ppo",
        "sb3_contrib:MaskablePPO",
        "task",
        "discrete",
        ("discrete", "multidiscrete"),
        inherits="ppo",
        extra="masks",
    ),
    # It takes this long to leave the failing actions that it starts with.
    _sb3("stock-ppo", "PPO", "continuous", "slot", settings={"steps": 70_000}),
    _sb3("stock-dqn", "DQN", "discrete", "slot", takes=("discrete",)),
    _ours(
        "droo",
        "droo.learner:Droo",
        settings=_DROO,
        envs=("WirelessPower",),
        rule=shares.RULE,
        track="assisted",
    ),
    _ours(
        "lydroo",
        "droo.lydroo:LyDroo",
        settings=_LYDROO,
        envs=("BitQueues",),
        rule=allocation.RULE,
        track="assisted",
    ),
    _ours(
        "graph-ppo",
        "graph_ppo.learner:GraphPPO",
        settings=_GRAPH_PPO,
        planning=_GRAPH_PPO_PLANNING,
        before={"played_slots": 1, "critic_batch": 128, "relays": False},
        any_size=True,
    ),
    _ours("mappo", "multi_agent.mappo:Mappo", settings=_MAPPO, before=_DEVICES_ONLY),
    _ours("maddpg", "multi_agent.maddpg:Maddpg", settings=_MADDPG, before=_DEVICES_ONLY),
    _ours("idqn", "multi_agent.idqn:Idqn", settings=_IDQN, before=_DEVICES_ONLY),
)
SHIPPED = {entry.name: entry for entry in _TABLE}
#: With those that a user has registered.
ALGORITHMS = dict(SHIPPED)


def bases(learner: type) -> list[str]:
    """The class and its bases, each as ``package:Name``. No library is imported for that."""
    return [f"{base.__module__.partition('.')[0]}:{base.__name__}" for base in learner.__mro__]


def ancestor(learner: type) -> Algorithm | None:
    """The first shipped algorithm whose class is this one, or else its nearest base."""
    shipped = {re.sub(r"\..*:", ":", str(entry.source)): entry for entry in reversed(_TABLE)}
    return next((shipped[base] for base in bases(learner) if base in shipped), None)


def algorithm(name: str, view: str | None = None) -> Algorithm:
    """The entry of a name. In a run with the `view` ``slot``, ``ppo`` stands for ``raw-ppo``."""
    if name not in ALGORITHMS:
        raise InputError(
            f"{unknown('algorithm', name, ALGORITHMS)} For one of your own, call agents.register "
            "first, or name the file that does with --plugin."
        )
    entry = ALGORITHMS[name]
    return SHIPPED[entry.on_raw_track] if entry.on_raw_track and view == "slot" else entry


def usual_algorithms(env: str) -> list[str]:
    """What a benchmark trains by default: ours for any environment, and those made for this one.

    Without a hand-made task view, ``graph-ppo`` is the strongest.
    """
    general = ["graph-ppo"] if model_type(env).turns_type is None else []
    # A user's model may have taken the name of one of ours, whose learner does not fit it.
    fitting = (each for each in ALGORITHMS.values() if folder(env) or not each.shipped)
    return [*general, "ppo", "dqn", *(entry.name for entry in fitting if env in entry.envs)]
