"""A rule on the agents' features."""

import numpy as np

from baselines.energy_harvesting.lodco_tuned import fewer_devices
from baselines.feature_rule import LAST_RESORT, Bid, Bids, Seen, on_turns
from baselines.knobs import Knob, Tuning

#: The levels span about this many decades of power where the feature ``snr`` is 0.
_SPAN = 2.4


@on_turns("EnergyHarvesting")
def feature_rule(
    seen: Seen,
    *,
    min_snr: float = -1.0,
    backoff: float = 0.85,
    backoff_per_snr: float = 0.3,
    backoff_per_charge: float = 0.02,
    speed: float = 0.78,
    speed_per_charge: float = 0.08,
) -> Bids:
    """Offload to the strongest server that has a place, if its SNR is above `min_snr`.

    The power is `backoff` decades below the highest: more on a strong channel, and less on a full
    battery. Other tasks run at the level `speed`, which rises with the charge.
    """
    decades = backoff - backoff_per_charge * seen["charge"]
    bids: list[Bid] = [(min_snr, speed + speed_per_charge * seen["charge"])]
    for rank in (1, 2, 3):
        snr = seen[f"server{rank}_snr"]
        score = np.where(seen[f"server{rank}_usable"] > 0, snr, -np.inf)
        bids.append((score, 1 - (decades + backoff_per_snr * snr) / np.maximum(snr + _SPAN, 0.1)))
    return [*bids, LAST_RESORT]


TUNING = Tuning(
    {
        "min_snr": Knob(-2.5, 1),
        "backoff": Knob(0, 2),
        "backoff_per_snr": Knob(-0.2, 0.8),
        "backoff_per_charge": Knob(0, 0.5),
        "speed": Knob(0, 1),
        "speed_per_charge": Knob(0, 0.4),
    },
    stand_in=fewer_devices,
)
