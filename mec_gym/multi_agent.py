"""One agent a device, as a PettingZoo ``ParallelEnv``."""

import copy
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces

from mec_gym.core.env import OffloadingEnv
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.actions import FORMATS, Head
from mec_gym.errors import InputError, require, unknown
from mec_gym.registry import ModelSource, model_names, model_type

if TYPE_CHECKING:
    ParallelEnv = object
else:
    ParallelEnv = require("pettingzoo", "multiagent").ParallelEnv

_REWARDS = ("own", "team")


class DevicesEnv(ParallelEnv):
    """Devices decide at once, each from its own part of the state.

    - Observation: the device's entries of each state field, scaled as in the single environment.
      `state` is the single environment's observation.
    - Action: the device's entry of each head. Where a head assigns a resource, as OFDMA's
      subcarriers, the device bids a level for each; the highest bid above one half wins, and the
      first device wins a tie.
    - Reward: ``own`` is minus the device's cost over ``config.cost_scale``; ``team`` is their sum.
    """

    def __init__(
        self, model: ModelSource, reward: str = "own", actions: str = "continuous", **settings: Any
    ) -> None:
        if not model_type(model).multi_agent:
            valid = ", ".join(name for name in model_names() if model_type(name).multi_agent)
            raise InputError(
                f"{model_type(model).name} has one decision maker. Use one of {valid}."
            )
        if reward not in _REWARDS:
            raise unknown("reward", reward, _REWARDS)
        if actions not in FORMATS:
            raise unknown("multi-agent action format", actions, FORMATS)
        self._env = env = OffloadingEnv(model, "hybrid", **settings)
        self._team = reward == "team"
        self.config, self.render_mode = env.config, env.render_mode
        self.metadata = {**env.metadata, "name": env.model.name, "is_parallelizable": True}
        self._heads = env.model.heads()
        own = [
            Head(h.name, h.size) if h.assigns else Head(h.name, 1, h.options) for h in self._heads
        ]
        self._format = FORMATS[actions](own, env.config.action_levels)
        self._ends = np.cumsum([head.size for head in own])[:-1]
        self.possible_agents = [f"device_{index}" for index in range(env.model.n_tasks)]
        self.agents: list[str] = []
        self.state_space = whole = env.model.observation.space()
        seen = spaces.Box(self._local(whole.low)[0], self._local(whole.high)[0])
        self.observation_spaces = {agent: copy.deepcopy(seen) for agent in self.possible_agents}
        self.action_spaces = {a: copy.deepcopy(self._format.space) for a in self.possible_agents}

    def observation_space(self, agent: str) -> spaces.Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def _local(self, observation: Array) -> Array:
        parts = self._env.model.observation.split(observation[None])
        return np.hstack(
            [part.reshape(len(self.possible_agents), -1) for part in parts if part.size]
        )

    def _observe(self) -> dict[str, Array]:
        return dict(zip(self.possible_agents, self._local(self.state()), strict=True))

    def state(self) -> Array:
        return self._observation.copy()

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[dict[str, Array], dict[str, dict[str, Any]]]:
        """Start an episode. Of the options only ``state`` is read, as PettingZoo asks."""
        self._observation, _ = self._env.reset(
            seed=seed, options={"state": (options or {}).get("state")}
        )
        self.agents = list(self.possible_agents)
        return self._observe(), {agent: {} for agent in self.agents}

    def _joint(self, actions: Mapping[str, Any]) -> dict[str, Array]:
        if not self.agents:
            raise InputError("No episode is under way; call reset().")
        if not isinstance(actions, Mapping) or set(actions) != set(self.agents):
            raise InputError(
                f"Give a dict with one action for each of device_0 to {self.agents[-1]}."
            )
        values = np.vstack([self._format.parse(actions[agent], ()) for agent in self.agents])
        return {
            head.name: (part.argmax(axis=0) + 1) * (part.max(axis=0) > 0.5)
            if head.assigns
            else part[:, 0]
            for head, part in zip(self._heads, np.split(values, self._ends, axis=1), strict=True)
        }

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        self._observation, total, _, truncated, info = self._env.step(self._joint(actions))
        agents = self.agents
        shared = {head.name for head in self._heads if head.assigns}
        rewards = (
            np.full(len(agents), total) if self._team else -info["cost"] / self.config.cost_scale
        )
        infos = {
            agent: {name: values if name in shared else values[k] for name, values in info.items()}
            for k, agent in enumerate(agents)
        }
        self.agents = [] if truncated else agents
        return (
            self._observe(),
            dict(zip(agents, rewards.tolist(), strict=True)),
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, truncated),
            infos,
        )

    def render(self) -> Any:
        return self._env.render()

    def close(self) -> None:
        self._env.close()
