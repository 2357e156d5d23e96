"""Policies for ``mec_gym/WirelessPower-v0``."""

from baselines.catalog import Catalog
from baselines.feature_rule import too_slow
from baselines.wireless_power import coordinate_descent, feature_rule, optimal
from baselines.wireless_power.modes import all_local, all_offload

CATALOG = Catalog(
    policies={
        "optimal": optimal.optimal,
        "coordinate-descent": coordinate_descent.coordinate_descent,
        "feature-rule": feature_rule.feature_rule,
        "all-local": all_local,
        "all-offload": all_offload,
    },
    paper="coordinate-descent",
    best=("optimal", "all-local"),
    refusals={
        "coordinate-descent": coordinate_descent.refusal,
        "feature-rule": too_slow("WirelessPower", feature_rule.TUNING, "optimal"),
    },
    tunings={"feature-rule": feature_rule.TUNING},
    reference=optimal.reference,
)
