"""Hyperparameter tuning for baselines: the search for their knobs, on validation episodes."""

import functools
import math
import warnings
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from baselines.catalog import Algorithm, bind, catalog, keywords
from baselines.knobs import Knob, Tuning
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.model import Model
from mec_gym.core.system.simulation import Simulation
from mec_gym.errors import InputError, unknown

#: A search may spend this long in algorithms, and as long again in Python's calls to them. Times
#: are estimated from sizes and never measured, so that the result is the same on any machine.
_BUDGET_US, _CALL_US = 4e6, 100
_TRIALS_PER_KNOB = 20
#: A candidate plays at most this many slots of an episode.
_LONGEST = 2000
#: Independent slots come one from each episode: as many as this many whole ones hold, or this many.
_EPISODES_WORTH, _MOST_SLOTS = 32, 4096
#: The share of the trials for the global search, and the local one's first step through a range.
_GLOBAL_SHARE, _FIRST_STEP = 0.35, 0.1
#: What a search finds may be luck, so it must also win on this many times as many other episodes.
_CHECK_FACTOR = 4


def validation_seeds(episodes: int) -> range:
    """The seeds on which things are tuned and selected. No evaluation can reach them."""
    return range(2**61, 2**61 + episodes)


class Effort(NamedTuple):
    """Each of `trials` candidates plays the first `slots` slots of `copies` episodes."""

    trials: int
    copies: int
    slots: int


def effort(model: Model[Any, Any, Any], tuning: Tuning, n_knobs: int) -> Effort:
    """The largest search that the budget allows. It has no trials where even one is too slow."""
    config = model.config
    # A user's part may draw differently as an episode goes on.
    alike = not (config.arrival_model or getattr(config, "channel_model", None))
    if alike and model.turns_type and model.turns.independent_slots:
        slots, copies = 1, min(_EPISODES_WORTH * config.episode_steps, _MOST_SLOTS)
    else:
        slots, copies = min(config.episode_steps, _LONGEST), tuning.episodes
    calls_us = slots * _CALL_US * (model.n_tasks if tuning.task_by_task else 1)
    copy_us = slots * (tuning.slot_us(model) + model.observation.size / 50)
    budget_us = _BUDGET_US * tuning.budget
    trials = min(_TRIALS_PER_KNOB * n_knobs, int(budget_us / max(calls_us, copy_us)))
    return Effort(trials, min(copies, int(budget_us / copy_us / max(trials, 1))), slots)


def _cost(
    model: Model[Any, Any, Any], decide: Callable[[Any], Any], seeds: range, slots: int
) -> float:
    simulation, total = Simulation(model, seeds), 0.0
    for _ in range(slots):
        state = simulation.state
        # On its way through an action, a decision is clipped as in the environment.
        decision = model.decode(state, model.encode(state, decide(state)))
        total += simulation.step(decision)["cost"].sum()
    return float(total) if math.isfinite(total) else math.inf


def _start(algorithm: Algorithm, name: str, knob: Knob) -> float:
    default = keywords(algorithm)[name] if knob.start is None else knob.start
    return knob.checked(name, default) if isinstance(default, int | float | str) else knob.at(0.5)


def _search(
    cost: Callable[[dict[str, float]], float],
    knobs: Mapping[str, Knob],
    start: dict[str, float],
    trials: int,
) -> dict[str, float]:
    """DIRECT over the ranges, then Nelder and Mead's simplex from the best values so far.

    Neither draws at random or needs a slope, and these costs are full of steps and plateaus.
    """
    tried = {tuple(start.values()): cost(start)}

    def best() -> dict[str, float]:
        return dict(zip(knobs, min(tried.items(), key=lambda item: item[1])[0], strict=True))

    def cost_at(positions: Array, limit: float) -> float:
        values = tuple(map(Knob.at, knobs.values(), positions.tolist()))
        if values not in tried and len(tried) < limit:
            tried[values] = cost(dict(zip(knobs, values, strict=True)))
        return min(tried.get(values, math.inf), 1e300)

    bounds, early = [(0.0, 1.0)] * len(knobs), math.ceil(_GLOBAL_SHARE * trials)
    optimize.direct(cost_at, bounds, args=(early,), maxfun=early)
    first = np.array(list(map(Knob.position, knobs.values(), best().values())))
    steps = np.diag(np.where(first > 0.5, -_FIRST_STEP, _FIRST_STEP))
    simplex = np.vstack([first, first + steps])
    options = {"initial_simplex": simplex, "maxfev": trials, "xatol": 3e-3, "fatol": math.inf}
    optimize.minimize(cost_at, first, (trials,), "Nelder-Mead", bounds=bounds, options=options)
    return best()


@functools.lru_cache(maxsize=256)
def _tuned(
    model_type: type[Model[Any, Any, Any]], config: Any, name: str, algorithm: Algorithm, held: Any
) -> dict[str, float]:
    tuning, options = catalog(model_type.name).tunings[name], dict(held)
    knobs = {key: knob for key, knob in tuning.knobs_at(config).items() if key not in options}
    start = {key: _start(algorithm, key, knob) for key, knob in knobs.items()}
    if not knobs:
        return start
    model = model_type(tuning.smaller(config))
    size = effort(model, tuning, len(knobs))
    if size.trials < 2 * len(knobs) + 2:
        warnings.warn(
            f"{name} is not tuned, since this system is too large to search in seconds. It keeps "
            f"its first values; set {', '.join(knobs)} as options to change them.",
            stacklevel=4,
        )
        return start

    seeds = validation_seeds((1 + _CHECK_FACTOR) * size.copies)

    def cost(values: dict[str, float], seeds: range = seeds[: size.copies]) -> float:
        return _cost(model, bind(algorithm, model.config, 0, options | values), seeds, size.slots)

    found, fresh = _search(cost, knobs, start, size.trials), seeds[size.copies :]
    return found if found != start and cost(found, fresh) < cost(start, fresh) else start


def tune(
    model: Model[Any, Any, Any], name: str, options: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, float]]:
    """The options, with given knobs as numbers, and the best values found for the other knobs.

    The starting values are the first candidate, and another replaces them only if it costs less.
    """
    entry = catalog(model.name)
    if name not in entry.tunings:
        return dict(options), {}
    algorithm, held = entry.policies[name], dict(options)
    for key, knob in entry.tunings[name].knobs_at(model.config).items():
        if key not in keywords(algorithm):
            raise unknown(f"option of {name}", key, keywords(algorithm))
        if not isinstance(knob, Knob):
            raise InputError(f"The knob {key} is {knob!r:.60}; give baselines.Knob(low, high).")
        if key in held:
            held[key] = knob.checked(key, held[key])
    plain = all(isinstance(value, Hashable) for value in held.values())
    config = model.config.for_training()
    search = _tuned if plain else _tuned.__wrapped__
    return held, dict(search(type(model), config, name, algorithm, (*sorted(held.items()),)))
