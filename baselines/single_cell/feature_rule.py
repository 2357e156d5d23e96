"""A rule on the agents' features."""

import math

from baselines.cells.feature_rule import SPEED, SPEED_KNOBS, SPEED_SPAN, level_mismatch, local_level
from baselines.feature_rule import Features, Proposals, on_turns
from baselines.knobs import Knob, Tuning


@on_turns("SingleCell")
def feature_rule(
    features: Features,
    *,
    speed: float = SPEED,
    speed_span: float = SPEED_SPAN,
    margin: float = 0.0,
    margin_per_level: float = 1.4,
    power: float = 0.94,
    power_per_weight: float = 0.16,
) -> Proposals:
    """Offload if the upload costs less than running the task, by a margin on a log scale.

    The margin grows with what the device's own choice of level saves. The power rises with the
    latency weight. A task that costs more than the penalty either way is dropped.
    """
    level = local_level(features, speed, speed_span)
    return (
        (margin + margin_per_level * level_mismatch(level), level),
        (-features["upload_cost"] / 1.5, power + power_per_weight * features["latency_weight"]),
        (features["local_cost"] - math.log(10),),
    )


TUNING = Tuning(
    {
        **SPEED_KNOBS,
        "margin": Knob(-3, 1),
        "margin_per_level": Knob(0, 3),
        "power": Knob(0, 1.4),
        "power_per_weight": Knob(0, 0.4),
    },
    slot_us=lambda model: 2 * model.n_tasks,
)
