"""One agent for each device and each other entity that chooses, as a PettingZoo ``ParallelEnv``."""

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
from mec_gym.core.system.teams import Team, teams_of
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

    The entities of any other axis that chooses are agents too, such as ``server_0``. They observe
    and act in the same way, get the team's reward, and have the whole outcome as their info.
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
        self._team_reward = reward == "team"
        self.render_mode = env.render_mode
        self.metadata = {**env.metadata, "name": env.model.name, "is_parallelizable": True}
        self._shared = {head.name for head in env.model.heads() if head.assigns}
        self._teams = {self._names(team): team for team in teams_of(env.model)}
        self._formats = {
            team: FORMATS[actions](team.heads, env.config.action_levels)
            for team in self._teams.values()
        }
        self.possible_agents = [agent for names in self._teams for agent in names]
        self.agents: list[str] = []
        self.state_space = whole = env.model.observation.space()
        self.observation_spaces: dict[str, spaces.Box] = {}
        self.action_spaces: dict[str, spaces.Space[Any]] = {}
        for names, team in self._teams.items():
            low, high = team.observations(np.stack([whole.low, whole.high]), marks=False)[:, 0]
            self.observation_spaces |= {agent: spaces.Box(low, high) for agent in names}
            self.action_spaces |= {a: copy.deepcopy(self._formats[team].space) for a in names}
        self.config = env.config

    @staticmethod
    def _names(team: Team) -> tuple[str, ...]:
        other = f"other_{team.axis}" if team.axis == "device" else team.axis
        return tuple(f"{'device' if team.has_tasks else other}_{i}" for i in range(team.count))

    def observation_space(self, agent: str) -> spaces.Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def _observe(self) -> dict[str, Array]:
        return {
            agent: own
            for names, team in self._teams.items()
            for agent, own in zip(names, team.observations(self.state()[None])[0], strict=True)
        }

    def _masks(self, team: Team) -> list[Any]:
        model, format_ = self._env.model, self._formats[team]
        assert isinstance(format_, Quantised)
        allowed = model.allowed(model.state_type(*(values[None] for values in self._env.state)))
        own = {}
        for head in (h for h in team.heads if h.name in allowed.keys() - self._shared):
            mask = allowed[head.name][0]
            every = team.count, head.size, head.options
            own[head.name] = mask if head.name in team.owned else np.broadcast_to(mask, every)
        masks = format_.masks(own, team.count).astype(np.int8)
        if self._mask_form == "flat":
            return list(masks)
        ends = np.cumsum(np.where(format_.options, format_.options, format_.levels))[:-1]
        return list(zip(*np.split(masks, ends, axis=1), strict=True))

    def _infos(self, info: Mapping[str, Array]) -> dict[str, dict[str, Any]]:
        model, infos = self._env.model, {agent: dict(info) for agent in self.possible_agents}
        tasks = np.arange(model.n_tasks).reshape(-1, model.tasks_per_device)
        own_tasks = tasks if model.tasks_per_device > 1 else tasks[:, 0]
        for name, values in info.items():
            if name not in self._shared and not is_of_system(model, name, values.shape):
                for k, own in zip(own_tasks, infos.values(), strict=False):  # the devices are first
                    own[name] = values[k]
        for names, team in self._teams.items() if self._mask_form else ():
            for agent, mask in zip(names, self._masks(team), strict=True):
                infos[agent]["action_mask"] = mask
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
        joint: dict[str, Array] = {}
        for names, team in self._teams.items():
            values = np.vstack([self._formats[team].parse(actions[agent], ()) for agent in names])
            joint |= {name: part[0] for name, part in team.joint(values[None]).items()}
        return joint

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        self._observation, total, _, truncated, info = self._env.step(self._joint(actions))
        agents = self.agents
        costs = info["cost"].reshape(-1, self._env.model.tasks_per_device).sum(axis=1)
        rewards = np.full(len(agents), total)
        if not self._team_reward:
            rewards[: len(costs)] = -costs / self.config.cost_scale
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
