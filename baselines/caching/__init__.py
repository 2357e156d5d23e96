"""Policies for ``mec_gym/Caching-v0``."""

from baselines.caching import optimum, policies, savings
from baselines.catalog import Catalog, Reference
from baselines.knobs import Knob, Tuning
from baselines.mobile import CAVEATS

_OPTIMUM = Reference("hindsight optimum", "optimum", optimum.optimum)
_LOOKAHEAD = Tuning(
    {"discount": Knob(0.5, 1), "load_share": Knob(0.2, 3)},
    lambda model: model.n_tasks * savings.HORIZON * (model.config.n_servers + 100) / 1000,
)

CATALOG = Catalog(
    policies={
        "lookahead": policies.lookahead,
        "recent": policies.recent,
        "most-popular": policies.most_popular,
        "lru": policies.lru,
        "lfu": policies.lfu,
        "slot-search": policies.slot_search,
        "no-cache": policies.no_cache,
        "all-local": policies.all_local,
        "all-offload": policies.all_offload,
    },
    best=("lookahead",),
    tunings={
        "lookahead": _LOOKAHEAD,
        "all-offload": _LOOKAHEAD,
        "recent": Tuning({"margin": Knob(0.05, 10)}, lambda model: model.observation.size / 20),
    },
    caveats=CAVEATS,
    reference=lambda config: _OPTIMUM if optimum.is_quick(config) else None,
)
