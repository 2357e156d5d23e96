"""Policies for ``mec_gym/EdgeNetwork-v0``."""

from baselines.catalog import Catalog, Reference
from baselines.edge_network import search, simple
from baselines.edge_network.bound import priced_bound

_BOUND = Reference("priced bound", "lower bound", priced_bound)

CATALOG = Catalog(
    policies={
        "priced-search": search.priced_search,
        "slot-search": search.slot_search,
        "greedy": search.greedy,
        "all-local": simple.all_local,
        "all-offload": simple.all_offload,
        "all-cloud": simple.all_cloud,
    },
    best=("priced-search", "all-cloud", "all-offload"),
    refusals={
        **dict.fromkeys(("priced-search", "slot-search", "greedy"), search.refusal),
        "all-cloud": simple.refusal,
    },
    tunings={"priced-search": search.TUNING},
    checks={"greedy": search.ignores_cost_model},
    reference=lambda config: None if config.cost_model else _BOUND,
)
