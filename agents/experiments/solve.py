"""Decisions for a user's own table of tasks."""

import contextlib
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from agents.evaluation.naming import Baseline, parse_policies
from agents.evaluation.policies import make_policy
from agents.evaluation.scores import about_reference
from agents.evaluation.trace import outcome_columns
from agents.learners.pretrained import Pretrained
from agents.report.drawing import save
from agents.storage.runs import Run
from baselines.catalog import catalog, reference
from baselines.policy import DecidingPolicy
from mec_gym.checker import checked
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.axes import is_of_system
from mec_gym.core.system.checks import check_finite
from mec_gym.core.system.model import Model, first_copy
from mec_gym.core.system.observation import Field
from mec_gym.core.system.outcome import completed
from mec_gym.core.system.simulation import Simulation
from mec_gym.core.system.whole_tasks import by_task, stacked
from mec_gym.errors import InputError
from mec_gym.files.table import Table
from mec_gym.files.tasks import KNOWN, NAME, WORK, column_of, work
from mec_gym.files.text import FilePath
from mec_gym.registry import ModelSource, make_model, model_type

AnyModel = Model[Any, Any, Any]

_IMPOSSIBLE = "no mode meets its deadline within the energy at hand"
_GIVEN_UP = "it competes with other tasks, or costs more than failure_penalty"


def _sizes(model: AnyModel) -> list[str]:
    """The parameters that set the number of tasks in a slot."""
    config = model.config
    counts = [name for name, item in config.parameters().items() if item.kind == "count"]
    larger = {name: config.model_copy(update={name: getattr(config, name) + 1}) for name in counts}
    return [name for name in counts if type(model)(larger[name]).n_tasks != model.n_tasks]


def _resized(model: AnyModel, table: Table, sizes: list[str], chosen: Collection[str]) -> AnyModel:
    """The model with a task for each row, changing a size that the user has set only if need be."""
    sizes = sorted(sizes, key=lambda name: name in chosen)
    for name in sizes:
        value, rest = divmod(getattr(model.config, name) * len(table), model.n_tasks)
        if not rest:
            return type(model)(model.config.replace(**{name: value}))
    raise InputError(
        f"{table.source} has {len(table)} tasks, which do not divide evenly in {model.name}. Set "
        f"{' and '.join(sizes)} so that their product is {len(table)}."
    )


def _task_fields(model: AnyModel, sized: bool) -> list[Field]:
    """The fields that one number a task can give. A gain then holds on every subcarrier."""
    return [
        field
        for field in model.observation.fields.values()
        if field.kind in ("amount", "size", "signed", "gain")
        and not is_of_system(model, field.name, (model.n_tasks,))
        and len(field.shape) <= 1 + (field.kind == "gain")
        and (field.shape[:1] == (model.n_tasks,) or not sized)
    ]


def _fixed(model: AnyModel, fields: list[Field]) -> dict[str, float]:
    """The fields whose parameter is one number."""
    ends = {f.name: np.unique(getattr(model.config, f.name, None) or ()) for f in fields}
    return {name: numbers[0] for name, numbers in ends.items() if len(numbers) == 1}


def _read(model: AnyModel, path: FilePath, sized: bool) -> tuple[Table, dict[str, Array]]:
    fields = _task_fields(model, sized)
    if not any(field.arrives for field in fields):
        raise InputError(
            f"The tasks of {model.name} are all alike, so it has no table to solve. Describe them "
            "with parameters and use evaluate, or solve the table in MultiTask."
        )
    columns = {column.name: column for column in KNOWN}
    columns |= {name: column_of(field) for name, field in model.observation.fields.items()}
    table = Table.read(path, [NAME, *columns.values()])
    values: dict[str, Array] = {}
    fixed = _fixed(model, fields)
    # The model takes two of size, cycles and cycles a bit. The third may stand in for one.
    spare = [name for name in WORK if all(field.name != name for field in fields)]
    if len(spare) == 1 and columns[spare[0]] in table and (values := work(table, columns, fixed)):
        del columns[spare[0]]
    for field in fields:
        column = columns.pop(field.name)
        is_needed = field.arrives and field.name not in fixed | values
        if column in table or is_needed:
            values[field.name] = table.numbers(column)
    if not values:
        raise table.lacks(f"one of the columns {', '.join(field.name for field in fields)}")
    if unused := [name for name, column in columns.items() if column in table]:
        message = f"{table.source}: {model.name} does not take {', '.join(unused)} from a table."
        warnings.warn(message, stacklevel=3)
    return table, values


