"""Policies for ``mec_gym/PartialOffloading-v0``."""

from baselines.catalog import Catalog, Reference
from baselines.partial_offloading import feature_rule
from baselines.partial_offloading.one_mode import all_local, all_offload
from baselines.partial_offloading.optimal import optimal
from baselines.partial_offloading.threshold import threshold

CATALOG = Catalog(
    policies={
        "optimal": optimal,
        "threshold": threshold,
        "feature-rule": feature_rule.feature_rule,
        "all-local": all_local,
        "all-offload": all_offload,
    },
    paper="threshold",
    best=("optimal",),
    tunings={"feature-rule": feature_rule.TUNING},
    reference=lambda config: Reference.optimum("PartialOffloading", optimal),
)
