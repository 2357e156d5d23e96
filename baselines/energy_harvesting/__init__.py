"""Policies for ``mec_gym/EnergyHarvesting-v0``."""

from baselines.catalog import Catalog, Reference
from baselines.energy_harvesting.battery_price import all_local, all_offload, battery_price
from baselines.energy_harvesting.genetic import lodco_genetic
from baselines.energy_harvesting.greedy import greedy
from baselines.energy_harvesting.hindsight import hindsight_bound
from baselines.energy_harvesting.lodco import lodco, lodco_epsilon_greedy, lodco_greedy

CATALOG = Catalog(
    policies={
        "battery-price": battery_price,
        "lodco": lodco,
        "lodco-greedy": lodco_greedy,
        "lodco-epsilon-greedy": lodco_epsilon_greedy,
        "lodco-genetic": lodco_genetic,
        "greedy": greedy,
        "all-local": all_local,
        "all-offload": all_offload,
    },
    paper="lodco",
    best=("battery-price",),
    caveats={
        "lodco": "LODCO's guarantee is for long runs and a battery that grows with V; at this "
        "horizon and battery size other policies can beat it."
    },
    reference=lambda config: Reference("hindsight bound", "lower bound", hindsight_bound),
)
