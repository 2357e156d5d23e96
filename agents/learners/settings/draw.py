"""The setting ``draw``: parameters of the model that are drawn anew for each training episode.

It is a list of tables. An episode takes one table, and then one of the choices that the table has
for each parameter. A pair is an interval to draw from, unless the parameter is itself a range.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from agents.learners.registry import ALGORITHMS
from agents.storage.runs import RunSpec
from mec_gym.core.configuration import units
from mec_gym.core.configuration.config import Config
from mec_gym.core.configuration.each import Each
from mec_gym.errors import InputError, unknown

Table = Mapping[str, list[Any]]
Draw = list[Table]
#: So many groups of copies each have a draw of their own, unless ``draw_groups`` is set.
GROUPS = 4


def _choice(config: Config, name: str, given: Any) -> Any:
    """In SI units, and as JSON holds it."""
    parameter = config.parameters()[name]
    if parameter.kind in ("count", "number"):
        if isinstance(given, str) and ".." in given:
            try:
                given = units.parse(given, parameter.unit)
            except InputError as error:
                raise InputError(f"draw.{name} cannot be {given!r}: {error}.") from None
        if isinstance(given, list) and len(given) == 2:
            return sorted(parameter.validate(name, end) for end in given)
    value = parameter.validate(name, given)
    if isinstance(value, Each):
        return {"each": list(value.each)}
    return list(value) if isinstance(value, tuple) else value


def _choices(config: Config, name: str, given: Any) -> list[Any]:
    if name not in config.parameters():
        raise unknown("parameter to draw", name, config.parameters())
    if isinstance(given, str):
        given = [item.strip() for item in units.items(given)]
    if given == []:
        raise InputError(f"draw.{name} has no values. Give some, as in 5,10,20 or 5..20.")
    return [_choice(config, name, each) for each in (given if isinstance(given, list) else [given])]


def checked(draw: Any, config: Config) -> Draw:
    """A user's table or tables. A parameter that one lacks gets the value of `config` there."""
    tables = [draw] if isinstance(draw, Mapping) else draw
    if not isinstance(tables, list) or not all(isinstance(table, Mapping) for table in tables):
        raise InputError(
            f"draw cannot be {draw!r:.60}: name a parameter and its values, as in "
            "draw.n_devices=5,10,20 or draw.task_probability=0.2..0.8."
        )
    names = dict.fromkeys(name for table in tables for name in table)
    return [
        {n: _choices(config, n, table.get(n, [getattr(config, n, None)])) for n in names}
        for table in tables
        if names
    ]


def goes_against(draw: Draw, config: Config) -> bool:
    """Whether `config` sets a drawn parameter, or has a user's file, function or `Each`.

    Those may fix any size or load, as sites fix the servers and a workload fixes the devices.
    """
    usual, fields, given = config.create(), type(config).model_fields, config.model_fields_set
    # A preset sets parameters too, and a stored or copied configuration sets all of them.
    typed = given.difference(*(n for n in (fields, *config.presets.values()) if n.keys() <= given))
    files = [name for name in fields.keys() - config.parameters() if getattr(usual, name) is None]
    files += config.given_for_each()
    return any(
        name in typed or getattr(config, name) != getattr(usual, name) for name in draw[0]
    ) or any(getattr(config, name) is not None for name in files)


def of_run(spec: RunSpec) -> Draw:
    is_own = spec.algo in ALGORITHMS and ALGORITHMS[spec.algo].has_own_draw
    return [] if is_own else spec.settings.get("draw", [])


def _is_interval(config: Config, name: str, choice: Any) -> bool:
    return isinstance(choice, list) and config.parameters()[name].kind != "range"


def drawn(draw: Draw, config: Config, rng: np.random.Generator) -> Config:
    """The parameters of one episode."""
    values = {}
    for name, choices in draw[rng.integers(len(draw))].items():
        value = choices[rng.integers(len(choices))]
        if _is_interval(config, name, value):
            is_count = config.parameters()[name].kind == "count"
            low, high = value
            value = rng.integers(low, high, endpoint=True) if is_count else rng.uniform(low, high)
        values[name] = value
    return config.replace(**values)


def extremes(draw: Draw, config: Config) -> Iterator[Config]:
    """Each choice or end of an interval, with the other parameters at their first and last."""
    for table in draw:
        ends = {
            name: [end for c in choices for end in (c if _is_interval(config, name, c) else [c])]
            for name, choices in table.items()
        }
        for others in ({name: own[side] for name, own in ends.items()} for side in (0, -1)):
            for name, own in ends.items():
                yield from (config.replace(**others | {name: value}) for value in own)


def covers(choices: list[Any], config: Config, name: str) -> bool:
    """Whether these choices can give the value that `config` has."""
    value = getattr(config, name)
    return any(
        value is not None and choice[0] <= np.min(value) and np.max(value) <= choice[1]
        if _is_interval(config, name, choice)
        else choice == _choice(config, name, value)
        for choice in choices
    )


def shown(choices: list[Any]) -> str:
    return ",".join(units.show(tuple(c) if isinstance(c, list) else c) for c in choices)


def scaled(draw: Draw, config: Config) -> list[float]:
    """The drawn parameters of `config` as a network's inputs.

    Each runs from −1 to 1 over its choices, on a log scale if all are positive, and stops at ±1.5.
    A range counts as its middle, and None as infinity.
    """
    inputs = []
    for name in draw[0] if draw else ():
        own = [choice for table in draw for choice in table[name] if choice is not None] or [0]
        own = [c["each"] if isinstance(c, dict) else c for c in own]
        ends = np.hstack([c if _is_interval(config, name, c) else np.mean(c) for c in own])
        points = np.array([ends.min(), ends.max(), config.params[name].mean()], float)
        low, high, value = np.log(points.clip(1e-300)) if points[0] > 0 else points
        inputs.append(float(np.clip((2 * value - low - high) / (high - low or 1), -1.5, 1.5)))
    return inputs
