"""The contract that a system model must keep, as checks that name what is wrong."""

import contextlib
import copy
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mec_gym.core.numerics.random import Random
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.axes import Axes
from mec_gym.core.system.checks import check_finite, check_ranges, is_own
from mec_gym.core.system.model import Model, metrics_of
from mec_gym.core.system.outcome import DROP, NO_TASK, OPTIONAL, REQUIRED, completed
from mec_gym.errors import InputError
from mec_gym.registry import ModelSource, make_model

AnyModel = Model[Any, Any, Any]
#: Random actions are played for at most this many slots, in so many copies.
_SLOTS, _COPIES = 50, 7
#: The slots of the check that nobody asked for.
_QUICK_SLOTS = 6


class _Unrepeatable(InputError):
    """A fault of the random draws. Results are still right, but no seed fixes them."""


def _same(first: Any, second: Any) -> bool:
    """Whether two arrays, or tuples or dicts of them, hold the same numbers."""
    if isinstance(first, dict):
        return all(_same(first[name], second[name]) for name in first)
    if isinstance(first, tuple | list):
        return all(map(_same, first, second))
    return np.shape(first) == np.shape(second) and np.allclose(first, second, 1e-6, 0, True)


def _call(method: Callable[..., Any], *arguments: Any, last: Any = None) -> Any:
    """Call a method, and check that it changes no argument but the `last`."""
    before = copy.deepcopy(arguments)
    result = method(*arguments) if last is None else method(*arguments, last)
    if not _same(before, arguments):
        raise InputError(f"{method.__name__} changes its arguments. Write into new arrays.")
    return result


def _random_values(model: AnyModel, rng: np.random.Generator) -> Array:
    """In the first two copies all entities agree on each choice, which chance would hardly give."""
    parts = []
    for head in model.heads():
        part = rng.random((_COPIES, head.size))
        if head.options:
            part = np.floor(part * head.options)
            part[0], part[1] = 0, rng.integers(head.options)
        parts.append(part)
    return np.concatenate(parts, axis=1, dtype=float)


def _check_shape(what: str, array: Any, shape: tuple[int, ...]) -> None:
    if not isinstance(array, np.ndarray) or array.shape != (_COPIES, *shape):
        raise InputError(
            f"{what} is a {type(array).__name__} of shape {np.shape(array)} in a batch of "
            f"{_COPIES} copies. Make it an array of shape {(_COPIES, *shape)}."
        )


def _check_state(model: AnyModel, state: Any, source: str) -> None:
    if not isinstance(state, model.state_type):
        raise InputError(f"{source} gives a {type(state).__name__}. Return the model's state_type.")
    for field, values in zip(model.observation.fields.values(), state, strict=True):
        _check_shape(f"The field {field.name} from {source}", values, field.shape)
    check_ranges(model, state, source)


def _check_outcome(model: AnyModel, outcome: Outcome) -> None:
    needed = [*REQUIRED, *metrics_of(model)]
    for name in (name for name in needed if name not in outcome):
        raise InputError(f"execute gives no {name!r}. Give all of {', '.join(needed)}.")
    for name in (name for name in (*needed, *OPTIONAL) if name in outcome):
        shape = np.shape(outcome[name])[1:] if name in metrics_of(model) else (model.n_tasks,)
        _check_shape(f"The {name!r} from execute", outcome[name], shape)
    check_finite(model, outcome)
    if not np.isin(outcome["mode"], range(NO_TASK, DROP + 1)).all():
        raise InputError("A 'mode' from execute is none of NO_TASK, LOCAL, OFFLOAD and DROP.")
    if completed(outcome)["failed"].dtype != bool:
        raise InputError(f"The 'failed' from execute is {outcome['failed'].dtype}. Make it bool.")


def _check_slot(model: AnyModel, state: Any, values: Array) -> Outcome:
    decision = _call(model.decode, state, values)
    outcome: Outcome = _call(model.execute, state, decision)
    _check_outcome(model, outcome)
    if not _same(outcome, model.execute(state, decision)):
        raise _Unrepeatable("execute gives another outcome each time. Draw only in the World.")
    if ((outcome["mode"] == NO_TASK) != (model.play(state, values[::-1])["mode"] == NO_TASK)).any():
        raise InputError(
            "The 'mode' from execute is 0, which means NO_TASK, for some actions and not for "
            "others. Give each task LOCAL, OFFLOAD or DROP from mec_gym.extend, which are 1 to 3."
        )
    last = type(state)(*(array[-1:] for array in state))
    if not _same(model.play(last, values[-1:])["cost"], outcome["cost"][-1:]):
        raise InputError("A copy's cost depends on other copies. Never sum or sort along axis 0.")
    encoded = _call(model.encode, state, decision)
    _check_shape("The result of encode", encoded, values.shape[1:])
    # An action need not be able to express a failure.
    served = ~completed(outcome)["failed"].any(axis=1)
    if not np.allclose(
        model.play(state, encoded)["cost"][served], outcome["cost"][served], 1e-4, 0
    ):
        raise InputError(
            "A decision costs more or less after encode and decode. Make them inverse."
        )
    heads = {head.name: head for head in model.heads() if head.options}
    for name, mask in _call(model.allowed, state).items():
        if name not in heads:
            raise InputError(f"allowed gives a mask for {name!r}. Name one of {list(heads)}.")
        _check_shape(f"The mask for {name!r}", mask, (heads[name].size, heads[name].options))
    return outcome


