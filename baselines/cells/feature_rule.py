"""What the rules of both models share."""

import numpy as np

from baselines.feature_rule import Features
from baselines.knobs import Knob
from mec_gym.core.numerics.types import Array

SPEED, SPEED_SPAN = 0.63, 1.63
SPEED_KNOBS = {"speed": Knob(-1, 3), "speed_span": Knob(0.5, 5)}


def local_level(features: Features, speed: float, speed_span: float) -> Array:
    """The CPU level to run at: the frequency grows as ∛(latency weight / energy weight).

    ln(frequency / the CPU's lowest) is `speed` at equal weights, and `speed_span` at most.
    """
    least = (features["urgency"] + 1) / 2
    level = (speed + features["latency_weight"] / 3 - least) / np.maximum(speed_span - least, 0.01)
    return level.clip(0, 1)


def level_mismatch(level: Array) -> Array:
    """The features assume the local level 0.4. A better level saves in proportion to this."""
    return (level - 0.4) ** 2