def _fitted(model: AnyModel, values: Mapping[str, Array]) -> AnyModel:
    """The model whose ranges are the table's, so that its scales and other draws suit the tasks."""
    ranges = {
        name: np.clip((values[name].min(), values[name].max()), *parameter.limits)
        for name, parameter in model.config.parameters().items()
        if name in values and parameter.kind == "range"
    }
    return type(model)(model.config.replace(**ranges))


def _decide(model: AnyModel, policy: Baseline | Pretrained | Run, state: Any, seed: int) -> Any:
    """The policy's decision on the state itself, which no observation has clipped or rounded."""
    if isinstance(policy, Baseline):
        policy = Baseline(policy.name, {"seed": seed, **policy.options})
    player = make_policy(policy, model)
    if not isinstance(player, DecidingPolicy):
        raise InputError(
            "solve needs an algorithm or an agent of the task view, such as "
            f"{', '.join(catalog(model.name).policies)}."
        )
    return player.decide(state)


def _decide_best(model: AnyModel, state: Any, seed: int) -> tuple[str, Any]:
    """The first policy that neither refuses the size nor gives up on these tasks."""
    names = catalog(model.name).best
    if not names:
        raise InputError(f"{model.name} names no best policy; choose one.")
    for name in names[:-1]:
        with contextlib.suppress(InputError):
            return name, _decide(model, Baseline(name), state, seed)
    return names[-1], _decide(model, Baseline(names[-1]), state, seed)


def _decided(model: AnyModel, policy: str | None, state: Any, seed: int) -> tuple[str, Any]:
    """The policy's label, and its decision."""
    if not policy:
        return _decide_best(model, state, seed)
    ((label, (member, *others)),) = parse_policies(model.name, policy).items()
    if others:
        raise InputError(f"{label!r} names {len(others) + 1} runs; give one of them.")
    return label, _decide(model, member, state, seed)


def _to_the_end(model: AnyModel, state: Any, decision: Any) -> Outcome:
    """What becomes of one slot's tasks, with no others after them."""
    if not model.task_lifetime:
        return model.execute(state, decision)
    model = model.with_config(model.config.replace(episode_steps=model.task_lifetime + 1))
    simulation = Simulation(model, range(len(state[0])))
    simulation.state, states, outcomes = state, [], []
    while not simulation.done:
        states.append(simulation.state)
        outcomes.append(simulation.step(decision))
    whole = by_task(model, *stacked(states, outcomes))
    return {name: values[:, 0] for name, values in whole.items()}


def _entries(model: AnyModel, state: Any, outcome: Outcome) -> list[dict[str, Any]]:
    """Each task's decision and outcome."""
    columns = {
        name: each.ravel().tolist() for name, each in outcome_columns(model, outcome).items()
    }
    decisions, failed = columns.pop("decision"), completed(outcome)["failed"].ravel().tolist()
    columns.pop("failed", None)
    allowed = model.allowed(state).get("mode", np.ones((len(failed), 3), bool))
    reasons = [
        _GIVEN_UP if any(row[:2]) else _IMPOSSIBLE for row in allowed.reshape(len(failed), -1)
    ]
    return [
        {
            "decision": decision,
            "served": not failed[task],
            "reason": reasons[task] if failed[task] else None,
            **{name: column[task] for name, column in columns.items()},
        }
        for task, decision in enumerate(decisions)
    ]


def _drawn_fields(model: AnyModel, seed: int) -> list[str]:
    state = Simulation(model, [seed, seed + 1]).state
    return [name for name, (one, other) in state._asdict().items() if np.any(one != other)]


def _draw(path: Path, model: AnyModel, world: Any, state: Any, outcome: Outcome, by: str) -> None:
    """Save the model's picture of the slot. It grows with the tasks, so that their names fit."""
    scale = np.clip(np.sqrt(model.n_tasks / 15), 1, 2.5)
    figure = Figure((9 * scale, 4.5 * scale), dpi=130, layout="constrained")
    model.draw(figure, world, first_copy(state), {name: each[0] for name, each in outcome.items()})
    figure.suptitle(f"{model.name}, decided by {by}", parse_math=False)
    save(figure, path)


