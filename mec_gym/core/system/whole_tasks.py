"""Each task's final result, for a model whose tasks end in a later slot than they arrive in."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mec_gym.core.numerics.types import Outcome
from mec_gym.core.system.model import Model
from mec_gym.core.system.outcome import FATE


def stacked(states: Sequence[Any], outcomes: Sequence[Outcome]) -> tuple[Any, Outcome]:
    """A batch's states and outcomes, slot after slot, as arrays ``(episodes, slots, ...)``."""
    fields = (np.stack(field, axis=1) for field in zip(*states, strict=True))
    entries = {name: np.stack([each[name] for each in outcomes], axis=1) for name in outcomes[0]}
    return type(states[0])(*fields), entries


def by_task(model: Model[Any, Any, Any], states: Any, outcomes: Outcome) -> Outcome:
    """The outcomes of whole episodes, ``(episodes, slots, tasks)``, as one entry for each task.

    A task's entry stands in the slot of its arrival, and ``end_slot`` is the one that it ended in.
    Where every task ends in its own slot, the outcomes are that already.
    """
    if not model.task_lifetime:
        return outcomes
    shape = outcomes["mode"].shape
    episodes, ends, tasks, ages = np.nonzero(outcomes[FATE] >= 0)
    slots_stayed = np.zeros(shape, np.int64)
    end_code = np.full(shape, -1)
    end_slot = np.full(shape, -1)
    # A task that the first state already held did not arrive in this episode.
    episodes, ends, tasks, ages = (each[ages <= ends] for each in (episodes, ends, tasks, ages))
    arrivals = episodes, ends - ages, tasks
    slots_stayed[arrivals], end_slot[arrivals] = ages + 1, ends
    end_code[arrivals] = outcomes[FATE][episodes, ends, tasks, ages]

    def flat(values: Any) -> Any:
        return values.reshape(shape[0] * shape[1], *values.shape[2:])

    slots = {name: flat(values) for name, values in outcomes.items()}
    state = type(states)(*map(flat, states))
    whole = model.whole_tasks(state, slots, flat(slots_stayed), flat(end_code))
    return {name: values.reshape(shape) for name, values in whole.items()} | {"end_slot": end_slot}
