"""One row a task: its state, the decision on it and what came of that."""

import contextlib
import csv
import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from agents.evaluation.episodes import Episodes
from agents.storage.files import as_text, atomic
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.axes import Axes, is_of_system
from mec_gym.core.system.model import Model, metrics_of
from mec_gym.core.system.outcome import NO_TASK
from mec_gym.failures import FAILURES

_DECISIONS = np.array(["none", "local", "offload", "drop"])
#: Takes a policy's label, its training seed's index, and some episodes with their seeds.
Recorder = Callable[[str, int, Episodes], None]


def outcome_columns(model: Model[Any, Any, Any], outcome: Outcome) -> dict[str, Array]:
    """An outcome as arrays ``(slots, tasks)``, with words for codes.

    What is dealt out to tasks, as subcarriers are, is listed under its owner. What belongs to no
    task is left out, but for a metric, of which each task shows the slot's sum.
    """
    columns = {"decision": _DECISIONS[outcome["mode"]], **outcome}
    if "failure" in columns:
        columns["failure"] = np.array(FAILURES)[columns["failure"]]
    del columns["mode"]
    for head in model.heads():
        if head.assigns and head.name in columns:
            owners, held = columns.pop(head.name), np.empty(outcome["mode"].shape, object)
            for slot, task in np.ndindex(held.shape):
                held[slot, task] = np.flatnonzero(owners[slot] == task).tolist()
            columns[f"{head.name.removesuffix('_owner')}s"] = held
    for name in metrics_of(model):
        if name in columns and is_of_system(model, name, columns[name].shape[1:]):
            sums = columns.pop(name).reshape(len(outcome["mode"]), -1).sum(axis=1, keepdims=True)
            columns[f"slot_{name}"] = sums.repeat(model.n_tasks, axis=1)
    return {k: each for k, each in columns.items() if not is_of_system(model, k, each.shape[1:])}


def _state_columns(
    model: Model[Any, Any, Any], states: Any, slots: Array, tasks: Array
) -> dict[str, Array]:
    """A field with several numbers a task has a column each, such as ``gain_0_3``."""
    columns, axes = {}, Axes(model)
    for name in model.observation.fields:
        values, own_axes = getattr(states, name), axes.of_field.get(name, ())
        if axes.task in own_axes:  # of a relation, the entries that start from the task
            values = np.moveaxis(values, 1 + own_axes.index(axes.task), 1)
            own = values[slots, tasks * values.shape[1] // model.n_tasks]
        else:
            own = values[slots]
        for index in np.ndindex(own.shape[1:]):
            columns["_".join([name, *map(str, index)])] = own[:, *index]
    return columns


def _episode(model: Model[Any, Any, Any], states: Any, outcome: Outcome) -> dict[str, Array]:
    slots, tasks = np.nonzero((outcome["mode"] != NO_TASK) | (outcome["cost"] != 0))
    results = {name: each[slots, tasks] for name, each in outcome_columns(model, outcome).items()}
    state = _state_columns(model, states, slots, tasks)
    state = {f"state_{name}" if name in results else name: each for name, each in state.items()}
    device = {"device": tasks // model.tasks_per_device} if model.tasks_per_device > 1 else {}
    return {"slot": slots, "task": tasks, **device, **state, **results}


@contextlib.contextmanager
def trace_file(path: Path, model: Model[Any, Any, Any]) -> Iterator[Recorder]:
    """Write the episodes as they are played. The file appears once all are."""
    with atomic(path) as file:
        text = io.TextIOWrapper(file, "utf-8", newline="", write_through=True)
        writer = csv.writer(text)

        def record(label: str, member: int, played: Episodes) -> None:
            for index, seed in enumerate(played.seeds):
                columns = _episode(model, *played.episode(index))
                if not file.tell():
                    writer.writerow(["policy", "run", "episode", *columns])
                rows = zip(*(values.tolist() for values in columns.values()), strict=True)
                writer.writerows((as_text(label), member, seed, *row) for row in rows)

        try:
            yield record
        finally:
            text.detach()
