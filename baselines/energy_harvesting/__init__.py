"""Policies for ``mec_gym/EnergyHarvesting-v0``."""

from baselines.catalog import Catalog, Reference
from baselines.energy_harvesting import feature_rule
from baselines.energy_harvesting.battery_price import all_local, all_offload, battery_price
from baselines.energy_harvesting.genetic import lodco_genetic
from baselines.energy_harvesting.greedy import greedy
from baselines.energy_harvesting.hindsight import hindsight_bound
from baselines.energy_harvesting.lodco import (
    lodco,
    lodco_epsilon_greedy,
    lodco_greedy,
    unreachable_target,
)
from baselines.energy_harvesting.lodco_tuned import GENETIC_TUNING, TUNING

_LODCO = ("lodco", "lodco-greedy", "lodco-epsilon-greedy", "lodco-genetic")

CATALOG = Catalog(
    policies={
        "battery-price": battery_price,
        "lodco-tuned": lodco,
        "lodco-greedy-tuned": lodco_greedy,
        "lodco-genetic-tuned": lodco_genetic,
        "lodco": lodco,
        "lodco-greedy": lodco_greedy,
        "lodco-epsilon-greedy": lodco_epsilon_greedy,
        "lodco-genetic": lodco_genetic,
        "greedy": greedy,
        "feature-rule": feature_rule.feature_rule,
        "feature-rule-v1": feature_rule.feature_rule_v1,
        "all-local": all_local,
        "all-offload": all_offload,
    },
    paper="lodco",
    best=("battery-price",),
    tunings={
        "lodco-tuned": TUNING,
        "lodco-greedy-tuned": TUNING,
        "lodco-genetic-tuned": GENETIC_TUNING,
        "feature-rule": feature_rule.TUNING,
        "feature-rule-v1": feature_rule.TUNING_V1,
    },
    yielding={"feature-rule-v1"},
    checks=dict.fromkeys(_LODCO, unreachable_target),
    caveats={
        "lodco": "lodco keeps the paper's V and E_min, which may not suit this configuration, and "
        "its guarantee is for long runs and a battery that grows with V. Compare with lodco-tuned."
    },
    reference=lambda config: Reference("hindsight bound", "lower bound", hindsight_bound),
)
