"""One agent a device, as a PettingZoo ``ParallelEnv``."""

import copy
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces

from mec_gym.core.configuration.fixed import FixedSettings
from mec_gym.core.env import OffloadingEnv
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.actions import FORMATS, Quantised
from mec_gym.core.system.axes import is_of_system
from mec_gym.core.system.devices import Devices
from mec_gym.errors import InputError, require, unknown
from mec_gym.registry import ModelSource, model_names, model_type

if TYPE_CHECKING:
    ParallelEnv = object
else:
    ParallelEnv = require("pettingzoo", "multiagent").ParallelEnv

_REWARDS = ("own", "team")
_MASKS = ("tuple", "flat")


class DevicesEnv(FixedSettings, ParallelEnv):
    """Devices decide at once, each from its own part of the state.

    - Observation: the device's entries of each state field, and all of a field that belongs to no
      device, scaled as in the single environment. `state` is the single environment's observation.
    - Action: each head's entry for each of the device's tasks. Where a head assigns a resource, as
      OFDMA's subcarriers, the device gives a level for each; the highest one above one half wins,
      and the first device wins a tie. A level of the whole system is the mean of the proposals,
      and such a choice is the one with the most votes.
    - Reward: ``own`` is minus the device's cost over ``config.cost_scale``; ``team`` is their sum.
    - Info: the device's entries of the outcome. With `masks`, ``action_mask`` marks the options
      that can serve its next task: as the ``tuple`` that ``action_space.sample`` takes, or
      ``flat``, side by side. Each form breaks the libraries that expect the other.
    """

    def __init__(
        self,
        model: ModelSource,
        reward: str = "own",
        actions: str = "continuous",
        masks: str | None = None,
        **settings: Any,
    ) -> None:
        if isinstance(model, Mapping):
            raise InputError(
                f"The environment cannot be {dict(model)!r:.60}: give its name. RLlib needs its "
                "own wrapper: register_env('devices', lambda env_config: "
                "ParallelPettingZooEnv(mec_gym.parallel_env('OFDMA', **env_config)))."
            )
        if not model_type(model).multi_agent:
            valid = ", ".join(name for name in model_names() if model_type(name).multi_agent)
            raise InputError(
                f"{model_type(model).name} has one decision maker. Use one of {valid}."
            )
        if reward not in _REWARDS:
            raise unknown("reward", reward, _REWARDS)
        if actions not in FORMATS:
            raise unknown("multi-agent action format", actions, FORMATS)
        if masks is not None and masks not in _MASKS:
            raise unknown("form of masks", masks, _MASKS)
        if masks and actions != "multidiscrete":
            raise InputError(f"masks={masks!r} needs actions='multidiscrete'.")
        self._mask_form = masks
        self._env = env = OffloadingEnv(model, "hybrid", **settings)
        self._team = reward == "team"
        self.render_mode = env.render_mode
        self.metadata = {**env.metadata, "name": env.model.name, "is_parallelizable": True}
        self._heads = env.model.heads()
        self._shared = {head.name for head in self._heads if head.assigns}
        self._each, self._devices = env.model.tasks_per_device, Devices(env.model)
        self._format = FORMATS[actions](self._devices.heads, env.config.action_levels)
        self.possible_agents = [f"device_{index}" for index in range(self._devices.count)]
        self.agents: list[str] = []
        self.state_space = whole = env.model.observation.space()
        seen = spaces.Box(self._local(whole.low)[0], self._local(whole.high)[0])
        self.observation_spaces = {agent: copy.deepcopy(seen) for agent in self.possible_agents}
        self.action_spaces = {a: copy.deepcopy(self._format.space) for a in self.possible_agents}
        self.config = env.config

    def observation_space(self, agent: str) -> spaces.Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def _local(self, observation: Array) -> Array:
        return np.asarray(self._devices.observations(observation[None])[0])

    def _observe(self) -> dict[str, Array]:
        return dict(zip(self.possible_agents, self._local(self.state()), strict=True))

    def _masks(self) -> list[Any]:
        model, format_ = self._env.model, self._format
        assert isinstance(format_, Quantised)
        allowed = model.allowed(model.state_type(*(values[None] for values in self._env.state)))
        own = {name: options[0] for name, options in allowed.items() if name not in self._shared}
        masks = format_.masks(own, len(self.possible_agents)).astype(np.int8)
        if self._mask_form == "flat":
            return list(masks)
        ends = np.cumsum(np.where(format_.options, format_.options, format_.levels))[:-1]
        return list(zip(*np.split(masks, ends, axis=1), strict=True))

    def _infos(self, info: Mapping[str, Array]) -> dict[str, dict[str, Any]]:
        tasks = np.arange(self._env.model.n_tasks).reshape(-1, self._each)
        own_tasks = tasks if self._each > 1 else tasks[:, 0]
        whole = {name for name, v in info.items() if is_of_system(self._env.model, name, v.shape)}
        infos = {
            agent: {name: v if name in whole | self._shared else v[k] for name, v in info.items()}
            for k, agent in zip(own_tasks, self.possible_agents, strict=True)
        }
        if self._mask_form:
            for own, mask in zip(infos.values(), self._masks(), strict=True):
                own["action_mask"] = mask
        return infos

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
        # No blank outcome here: SuperSuit lays these infos over those of an episode's last step.
        return self._observe(), self._infos({})

    def _joint(self, actions: Mapping[str, Any]) -> dict[str, Array]:
        if not self.agents:
            raise InputError("No episode is under way; call reset().")
        if not isinstance(actions, Mapping) or set(actions) != set(self.agents):
            raise InputError(
                f"Give a dict with one action for each of device_0 to {self.agents[-1]}."
            )
        values = np.vstack([self._format.parse(actions[agent], ()) for agent in self.agents])
        parts = zip(self._heads, self._devices.joint(values[None]), strict=True)
        return {head.name: part[0] for head, part in parts}

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        self._observation, total, _, truncated, info = self._env.step(self._joint(actions))
        agents = self.agents
        costs = info["cost"].reshape(len(agents), -1).sum(axis=1)
        rewards = np.full(len(agents), total) if self._team else -costs / self.config.cost_scale
        self.agents = [] if truncated else agents
        return (
            self._observe(),
            dict(zip(agents, rewards.tolist(), strict=True)),
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, truncated),
            self._infos(info),
        )

    def render(self) -> Any:
        return self._env.render()

    def close(self) -> None:
        self._env.close()
