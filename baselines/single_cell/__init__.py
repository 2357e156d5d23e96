"""Policies for ``mec_gym/SingleCell-v0``."""

from baselines.catalog import Catalog, Reference
from baselines.cells import ONE_SLOT
from baselines.single_cell import feature_rule
from baselines.single_cell.optimal import (
    all_local,
    all_offload,
    equal_power,
    fixed_frequency,
    optimal,
)

_OPTIMUM = Reference.optimum("SingleCell", optimal, follows_policy=True)

CATALOG = Catalog(
    policies={
        "optimal": optimal,
        "equal-power": equal_power,
        "fixed-frequency": fixed_frequency,
        "feature-rule": feature_rule.feature_rule,
        "all-local": all_local,
        "all-offload": all_offload,
    },
    paper="optimal",
    best=("optimal",),
    tunings={"feature-rule": feature_rule.TUNING},
    caveats={"optimal": ONE_SLOT},
    reference=lambda config: None if config.batteries_drain else _OPTIMUM,
)
