"""Parts that a user swaps in: a channel, arrival, harvest or cost model."""

import copy
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
import pydantic

from mec_gym.core.configuration.names import resolve
from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.errors import InputError, unknown


@dataclass
class Slot:
    """What your own ``arrival_model``, ``channel_model`` or ``harvest_model`` is called with.

    The function draws one slot's values for all copies at once, as ``[copies, *shape]``.

    Attributes:
        config: The environment's parameters.
        random: The only source of randomness to use, so that seeds keep working.
        shape: The shape of one copy's result.
        index: The slot's number in its episode, from 0.
        distance_m: For a channel model, the length of each link, shaped like the gains or so that
            it broadcasts against them.
        memory: Yours to fill. It is kept from slot to slot, and empty at the start of an episode.

    Examples:
        >>> def rayleigh(slot):
        ...     return 1e-10 * slot.random.exponential(slot.shape)
        >>> env = gym.make("mec_gym/SingleCell-v0", channel_model=rayleigh)
    """

    config: Any
    random: Random
    shape: tuple[int, ...]
    index: int = -1
    distance_m: Array | None = None
    memory: dict[str, Any] = field(default_factory=dict)


class PartRunner:
    """Calls a user's part with its `Slot`, slot after slot, for one episode.

    Args:
        name: The parameter that holds the part.
        config: The model's.
        random: The episode's streams, which are left as they are.
        shape: The shape of one copy's result.

    Examples:
        >>> config = mec_gym.make_model("SingleCell", arrival_model=lambda slot: slot.index).config
        >>> runner = PartRunner("arrival_model", config, Random([0]), ())
        >>> runner.draw(), runner.draw()
        (0, 1)
    """

    def __init__(self, name: str, config: Any, random: Random, shape: tuple[int, ...]) -> None:
        self._part = getattr(config, name)
        self._slot = Slot(config, random.spawn(name), shape)

    def draw(self, distance_m: Array | None = None) -> Any:
        """What the part gives for the next slot."""
        self._slot.index += 1
        # The part may write into its distances, which a world keeps from slot to slot.
        self._slot.distance_m = copy.copy(distance_m)
        return self._part(self._slot)

    def draw_tasks(self, fields: Mapping[str, Any]) -> dict[str, Array]:
        """What an ``arrival_model`` gives for the next slot, checked by the state's `fields`."""
        tasks, valid = self.draw(), [name for name, each in fields.items() if each.arrives]
        if not isinstance(tasks, Mapping):
            raise InputError(f"arrival_model must return a dict with some of the keys {valid}.")
        for name in tasks.keys() - valid:
            raise unknown("task field", name, valid)
        return {name: fields[name].checked(tasks[name], len(self._slot.random)) for name in tasks}


def _takes(function: Callable[..., Any], count: int) -> bool:
    """Whether it can be called with so many arguments."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # a compiled function may have no signature
        pass
    return True


def own_cost(cost_model: Callable[..., Any], outcome: Outcome, state: Any, decision: Any) -> Array:
    """Call a user's ``cost_model``, and check what it gives.

    Args:
        cost_model: A function of ``(outcome)`` or of ``(outcome, state, decision)``. It gets
            copies, since it may write into them.
        outcome: The slot's, with the model's usual ``cost``.
        state: The state that the slot began in.
        decision: The named tuple that was executed.

    Returns:
        Each task's cost, ``[copies, tasks]``, and 0 where there is no task.

    Examples:
        >>> outcome = {"mode": np.array([[1, 0]]), "cost": np.array([[0.5, 0]])}
        >>> own_cost(lambda outcome: outcome["cost"] + 1, outcome, None, None)
        array([[1.5, 0. ]])
    """
    arguments = [{name: values.copy() for name, values in outcome.items()}]
    if not _takes(cost_model, 1):
        if not _takes(cost_model, 3):
            raise InputError(
                f"cost_model takes {inspect.signature(cost_model)}. Give a function of (outcome) "
                "or of (outcome, state, decision)."
            )
        arguments += [arrays._make(map(np.copy, arrays)) for arrays in (state, decision)]
    cost, has_task = np.array(cost_model(*arguments)), outcome["mode"].astype(bool)
    fits = cost.shape == has_task.shape and cost.dtype.kind in "fiub"
    if not (fits and np.isfinite(cost[has_task]).all()):
        raise InputError(
            f"cost_model gave {cost!r:.60}. Return a finite number for each task of each copy, in "
            f"the shape {has_task.shape} of the outcome's 'cost'."
        )
    return np.where(has_task, cost.astype(float), 0)


def _load(part: Any) -> Any:
    return resolve(part) if isinstance(part, str) else part


def _name(part: Callable[..., Any]) -> str:
    return f"{part.__module__}:{getattr(part, '__qualname__', repr(part))}"


#: The type of a parameter that is a user's function, or its name as ``"module:function"``.
Part = Annotated[
    Callable[..., Any],
    pydantic.BeforeValidator(_load),
    pydantic.PlainSerializer(_name, when_used="json"),
]
