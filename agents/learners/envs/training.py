"""The environments that a run learns on."""

import contextlib
import copy
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self

import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from agents.learners.envs.vec_env import BatchVecEnv
from agents.learners.registry import algorithm
from agents.learners.settings.draw import drawn
from agents.storage.runs import RunSpec
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.actions import Continuous
from mec_gym.core.system.checks import check_finite, check_ranges, is_own
from mec_gym.core.system.model import Model
from mec_gym.core.system.simulation import Simulation
from mec_gym.errors import InputError, must_fit

#: The mean reward is taken over about this many steps of the batch.
_CENTRING_STEPS = 500
#: Told each step's mean reward, the outcomes of the slots that it ended, and their model.
Listener = Callable[[float, list[Outcome], Model[Any, Any, Any]], None]


def as_trained(spec: RunSpec, model: Model[Any, Any, Any]) -> Model[Any, Any, Any]:
    """The model with the task view that a run was trained on."""
    levels = spec.settings.get("move_levels")
    if algorithm(spec.algo, spec.view).view != "task":
        if levels:
            raise InputError("move_levels needs the task view; set action_levels instead.")
    elif (levels := levels or spec.config["action_levels"]) != model.config.action_levels:
        model = model.with_config(model.config.replace(action_levels=levels))
    return model.with_turns(spec.turns_version)