def _slots(model: AnyModel, most: int) -> Iterator[tuple[Any, Array]]:
    """Play and check an episode of random actions, and yield each state with its action.

    A twin of the world first meets other actions and then the same state and outcome as the world,
    so both must draw the same. A third world is the last copy by itself.
    """
    rng, seeds = np.random.default_rng(0), range(_COPIES)
    world, twin, alone = (model.world(Random(s)) for s in (seeds, seeds, seeds[-1:]))
    state = world.first()
    _check_state(model, state, "first")
    if not _same(state, twin.first()):
        raise _Unrepeatable("One seed gives different states. Draw only from the world's Random.")
    if not _same([array[-1:] for array in state], alone.first()):
        raise _Unrepeatable(
            "A copy's state depends on other copies. Draw from Random for all at once."
        )
    for slot in range(min(model.config.episode_steps, most)):
        values = _random_values(model, rng)
        outcome = _check_slot(model, state, values)
        yield state, values
        other = twin.following(
            copy.deepcopy(state), outcome if slot % 2 else model.play(state, 0 * values)
        )
        # A world may complete the outcome, as with the energy that was harvested.
        state = _call(world.following, state, last=outcome)
        _check_state(model, state, "following")
        if slot % 2 and not _same(state, other):
            raise _Unrepeatable(
                "What following draws depends on earlier actions, so policies would not meet the "
                "same episodes. Draw the same numbers in every slot, only from the world's Random, "
                "and keep all that actions change in the state."
            )


def _check_other_sizes(model: AnyModel) -> None:
    """Two axes of one length can be mistaken for each other, until a count changes."""
    for name, parameter in model.config.parameters().items():
        if parameter.kind == "count" and isinstance(count := getattr(model.config, name), int):
            try:
                other = model.with_config(model.config.replace(**{name: count + 1}))
            except InputError:  # the model does not allow that count
                continue
            try:
                Axes(other)
            except InputError as error:
                raise InputError(f"With {name}={count + 1}: {error}") from None


def _renumbered(values: Array, first: int, entities: int) -> Array:
    """Choices after the `entities` from the option `first` on are numbered from the other end."""
    is_entity = (values >= first) & (values < first + entities)
    return np.where(is_entity, 2 * first + entities - 1 - values, values)


def _order_matters(model: AnyModel, axes: Axes, axis: str, state: Any, values: Array) -> bool:
    arrays, reversed_ = [], values.copy()
    for field, array in zip(model.observation.fields.values(), state, strict=True):
        own = axes.of_field.get(field.name, ())
        array = np.flip(array, tuple(1 + i for i, name in enumerate(own) if name == axis))
        entities = axes.sizes[axis] * (field.picks == axis)
        arrays.append(_renumbered(array, axes.first_entity(field), entities).astype(array.dtype))
    for actor in axes.actors:
        for head, columns in zip(actor.heads, actor.columns.T, strict=True):
            table = columns.reshape([axes.sizes[name] for name in actor.axes] or -1)
            dims = tuple(i for i, name in enumerate(actor.axes) if name == axis)
            part = values[:, np.flip(table, dims).ravel()]
            entities = axes.sizes[axis] * (axes.picks.get(head.name) == axis)
            reversed_[:, columns] = _renumbered(part, axes.first_entity(head), entities)
    try:
        costs = model.play(state, values), model.play(type(state)(*arrays), reversed_)
    except InputError:  # the model insists on an order
        return True
    return not _same(*(outcome["cost"].sum(axis=1) for outcome in costs))


@contextlib.contextmanager
def _naming(model: AnyModel) -> Iterator[None]:
    """Begin each error with the model's name."""
    try:
        yield
    except InputError as error:
        kind = _Unrepeatable if isinstance(error, _Unrepeatable) else InputError
        raise kind(f"{model.name}: {str(error).removeprefix(f'{model.name}: ')}") from None


def checked(model: AnyModel) -> AnyModel:
    """The model, after a short `check_model` if it is a user's. Faults of the draws only warn."""
    if is_own(model):
        try:
            with _naming(model):
                Axes(model)
                list(_slots(model, _QUICK_SLOTS))
        except _Unrepeatable as error:
            warnings.warn(str(error), stacklevel=2)
    return model


def check_model(model: "ModelSource | AnyModel") -> None:
    """Play random actions on a system model, and say what breaks the contract.

    It checks the shapes, that values stay within their bounds, the modes, that no method changes
    its arguments, that copies are independent, that no draw depends on an action, and the axes.
    Commands, `agents.train` and `agents.evaluate` run a shorter check by themselves.

    Args:
        model: A model, its class, or its registered name.

    Raises:
        InputError: With the first fault that was found, and its remedy.

    Warns:
        UserWarning: If renumbering the entities of an axis changes the cost.

    Examples:
        >>> mec_gym.check_model("OFDMA")
    """
    made = model if isinstance(model, Model) else make_model(model)
    with _naming(made):
        axes = Axes(made)
        _check_other_sizes(made)
        slots = list(_slots(made, _SLOTS))
    if made.metrics != metrics_of(made):
        warnings.warn(f"{made.name}: results show only metrics that are a Measure.", stacklevel=2)
    for axis in axes.sizes:
        if any(_order_matters(made, axes, axis, *slot) for slot in slots):
            warnings.warn(
                f"{made.name}: renumbering the axis {axis!r} changes the cost. Either a field or a "
                "head lacks this axis or picks, or the model itself tells entities apart by their "
                "number, which graph-ppo cannot see. Put what sets them apart into the state.",
                stacklevel=2,
            )
