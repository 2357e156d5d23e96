"""The native vector environment."""

import itertools
import numbers
import secrets
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from mec_gym.core.interface import state_option
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.turns import Round
from mec_gym.core.task_view import ShowsTurns, make_view
from mec_gym.core.threads import available_cores, in_threads
from mec_gym.errors import InputError, unknown
from mec_gym.registry import ModelSource, make_model

#: A thread pays for itself from about this many numbers of state.
_SHARD_SIZE = 16_000


def _join(parts: Sequence[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


class OffloadingVectorEnv(ShowsTurns, VectorEnv[Array, Any, Array]):
    """Copies of an environment in one batch, as ``gym.make_vec`` returns them.

    Copy i of a batch reset with seed s equals a single environment reset with s + i. Episodes have
    one length, so all copies are truncated, and reset, together.

    Args:
        autoreset_mode: One of Gymnasium's ``AutoresetMode``.
        threads: How many threads share the copies; by default as many as pay off. Results do not
            depend on it.
        view: ``slot`` or ``task``.
        simultaneous: In the task view, all tasks of a copy take their turn in one step. Each is a
            row of the batch, so the attribute ``num_envs`` is the copies times the tasks.
    """

    def __init__(
        self,
        model: ModelSource,
        num_envs: int = 1,
        actions: str = "continuous",
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        render_mode: None = None,
        view: str = "slot",
        simultaneous: bool = False,
        **settings: Any,
    ) -> None:
        self.model = make_model(model, **settings)
        for name, value in {"num_envs": num_envs, "threads": threads}.items():
            if value is not None and not (isinstance(value, numbers.Integral) and value >= 1):
                raise InputError(f"{name} cannot be {value!r}: give a whole number from 1.")
        self.model.check_size(num_envs)
        if render_mode is not None:
            raise InputError("A batch has no picture; use render_mode with gym.make.")
        modes = [mode.value for mode in AutoresetMode]
        if getattr(autoreset_mode, "value", autoreset_mode) not in modes:
            raise unknown("autoreset_mode", autoreset_mode, modes)
        self.config = self.model.config
        self.view, self.actions = view, actions
        self.copies = num_envs
        self.metadata = {"autoreset_mode": AutoresetMode(autoreset_mode), "render_modes": []}
        if threads is None:
            threads = min(available_cores(), num_envs * self.model.observation.size // _SHARD_SIZE)
        edges = np.linspace(0, num_envs, min(max(threads, 1), num_envs) + 1).astype(int)
        self._slices = [slice(*ends) for ends in itertools.pairwise(edges)]
        self._shards = [make_view(self.model, view, actions, simultaneous) for _ in self._slices]
        rows = self._shards[0].rows
        self._rows = [slice(rows * part.start, rows * part.stop) for part in self._slices]
        self.num_envs = num_envs * rows
        self._seeded = self._ended = False
        self.single_action_space = self._shards[0].action_space
        self.single_observation_space = self._shards[0].observation_space
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

    @property
    def state(self) -> Any:
        """A snapshot of each copy's slot about to be decided, with a leading batch axis."""
        states = [shard.simulation.state for shard in self._shards]
        return self.model.state_type(*map(np.concatenate, zip(*states, strict=True)))

    def reset(
        self, *, seed: int | Sequence[int] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        options = dict(options or {})
        if not np.all(options.pop("reset_mask", True)):
            raise InputError("The copies run in step, so reset_mask must be true for all of them.")
        values = self.model.observation.checked(state_option(options) or {}, self.copies)
        seeds = self._seeds(seed)
        observations = [
            shard.reset(seeds and seeds[rows], {name: v[rows] for name, v in values.items()})
            for shard, rows in zip(self._shards, self._slices, strict=True)
        ]
        self._seeded, self._ended = True, False
        return _join(observations), {}

    def _seeds(self, seed: Any) -> list[int] | None:
        if seed is None and self._seeded:
            return None
        seed = secrets.randbits(63) if seed is None else seed
        if isinstance(seed, numbers.Integral):
            seed = range(int(seed), int(seed) + self.copies)
        seeds = list(seed) if np.ndim(seed) == 1 else []
        whole = all(isinstance(item, numbers.Integral) and int(item) >= 0 for item in seeds)
        if len(seeds) != self.copies or not whole:
            raise InputError(
                f"The seed cannot be {seed!r:.80}: give a whole number from 0, or one a copy."
            )
        super().reset(seed=int(seeds[0]))
        return [int(item) for item in seeds]

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        mode, copies = self.metadata["autoreset_mode"], self.num_envs
        never = np.zeros(copies, bool)
        if self._ended and mode is AutoresetMode.NEXT_STEP:
            return self.reset()[0], np.zeros(copies), never, never.copy(), {}
        if self._ended:
            raise InputError("The episodes have ended and autoreset is disabled; call reset().")
        parsed = self._shards[0].parse(actions, (copies,))
        steps = in_threads(lambda s, rows: s.step(parsed[rows]), self._shards, self._rows)
        parts, rewards, outcomes = zip(*steps, strict=True)
        observations = _join(parts)
        info: dict[str, Any] = {}
        for name in outcomes[0]:
            info[name], info[f"_{name}"] = _join([part[name] for part in outcomes]), ~never
        terminated, truncated = self._shards[0].terminated, self._shards[0].simulation.done
        self._ended = terminated or truncated
        if self._ended and mode is AutoresetMode.SAME_STEP:
            final = np.fromiter(observations, object, copies)
            info = {"final_obs": final, "final_info": info}
            info |= {"_final_obs": ~never, "_final_info": ~never}
            observations, _ = self.reset()
        return (
            observations,
            _join(rewards),
            np.full(copies, terminated),
            np.full(copies, truncated),
            info,
        )

    def action_masks(self) -> Array:
        """Which options of a discrete format can serve their task, for each copy."""
        return _join([shard.masks() for shard in self._shards])

    def at_turn(self, ask: Callable[[Round], Array]) -> Array:
        """What `ask` says of the turns at hand, with one entry a row."""
        return _join([ask(shard.round) for shard in self._shards])
