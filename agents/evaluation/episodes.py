"""Playing episodes through the public vector environment."""

import inspect
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

import baselines
from agents.learners.agent import action_and_memory
from mec_gym.core.numerics.types import Outcome
from mec_gym.core.system.checks import check_finite, check_ranges, is_own, left_out
from mec_gym.core.system.model import MAX_STATE_SIZE, Model, metrics_of
from mec_gym.core.system.whole_tasks import by_task, stacked
from mec_gym.core.vector import OffloadingVectorEnv
from mec_gym.errors import InputError

#: Episodes are played together until their states hold about this many numbers.
_BATCH_SIZE = 10_000_000


class Predictor(Protocol):
    """Anything with Stable-Baselines3's ``predict``."""

    def predict(self, observation: Any, *args: Any, **kwargs: Any) -> tuple[Any, Any]: ...


@dataclass
class Episodes:
    """What a policy met and what came of it. Arrays are ``(episodes, slots, ...)``."""

    seeds: Sequence[int]
    states: Any
    #: Each task's, in the slot of its arrival, with only the entries that the model gives.
    outcomes: Outcome
    #: Processor time in ``predict`` for each slot, when the episodes are decided as one batch.
    decision_time_s: float

    def episode(self, index: int) -> tuple[Any, Outcome]:
        states = type(self.states)(*(values[index] for values in self.states))
        return states, {name: values[index] for name, values in self.outcomes.items()}


def rollout(
    policy: Predictor,
    model: Model[Any, Any, Any],
    seeds: Sequence[int],
    actions: str = "continuous",
    state: Mapping[str, Any] | None = None,
) -> Episodes:
    """One episode a seed. `state` sets fields of the first slot, for all episodes or for each."""
    env = OffloadingVectorEnv(num_envs=len(seeds), actions=actions, threads=1, **model.keywords)
    observations, _ = env.reset(seed=list(seeds), options={"state": state})
    states, infos, times = [], [], []
    memory, starts = None, np.ones(len(seeds), bool)
    masked = "action_masks" in inspect.signature(policy.predict).parameters
    for _ in range(model.config.episode_steps):
        states.append(env.state)
        if is_own(model):
            check_ranges(model, states[-1])
        start = time.thread_time()
        for _ in range(model.turns.n_turns if actions == "discrete" else 1):
            masks = {"action_masks": env.action_masks()} if masked else {}
            action, memory = policy.predict(
                observations, state=memory, episode_start=starts, deterministic=True, **masks
            )
            paused = time.thread_time()
            observations, _, _, starts, info = env.step(action)
            start += time.thread_time() - paused
        times.append(time.thread_time() - start)
        infos.append({name: values for name, values in info.items() if name[0] != "_"})
        if is_own(model):
            check_finite(model, info)
    met, slots = stacked(states, infos)
    outcomes = by_task(model, met, slots)
    outcomes |= {name: slots[name] for name in metrics_of(model) if name not in outcomes}
    for name in left_out(model, states[0]) if is_own(model) else ():
        outcomes.pop(name, None)
    # The first call may compile or fill a cache.
    decision_time_s = float(np.mean(times[1:] or times)) / len(seeds)
    return Episodes(seeds, met, outcomes, decision_time_s)


class OneByOne:
    """Lets a batch of one play a ``predict`` that may take no batches and no keywords."""

    def __init__(self, policy: Predictor) -> None:
        self._policy = policy
        self._keywords = inspect.signature(policy.predict).parameters

    def predict(self, observation: Any, *args: Any, **keywords: Any) -> tuple[Any, Any]:
        known = {name: value for name, value in keywords.items() if name in self._keywords}
        action, memory = action_and_memory(self._policy.predict(observation[0], **known))
        if isinstance(action, dict):
            return {name: np.asarray(part)[None] for name, part in action.items()}, memory
        return np.asarray(action)[None], memory


def takes_batches(policy: Predictor) -> bool:
    """Our policies do, and so do Stable-Baselines3's, which know their observation space."""
    return isinstance(policy, baselines.Policy) or hasattr(policy, "observation_space")


def episode_size(model: Model[Any, Any, Any]) -> int:
    """The numbers of state in an episode, if an evaluation can hold them."""
    size: int = model.observation.size * model.config.episode_steps
    if size > 4 * MAX_STATE_SIZE:
        raise InputError(
            f"An episode of {size:,} numbers is past the evaluation's limit of "
            f"{4 * MAX_STATE_SIZE:,}. Lower episode_steps."
        )
    return size


def play(
    policy: Predictor, model: Model[Any, Any, Any], seeds: Sequence[int], actions: str
) -> Iterator[Episodes]:
    batch = max(_BATCH_SIZE // episode_size(model), 1)
    if not takes_batches(policy):
        policy, batch = OneByOne(policy), 1
    for start in range(0, len(seeds), batch):
        yield rollout(policy, model, seeds[start : start + batch], actions)