class TrainingEnvs(BatchVecEnv):
    """A run's environments. They count its steps, and no learner can seed them into a test.

    With `draws`, each episode has other parameters, and so another ``model``.
    """

    def __init__(
        self,
        spec: RunSpec,
        model: Model[Any, Any, Any],
        first_seed: int = 0,
        steps: int = 0,
        watched: bool = False,
        draws: bool = False,
    ) -> None:
        settings = spec.settings
        #: The transitions of the run so far, with those before a resume.
        self.steps = steps
        #: The run's log.
        self.listener: Listener | None = None
        self._centres, self._mean, self._averaged = settings.get("centre_rewards"), 0.0, 0
        self.twin_copies = settings.get("twin_copies", 1)
        if settings["copies"] % self.twin_copies:
            raise InputError(
                f"twin_copies cannot be {self.twin_copies}: give a divisor of the "
                f"{settings['copies']} copies."
            )
        self._spec, self._run_model, self._watched = spec, model, watched
        self._first_seed = first_seed
        self._rng = np.random.default_rng(first_seed) if draws else None
        #: A user's model is checked in each slot. This is the last state that passed.
        self._checks, self._checked_state = is_own(model), None
        self._build()

    def _build(self) -> None:
        """Make the batch, with the next draw if there are any."""
        spec, model, first_seed = self._spec, self._run_model, self._first_seed
        settings, entry = spec.settings, algorithm(spec.algo, spec.view)
        if self._rng:
            model = model.with_config(drawn(settings["draw"], model.config, self._rng))
            first_seed += int(self._rng.integers(2**60))
        if settings.get("random_starts"):
            model = model.with_config(model.config.with_random_starts())
        keywords = as_trained(spec, model).keywords
        if settings["episode_steps"]:
            keywords["episode_steps"] = settings["episode_steps"]
        with must_fit():  # the model may be too large, or lack the view or the format
            super().__init__(
                num_envs=settings["copies"],
                reward_scale=settings["reward_scale"],
                info=self._watched or not entry.shipped,
                view=entry.view,
                actions=entry.actions,
                threads=1,
                **keywords,
            )
        self._box = Continuous(self.model.heads(), self.config.action_levels)
        self._seeds = [
            first_seed + row // (self.twin_copies * self._shards.envs_per_copy)
            for row in range(self.num_envs)
        ]

    @property
    def groups(self) -> list[Self]:
        """Without the setting ``draw``, all copies are one group."""
        return [self]

    @property
    def state(self) -> Any:
        """Each copy's slot that is about to be decided, in SI units."""
        return self._batch.state

    def play(self, decision: Any) -> VecEnvStepReturn:
        """A step with the model's decision for `state`."""
        return self.play_values(self.model.encode(self.state, decision))

    def play_values(self, values: Array) -> VecEnvStepReturn:
        """A step with the values ``[copies, entries]`` that ``Model.decode`` takes."""
        if (self.view, self.actions) != ("slot", "continuous"):
            raise InputError("play needs a learner with view='slot' and actions='continuous'.")
        return self.step(self._box.express(values))

    @property
    def task_costs(self) -> Array:
        """What each task cost in the slot that was played last, ``[copies, tasks]``."""
        return self._outcome["cost"]

    @property
    def typical_cost(self) -> float:
        """That of one task, over the setting ``reward_scale``. Learners count costs in this."""
        return float(self.model.config.cost_scale / self.model.n_tasks / self._reward_scale)

    def what_if(self, values: Array, copies: Array) -> Outcome:
        """The outcomes of actions ``[n, entries]`` in the present slot of the `copies` ``[n]``.

        No copy moves on, but each action counts as a step.
        """
        self.steps += len(values)
        state = self._simulation.state
        outcome = self.model.play(type(state)(*(part[copies] for part in state)), values)
        self._check(outcome, state)
        return outcome

    def look_ahead(self, values: Array, copies: Array) -> tuple[Array, Array]:
        """As `what_if`, but the tasks' costs ``[n, tasks]`` and the next observations.

        All actions in one copy meet the same next tasks and channels.
        """
        self.steps += len(values)
        model, order = self.model, copies.argsort(kind="stable")
        costs = np.empty((len(values), model.n_tasks))
        following = np.empty((len(values), model.observation.size), np.float32)
        unchanged = model, model.config, model.observation, model.observation.fields, self.state
        # A world cannot be split, so each duplicate of it takes one action from every copy.
        places = np.arange(len(order)) - np.searchsorted(copies[order], copies[order])
        for place in range(places.max(initial=-1) + 1):
            rows = order[places == place]
            batch = values[rows[:1]].repeat(self.num_envs, axis=0)
            batch[copies[rows]] = values[rows]
            simulation = copy.deepcopy(self._simulation, {id(each): each for each in unchanged})
            outcome = simulation.advance(model.play(simulation.state, batch))
            self._check(outcome, simulation.state)
            costs[rows] = outcome["cost"][copies[rows]]
            following[rows] = model.observation.encode(simulation.state)[copies[rows]]
        return costs, following

    def _check(self, outcome: Outcome, state: Any) -> None:
        """Stop before a learner learns from NaN or from a clipped observation."""
        if self._checks:
            check_finite(self.model, outcome)
            if state is not self._checked_state:
                check_ranges(self.model, state)
                self._checked_state = state

    @property
    def _simulation(self) -> Simulation:
        first, *others = self._shards.interfaces()
        if others:
            raise InputError("Other actions can be tried only while all copies are reset together.")
        return first.simulation

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        return self._seeds

    def env_method(self, method_name: str, *args: Any, **keywords: Any) -> list[Any]:
        if method_name == "reset":
            keywords.pop("seed", None)
        return super().env_method(method_name, *args, **keywords)

    def reset(self) -> Array:
        observations = super().reset()
        self._check_step(np.zeros(0))
        return observations

    def _check_step(self, rewards: Array) -> None:
        for interface in self._shards.interfaces() if self._checks else ():
            self._check({"cost": rewards}, interface.simulation.state)

    @contextlib.contextmanager
    def unlogged(self) -> Iterator[None]:
        """For steps that only move the episode on. Their costs say nothing of the learner."""
        listener, self.listener = self.listener, None
        yield
        self.listener = listener

    def _after_step(self, rewards: Array) -> None:
        self.steps += self.num_envs
        if self.listener:
            lasts = zip(self._shards.interfaces(), self._last_slots, strict=False)
            ended = [each.last[1] for each, old in lasts if each.last and each.last is not old]
            self.listener(float(rewards.mean()), ended, self.model)

    def step_wait(self) -> VecEnvStepReturn:
        self._last_slots = [each.last for each in self._shards.interfaces()]
        result = super().step_wait()
        self._check_step(rewards := result[1])
        mean_reward = float(rewards.mean())
        if self.twin_copies > 1:
            # Shared baseline (Kwon et al., POMO): twin copies play the same episode, and each
            # reward has the mean of the others subtracted.
            rows = rewards.reshape(-1, self.twin_copies, self._shards.envs_per_copy)
            rows -= (rows.sum(axis=1, keepdims=True) - rows) / (self.twin_copies - 1)
        if self._centres:
            # Naik et al., "Reward Centering" (2024). With hardly any discount, a mean reward other
            # than 0 makes values grow without end, and they then lose the differences that matter.
            self._averaged = min(self._averaged + 1, _CENTRING_STEPS)
            self._mean += (mean_reward - self._mean) / self._averaged
            rewards -= self._mean
        if self._rng and result[2].all():
            self._build()
            return self.reset(), *result[1:]
        return result
