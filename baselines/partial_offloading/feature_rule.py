"""A rule on the agents' features."""

import numpy as np

from baselines.feature_rule import LAST_RESORT, Features, Proposals, on_turns
from baselines.knobs import Knob, Tuning


@on_turns("PartialOffloading")
def feature_rule(
    features: Features,
    *,
    margin: float = 0.0,
    time_saved: float = 0.32,
    time_saved_per_snr: float = -0.14,
    power: float = 0.0,
) -> Proposals:
    """Offload all if that takes less energy than running the task, by a margin on a log scale.

    Otherwise run the task or, if the device is too slow, offload the share that meets the deadline
    when each part of it saves the fraction `time_saved` of its local time.
    """
    lacking = 1 - np.exp(features["deadline"] / 3)
    share = lacking / np.maximum(time_saved + time_saved_per_snr * features["snr"], 1e-3)
    least, most = (features["least_ratio"] + 1) / 3, features["most_ratio"] + 1
    level = (share - least) / np.maximum(most - least, 1e-6)
    gain = -features["most_energy"]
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
