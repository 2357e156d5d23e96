"""A rule on the agents' features."""

import numpy as np

from baselines.feature_rule import LAST_RESORT, Bids, Seen, on_turns
from baselines.knobs import Knob, Tuning


@on_turns("PartialOffloading")
def feature_rule(
    seen: Seen,
    *,
    margin: float = 0.0,
    time_saved: float = 0.32,
    time_saved_per_snr: float = -0.14,
    power: float = 0.0,
) -> Bids:
    """Offload all if that takes less energy than running the task, by a margin on a log scale.

    Otherwise run the task or, if the device is too slow, offload the share that meets the deadline
    when each part of it saves the fraction `time_saved` of its local time.
    """
    lacking = 1 - np.exp(seen["deadline"] / 3)
    share = lacking / np.maximum(time_saved + time_saved_per_snr * seen["snr"], 1e-3)
    least, most = (seen["least_ratio"] + 1) / 3, seen["most_ratio"] + 1
    level = (share - least) / np.maximum(most - least, 1e-6)
    gain = -seen["most_energy"]
    return (margin,), (gain, np.where(gain > margin, 1, level), power), LAST_RESORT


TUNING = Tuning(
    {
        "margin": Knob(-3, 1),
        "time_saved": Knob(0, 1),
        "time_saved_per_snr": Knob(-0.5, 0.2),
        "power": Knob(0, 1),
    },
    slot_us=lambda model: 2,
)
