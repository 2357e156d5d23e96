"""Policies for ``mec_gym/SingleCell-v0``."""

from baselines.catalog import Catalog, Reference
from baselines.single_cell.optimal import (
    all_local,
    all_offload,
    equal_power,
    fixed_frequency,
    optimal,
)

CATALOG = Catalog(
    policies={
        "optimal": optimal,
        "equal-power": equal_power,
        "fixed-frequency": fixed_frequency,
        "all-local": all_local,
        "all-offload": all_offload,
    },
    paper="optimal",
    best=("optimal",),
    reference=lambda config: Reference.optimum("SingleCell", optimal, follows_policy=True),
)