def _solve_named(
    model: AnyModel, parameter: str, policy: str | None, seed: int, picture: Path | None
) -> list[dict[str, Any]]:
    """One slot of a model that reads the file itself, with its `Config.solve_parameter`."""
    config = model.config
    if len(given := getattr(config, parameter)) > 1:
        raise InputError(f"solve takes one of {given}. Name its file, or use evaluate for all.")
    simulation = Simulation(model, [seed])
    state, names = simulation.state, simulation.world.task_names
    policy, decision = _decided(model, policy, state, seed)
    outcome = simulation.step(decision)
    if picture:
        _draw(picture, model, simulation.world, state, outcome, policy)
    ranges = (name for name, value in config if isinstance(value, tuple) and value[0] < value[1])
    unused = config.overridden.get(parameter, "").split()
    drawn = [name for name in ranges if name not in unused]
    shared: dict[str, Any] = {"policy": policy, "drawn": drawn}
    if bound := reference(model):
        shared |= about_reference(model)
        shared["reference_cost"] = bound.cost(model.config, state, outcome)
    entries = _entries(model, state, outcome)
    return [{"name": name, **entry, **shared} for name, entry in zip(names, entries, strict=True)]


def solve(
    env: ModelSource,
    path: FilePath,
    policy: str | None = None,
    *,
    seed: int = 0,
    picture: Path | None = None,
    **settings: Any,
) -> list[dict[str, Any]]:
    """Decide a table of tasks as one slot, or a row at a time where a slot has one task.

    Args:
        env: The environment's name.
        path: The table. Its rows set the number of tasks, and its columns are named as the state.
            A model with a `Config.solve_parameter` reads the file itself, such as a task graph.
        policy: A baseline or a run folder; by default the strongest that can finish.
        seed: Fixes what the file and the settings leave open, such as the channels.
        picture: Where such a model draws the result, as PNG, PDF or SVG.
        settings: A preset, a config and parameters, as `mec_gym.make_model` takes them.

    Returns:
        For each task its ``row`` in the file, its ``name`` if it has one, the ``decision``, whether
        it is ``served`` and else the ``reason``, its entries of ``info``, the ``policy``, and as
        ``drawn`` the names of the fields that came from the seed. Where the model reads the file,
        there is no ``row``, ``drawn`` names parameters, and the slot has its ``reference_cost``.
    """
    if not 0 <= seed < 2**63:
        raise InputError(f"seed cannot be {seed}: give a whole number from 0 and below 2**63.")
    if picture and picture.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"Cannot draw {picture}. End its name in .png, .pdf or .svg.")
    if parameter := model_type(env).config_type.solve_parameter:
        model = checked(make_model(env, **settings | {parameter: Path(path)}))
        return _solve_named(model, parameter, policy, seed, picture)
    model = checked(make_model(env, **settings))
    if picture:
        raise InputError(f"solve cannot draw {model.name}. Use evaluate with --gif.")
    if file := model.config.task_file_parameter():
        raise InputError(
            f"solve takes its tasks from the table. Leave out {file}, or use evaluate."
        )
    sizes = _sizes(model)
    table, values = _read(model, path, bool(sizes))
    model = _fitted(_resized(model, table, sizes, settings) if sizes else model, values)
    state = Simulation(model, range(seed, seed + len(table) // model.n_tasks)).state
    for name, column in values.items():
        getattr(state, name).reshape(len(table), -1)[:] = column[:, None]
    policy, decision = _decided(model, policy, state, seed)
    check_finite(model, outcome := _to_the_end(model, state, decision))
    entries = _entries(model, state, outcome)
    names = [{"name": name} for name in table.texts(NAME)] if NAME in table else [{}] * len(table)
    drawn = [name for name in _drawn_fields(model, seed) if name not in values]
    return [
        {"row": row, **name, **entry, "policy": policy, "drawn": drawn}
        for row, name, entry in zip(table.row_numbers, names, entries, strict=True)
    ]
