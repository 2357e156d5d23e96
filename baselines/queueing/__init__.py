"""Policies for ``mec_gym/Queueing-v0``."""

from baselines.catalog import Catalog, Reference
from baselines.queueing import budget, estimated, feature_rule, lookahead
from baselines.queueing.hindsight import LONGEST_DEADLINE, hindsight_bound

_BOUND = Reference("hindsight bound", "lower bound", hindsight_bound)

CATALOG = Catalog(
    policies={
        "lookahead": lookahead.lookahead,
        "admission": estimated.admission,
        "earliest-finish": estimated.earliest_finish,
        "feature-rule": feature_rule.feature_rule,
        "all-local": estimated.all_local,
        "all-offload": estimated.all_offload,
    },
    best=("lookahead", "admission"),
    refusals=budget.REFUSALS,
    tunings=budget.TUNINGS,
    reference=lambda config: _BOUND if config.deadline_slots <= LONGEST_DEADLINE else None,
)
