"""One rule on the agents' features, for each version of them."""

from dataclasses import replace

import numpy as np

from baselines.energy_harvesting.lodco_tuned import fewer_devices
from baselines.feature_rule import LAST_RESORT, Features, Proposal, Proposals, on_turns
from baselines.knobs import Knob, Tuning
from mec_gym.core.numerics.types import Array
from mec_gym.models.energy_harvesting.config import EnergyHarvestingConfig

#: The levels span about this many decades of power where the feature ``snr`` is 0.
_SPAN = 2.4


def _power_level(snr: Array, decades: Array) -> Array:
    """The level of a power that is so many decades below the highest."""
    return 1 - decades / np.maximum(snr + _SPAN, 0.1)


@on_turns("EnergyHarvesting")
def feature_rule_v1(
    features: Features,
    *,
    min_snr: float = -1.0,
    backoff: float = 0.85,
    backoff_per_snr: float = 0.3,
    backoff_per_charge: float = 0.02,
    speed: float = 0.78,
    speed_per_charge: float = 0.08,
) -> Proposals:
    """`feature_rule` on what the default agents see: it picks the strongest server with room."""
    decades = backoff - backoff_per_charge * features["charge"]
    proposals: list[Proposal] = [(min_snr, speed + speed_per_charge * features["charge"])]
    for rank in (1, 2, 3):
        snr = features[f"server{rank}_snr"]
        score = np.where(features[f"server{rank}_usable"] > 0, snr, -np.inf)
        proposals.append((score, _power_level(snr, decades + backoff_per_snr * snr)))
    return [*proposals, LAST_RESORT]


@on_turns("EnergyHarvesting", version=2)
def feature_rule(
    features: Features,
    *,
    min_snr: float = -1.0,
    backoff: float = 0.85,
    backoff_per_snr: float = 0.3,
    backoff_per_charge: float = 0.02,
    speed: float = 0.78,
    speed_per_charge: float = 0.08,
    by_evening: float = 0.0,
    by_noon: float = 0.0,
    by_harvest: float = 0.0,
) -> Proposals:
    """Offload to the candidate server, if its SNR is above `min_snr`.

    The power is `backoff` decades below the highest: more on a strong channel, and less on a full
    battery. Other tasks run at the level `speed`, which rises with the charge. Where the day is
    observed, charge counts for less in the evening, and for more at noon and after good harvests.
    """
    # Without a day to observe these three are no knobs, so nothing else has checked them.
    day = {"by_evening": by_evening, "by_noon": by_noon, "by_harvest": by_harvest}
    by_evening, by_noon, by_harvest = (_DAY_KNOBS[key].checked(key, day[key]) for key in day)
    charge = features["charge"] - by_evening * features["sun_west"]
    charge += by_noon * features["sun_height"] + by_harvest * features["mean_harvest"]
    snr = features["snr"]
    decades = backoff - backoff_per_charge * charge + backoff_per_snr * snr
    return [
        (min_snr, speed + speed_per_charge * charge),
        (snr, _power_level(snr, decades)),
        LAST_RESORT,
    ]


_KNOBS = {
    "min_snr": Knob(-2.5, 1),
    "backoff": Knob(0, 2),
    "backoff_per_snr": Knob(-0.2, 0.8),
    "backoff_per_charge": Knob(0, 0.5),
    "speed": Knob(0, 1),
    "speed_per_charge": Knob(0, 0.4),
}
_DAY_KNOBS = {"by_evening": Knob(0, 3), "by_noon": Knob(-0.5, 1.5), "by_harvest": Knob(0, 3)}
#: The best of a long search with sunlight, in the knobs' order. A short one would end far off.
_DAY_STARTS = (-0.73, 1.42, 0.35, 0.22, 0.34, 0.17, 1.58, 0.37, 1.53)


def _knobs(config: EnergyHarvestingConfig) -> dict[str, Knob]:
    if not config.day_is_observed:
        return _KNOBS
    knobs = zip((_KNOBS | _DAY_KNOBS).items(), _DAY_STARTS, strict=True)
    return {name: replace(knob, start=start) for (name, knob), start in knobs}


TUNING = Tuning(_knobs, smaller=fewer_devices)
TUNING_V1 = Tuning(_KNOBS, smaller=fewer_devices)
