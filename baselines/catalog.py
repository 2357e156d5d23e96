"""Which policies and which reference each environment has."""

import contextlib
import functools
import importlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np

from baselines import search
from baselines.knobs import Knobs, Tuning
from mec_gym.core.numerics.types import Outcome
from mec_gym.core.system.model import Model
from mec_gym.core.system.outcome import LOCAL, OFFLOAD
from mec_gym.errors import InputError, unknown
from mec_gym.registry import folder, model_type

#: ``(config, state, *, options) -> decision``, over a leading batch axis. An algorithm that draws
#: at random takes a keyword ``rng``, a NumPy generator.
Algorithm = Callable[..., Any]
#: Says why an algorithm cannot run at a configuration and what to use instead, or returns None.
Refusal = Callable[[Any], str | None]
#: The key of the caveat that says why a result has no reference.
NO_REFERENCE = "no reference"


def keywords(algorithm: Algorithm) -> dict[str, Any]:
    """An algorithm's options and their defaults."""
    parameters = list(inspect.signature(algorithm).parameters.values())[2:]
    return {each.name: each.default for each in parameters if each.name != "rng"}


def bind(
    algorithm: Algorithm, config: Any, seed: int, options: Mapping[str, Any]
) -> Callable[[Any], Any]:
    """The algorithm as ``state -> decision``, with a generator of its own if it draws."""
    if "rng" in inspect.signature(algorithm).parameters:
        options = {**options, "rng": np.random.default_rng(seed)}
    return functools.partial(algorithm, config, **options)


@dataclass(frozen=True)
class Reference:
    """What no policy can beat: an exact optimum or a proven lower bound. Gaps are relative to it.

    Attributes:
        name: What results call it.
        kind: ``optimum`` or ``lower bound``.
        cost: ``(config, states, outcomes) -> float``, its total for one finished episode. The
            states and outcomes have the episode's slots along their leading axis.
        follows_policy: It reads a part of the state that decisions change, such as a battery, so it
            is worked out for each policy.

    Examples:
        >>> free = Reference("no cost", "lower bound", lambda config, states, outcomes: 0.0)
    """

    name: str
    kind: Literal["optimum", "lower bound"]
    cost: Callable[[Any, Any, Outcome], float]
    follows_policy: bool = False

    @classmethod
    def optimum(cls, env: str, algorithm: Algorithm, follows_policy: bool = False) -> Self:
        """The cost of an algorithm that solves each slot exactly."""

        def cost(config: Any, states: Any, outcomes: Outcome) -> float:
            model = model_type(env)(config)
            return float(model.execute(states, algorithm(config, states))["cost"].sum())

        return cls("optimum", "optimum", cost, follows_policy)


@dataclass
class Catalog:
    """A model's folder in this package exports one of these as ``CATALOG``."""

    policies: dict[str, Algorithm] = field(default_factory=dict)
    #: The searches that any model gets. A policy of the same name goes before one of these.
    searches: dict[str, Algorithm] = field(default_factory=dict)
    #: The paper's own algorithm, which comparisons are paired with.
    paper: str | None = None
    #: The strongest policies, in order. The first that runs at a size is the best one there.
    best: tuple[str, ...] = ()
    refusals: dict[str, Refusal] = field(default_factory=dict)
    #: The policies that are tuned for the configuration at hand.
    tunings: dict[str, Tuning] = field(default_factory=dict)
    #: ``(config, **options)`` gives a warning about settings that are valid but unwise, or None.
    checks: dict[str, Callable[..., str | None]] = field(default_factory=dict)
    #: What to say beside any result that includes a policy, or under `NO_REFERENCE`.
    caveats: dict[str, str] = field(default_factory=dict)
    #: The policies that a user's own of the same name may replace, since that name was once free.
    yielding: set[str] = field(default_factory=set)
    #: Gives the reference that holds at a configuration, if any does.
    reference: Callable[[Any], Reference | None] = lambda config: None

    @property
    def all_names(self) -> list[str]:
        """The policies' names, whether or not they run at a given size."""
        return [*self.policies, *(s for s in self.searches if s not in self.policies), "random"]

    def algorithm(self, name: str) -> Algorithm | None:
        """None for ``random``, which draws actions and not decisions."""
        return self.policies.get(name) or self.searches.get(name)

    def insert(self, name: str, algorithm: Algorithm, tuning: Tuning, refusal: Refusal) -> None:
        """List a tuned policy before ``feature-rule``. A user's own of that name may replace it."""
        listed = list(self.policies.items())
        listed.insert(list(self.policies).index("feature-rule"), (name, algorithm))
        self.policies = dict(listed)
        self.tunings[name], self.refusals[name] = tuning, refusal
        self.yielding.add(name)

    def refusal(self, name: str, config: Any) -> str | None:
        return self.refusals[name](config) if name in self.refusals else None


_CATALOGS: dict[str, Catalog] = {}
#: These take long, so they run unasked only where a model has no solver of its own.
_ON_REQUEST = ("slot-search", "evolution")


