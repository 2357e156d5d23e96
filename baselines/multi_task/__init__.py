"""Policies for ``mec_gym/MultiTask-v0``."""

from baselines.catalog import Catalog, Reference
from baselines.multi_task import annealing, exhaustive, optimal
from baselines.multi_task.one_mode import all_local, all_offload

_OPTIMUM = Reference.optimum("MultiTask", optimal.optimal)

CATALOG = Catalog(
    policies={
        "optimal": optimal.optimal,
        "exhaustive": exhaustive.exhaustive,
        "annealing": annealing.annealing,
        "all-local": all_local,
        "all-offload": all_offload,
    },
    paper="annealing",
    best=("optimal", "annealing", "all-local"),
    refusals={
        "optimal": optimal.refusal,
        "exhaustive": exhaustive.refusal,
        "annealing": annealing.refusal,
    },
    reference=lambda config: None if optimal.refusal(config) else _OPTIMUM,
)
