"""A rule on the agents' features."""

import numpy as np

from baselines.cells.feature_rule import SPEED, SPEED_KNOBS, SPEED_SPAN, level_mismatch, local_level
from baselines.feature_rule import LAST_RESORT, Features, Proposals, on_turns
from baselines.knobs import Knob, Tuning
from mec_gym.models.multi_cell.task_view.candidates import RANKS

#: The levels, in hundredths, whose savings a device sees.
_PERCENTS = (100, 75, 45, 10)
_LEVELS = np.array(_PERCENTS) / 100


@on_turns("MultiCell")
def feature_rule(
    features: Features,
    *,
    speed: float = SPEED,
    speed_span: float = SPEED_SPAN,
    margin: float = 0.2,
    margin_per_level: float = 2.7,
    blend: float = 0.05,
) -> Proposals:
    """Take the channel that saves the most, if that is more than a margin.

    The margin grows with what the device's own choice of local level saves. The power's level is a
    mean of those whose savings it sees, weighted by a softmax at the temperature `blend`.
    """
    level = local_level(features, speed, speed_span)
    proposals = [
        (margin + margin_per_level * level_mismatch(level) * np.exp(features["local_cost"]), level)
    ]
    for rank in range(1, RANKS + 1):
        savings = np.array(
            [features[f"channel{rank}_saving_{shown}"] for shown in _PERCENTS], float
        )
        most = savings.max(axis=0)
        weights = np.exp((savings - most) / max(blend, 1e-9))
        proposals.append((most, _LEVELS @ weights / weights.sum(axis=0)))
    return [*proposals, LAST_RESORT]


TUNING = Tuning(
    {
        **SPEED_KNOBS,
        "margin": Knob(-0.5, 1.5),
        "margin_per_level": Knob(0, 6),
        "blend": Knob(0.005, 0.5),
    },
    slot_us=lambda model: model.n_tasks * (5 + model.n_tasks * (model.config.n_channels + 20) / 40),
    task_by_task=True,
)
