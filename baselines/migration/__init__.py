"""Policies for ``mec_gym/Migration-v0``."""

from typing import Any

from baselines.catalog import Catalog, Reference
from baselines.knobs import Knob, Tuning
from baselines.migration import bound, policies
from baselines.mobile import CAVEATS

_BOUND = Reference("hindsight bound", "lower bound", bound.priced_bound)


def _search_us(config: Any) -> float:
    """About how long the best responses of one slot take."""
    return float(config.n_devices * (config.n_devices + config.n_servers) / 10)


def _lookahead_us(config: Any) -> float:
    paths = config.n_devices * config.n_servers * (config.n_servers + 30) * policies.HORIZON
    return _search_us(config) + float(paths / 1000)


def _refusal(time_us: float) -> str | None:
    return "it would take seconds a slot at this size. Use threshold." if time_us > 2e6 else None


_MOVE_SHARE = Tuning({"move_share": Knob(0.02, 1)}, lambda model: _search_us(model.config))

CATALOG = Catalog(
    policies={
        "lookahead": policies.lookahead,
        "amortised": policies.amortised,
        "threshold": policies.threshold,
        "always-migrate": policies.always_migrate,
        "never-migrate": policies.never_migrate,
        "all-local": policies.all_local,
        "all-offload": policies.all_offload,
    },
    best=("lookahead", "amortised", "threshold"),
    refusals={
        "lookahead": lambda config: _refusal(_lookahead_us(config)),
        **dict.fromkeys(("amortised", "all-offload"), lambda config: _refusal(_search_us(config))),
    },
    tunings={
        "lookahead": Tuning(
            {"discount": Knob(0.7, 1), "crowding": Knob(0, 1.5)},
            lambda model: _lookahead_us(model.config),
        ),
        "amortised": _MOVE_SHARE,
        "all-offload": _MOVE_SHARE,
        "threshold": Tuning({"hops": Knob(1, 8)}, lambda model: _search_us(model.config)),
    },
    caveats=CAVEATS,
    reference=lambda config: _BOUND if bound.is_quick(config) else None,
)
