"""The learning algorithms by name: ours, and those that a user registers."""

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mec_gym.core.system.model import Model
from mec_gym.core.system.turns import TRACKS
from mec_gym.errors import DoesNotFit, InputError, require, unknown
from mec_gym.registry import folder, model_type

#: The section of the settings that the algorithms of each view share.
VIEW_SECTIONS = {"task": "task", "slot": "stock"}
SB3_ACTIONS = ("discrete", "continuous", "multidiscrete")


@dataclass(frozen=True)
class Algorithm:
    name: str
    #: The class, or where a library has it, so that listing the algorithms imports no torch.
    source: type | str
    view: str
    actions: str
    #: The action formats that the class can learn.
    takes: tuple[str, ...] = SB3_ACTIONS
    #: The shipped algorithm whose settings this one starts from.
    inherits: str | None = None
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

    @property
    def shipped(self) -> bool:
        return isinstance(self.source, str) or self.source.__module__.startswith("agents.")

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


SHIPPED = (
    Algorithm("ppo", "stable_baselines3:PPO", "task", "discrete"),
    Algorithm("dqn", "stable_baselines3:DQN", "task", "discrete", ("discrete",)),
    Algorithm("a2c", "stable_baselines3:A2C", "task", "discrete"),
    Algorithm("sac", "stable_baselines3:SAC", "task", "continuous", ("continuous",)),
    Algorithm("td3", "stable_baselines3:TD3", "task", "continuous", ("continuous",)),
    Algorithm("ddpg", "stable_baselines3:DDPG", "task", "continuous", ("continuous",), "td3"),
    Algorithm(
        "masked-ppo",
        "sb3_contrib:MaskablePPO",
        "task",
        "discrete",
        ("discrete", "multidiscrete"),
        inherits="ppo",
        extra="masks",
    ),
    Algorithm("stock-ppo", "stable_baselines3:PPO", "slot", "continuous"),
    Algorithm("stock-dqn", "stable_baselines3:DQN", "slot", "discrete", ("discrete",)),
)
ALGORITHMS = {entry.name: entry for entry in SHIPPED}


def algorithm(name: str) -> Algorithm:
    if name not in ALGORITHMS:
        raise InputError(
            f"{unknown('algorithm', name, ALGORITHMS)} For one of your own, call agents.register "
            "first, or name the file that does with --plugin."
        )
    return ALGORITHMS[name]


def usual_algorithms(env: str) -> list[str]:
    """What a benchmark trains by default: ours for any environment, and those made for this one.

    Without a hand-made task view, ``graph-ppo`` is the strongest.
    """
    general = ["graph-ppo"] if model_type(env).turns_type is None else []
    # A user's model may have taken the name of one of ours, whose learner does not fit it.
    fitting = (each for each in ALGORITHMS.values() if folder(env) or not each.shipped)
    return [*general, "ppo", "dqn", *(entry.name for entry in fitting if env in entry.envs)]