def _add_searches(env: str, entry: Catalog) -> None:
    def model(config: Any) -> Model[Any, Any, Any]:
        return model_type(env)(config)

    def slot_search(config: Any, state: Any) -> Any:
        return search.slot_search(model(config), state)

    def evolution(
        config: Any, state: Any, *, rng: Any, population: int = 40, generations: int = 30
    ) -> Any:
        return search.evolution(model(config), state, rng, population, generations)

    def all_in_mode(mode: int, config: Any, state: Any) -> Any:
        return search.all_in_mode(model(config), state, mode)

    def refusal(mode: int, config: Any) -> str | None:
        if search.option_for(model(config), mode) is None:
            return (
                "no option of the model's first head puts all tasks in that mode. Use slot-search."
            )
        return None

    entry.searches = {"slot-search": slot_search, "evolution": evolution}
    for name, mode in (("all-local", LOCAL), ("all-offload", OFFLOAD)):
        if name not in entry.policies:
            entry.searches[name] = functools.partial(all_in_mode, mode)
            entry.refusals[name] = functools.partial(refusal, mode)


def catalog(env: str) -> Catalog:
    if env not in _CATALOGS:
        shipped = folder(env)
        _CATALOGS[env] = (
            importlib.import_module(f"baselines.{shipped}").CATALOG if shipped else Catalog()
        )
        _add_searches(env, _CATALOGS[env])
    return _CATALOGS[env]


def check_options(env: str, name: str, options: Mapping[str, Any]) -> None:
    algorithm = catalog(env).algorithm(name)
    valid = keywords(algorithm) if algorithm else {}
    for option in options.keys() - valid:
        raise unknown(f"option of {name}", option, valid)


def _attribute(env: Any, name: str) -> Any:
    inner = getattr(env, "unwrapped", env)
    if isinstance(getattr(inner, "model", None), Model):
        return getattr(inner, name)
    with contextlib.suppress(AttributeError):
        return inner.get_attr(name)[0]
    raise InputError(f"{env!r:.60} is not one of our environments; pass what gym.make returned.")


def unwrap(env: Any) -> tuple[Model[Any, Any, Any], str]:
    """The model and action format of a single, vector or Stable-Baselines3 environment."""
    if isinstance(env, Model):
        return env, "continuous"
    return _attribute(env, "model"), _attribute(env, "actions")


def view_of(env: Any) -> str:
    """``slot`` or ``task``."""
    return "slot" if isinstance(env, Model) else str(_attribute(env, "view"))


def names(env: Any) -> list[str]:
    """List the baselines of an environment.

    Args:
        env: A single, vector or Stable-Baselines3 environment, or a model.

    Returns:
        The names of the policies that can run at its size. ``slot-search`` and ``evolution`` run
        on any model, and are listed where it has no solver of its own.

    Examples:
        >>> baselines.names(gym.make("mec_gym/SingleCell-v0"))[:2]
        ['optimal', 'equal-power']
    """
    model, _ = unwrap(env)
    entry = catalog(model.name)
    known = entry.reference(model.config) if not entry.best else None
    has_solver = entry.best or (known and known.kind == "optimum")
    left_out = set(_ON_REQUEST if has_solver else ()) - entry.policies.keys()
    return [n for n in entry.all_names if n not in left_out and not entry.refusal(n, model.config)]


def best(env: Any) -> str | None:
    """The strongest policy that runs at this environment's size."""
    runs = names(env)
    return next((name for name in catalog(unwrap(env)[0].name).best if name in runs), None)


def reference(env: Any) -> Reference | None:
    """Find what an environment's results are measured against.

    Args:
        env: A single, vector or Stable-Baselines3 environment, or a model.

    Returns:
        Its exact optimum or proven lower bound, or None where none holds for its parameters.

    Examples:
        >>> baselines.reference(gym.make("mec_gym/SingleCell-v0")).kind
        'optimum'
    """
    model, _ = unwrap(env)
    return catalog(model.name).reference(model.config)


def register(env: str, name: str, algorithm: Algorithm, *, knobs: Knobs | None = None) -> None:
    """Add your own algorithm to an environment's baselines.

    Args:
        env: The environment's name.
        name: The new policy's name.
        algorithm: ``(config, state, *, options) -> decision``, over a leading axis of copies. It
            takes a NumPy generator as the keyword ``rng`` if it draws at random.
        knobs: A `Knob` for each option that `make` is to tune, or a function of the configuration
            that gives them.

    Examples:
        >>> def drop_all(config, state):
        ...     model = mec_gym.make_model("SingleCell", config=config)
        ...     return model.decode(state, np.full((len(state.gain), 2 * model.n_tasks), 2.0))
        >>> baselines.register("SingleCell", "drop-all", drop_all)
        >>> policy = baselines.make("drop-all", gym.make("mec_gym/SingleCell-v0"))
    """
    entry = catalog(model_type(env).name)
    if name in (*entry.policies, "random") and name not in entry.yielding:
        raise InputError(f"{env} already has a policy {name!r}; give yours another name.")
    if not (knobs is None or isinstance(knobs, Mapping) or callable(knobs)):
        raise InputError(f"knobs cannot be {knobs!r:.60}: give a dict of baselines.Knob by option.")
    entry.yielding.discard(name)
    entry.refusals.pop(name, None)
    entry.tunings.pop(name, None)
    entry.policies[name] = algorithm
    if knobs:
        entry.tunings[name] = Tuning(knobs)


def register_reference(env: str, reference: Reference) -> None:
    """Have an environment's results measured against your own reference.

    Args:
        env: The environment's name.
        reference: The optimum or lower bound. It replaces the present one.

    Examples:
        >>> optimum = baselines.reference(gym.make("mec_gym/SingleCell-v0"))
        >>> baselines.register_reference("SingleCell", optimum)
    """
    catalog(model_type(env).name).reference = lambda config: reference
