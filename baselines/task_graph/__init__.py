"""Policies for ``mec_gym/TaskGraph-v0``."""

from baselines.catalog import Catalog, Reference
from baselines.task_graph import heft, local_search, optimal

_OPTIMUM = Reference("optimum for the stored order", "optimum", optimal.bound)
_BOUND = Reference("bound for the stored order", "lower bound", optimal.bound)

CATALOG = Catalog(
    policies={
        "optimal": optimal.optimal,
        "local-search": local_search.local_search,
        "heft": heft.heft,
        "greedy": heft.greedy,
        "all-local": local_search.all_local,
        "all-offload": local_search.all_offload,
    },
    paper="heft",
    best=("optimal", "heft"),
    refusals=dict.fromkeys(("optimal", "local-search"), local_search.refusal),
    caveats={
        "optimal": "optimal is exact for the stored order of the tasks only. Past its limit of "
        "nodes, on large graphs, it gives the best plan that it found."
    },
    reference=lambda config: _OPTIMUM if optimal.is_exact(config) else _BOUND,
)
