"""A rule on the agents' features."""

import numpy as np

from baselines.feature_rule import LAST_RESORT, Features, Proposals, on_turns
from baselines.knobs import Knob, Tuning
from mec_gym.core.numerics.types import Array
from mec_gym.models.ofdma.task_view.features import _MULTIPLES


def _above_later(features: Features, name: str) -> Array:
    return features[name] - features[f"later_{name}"]


@on_turns("OFDMA")
def feature_rule(
    features: Features,
    *,
    multiple: float = 0.88,
    multiple_per_cost: float = 0.22,
    level: float = 0.62,
    level_per_work: float = 0.7,
    level_per_local_time: float = -0.44,
    level_per_strain: float = -0.22,
    last_level: float = 1.0,
) -> Proposals:
    """Always offload, and take more than an even split if the task costs more than the later ones.

    The level is higher for more work and a faster, so costlier, CPU than the later users have. It
    is lower where the task needs much of an even split (`level_per_strain`), since the levels then
    span more of the server. The last user takes all the subcarriers that are left.
    """
    last = features["lateness"] > 1.5
    extra_cost = _above_later(features, "local_cost") + _above_later(features, "even_cost")
    wanted = np.where(last, _MULTIPLES[-1], multiple + multiple_per_cost * extra_cost)
    demand = features["server_time"] + features["upload_time"] + features["least_ratio"]
    asked = (
        level
        + level_per_work * _above_later(features, "server_time")
        + level_per_local_time * _above_later(features, "local_time")
        + level_per_strain * demand
    )
    asked = np.where(last, last_level, asked)
    offloads = [(-abs(wanted - each), asked) for each in _MULTIPLES]
    return [LAST_RESORT, *offloads, LAST_RESORT]


TUNING = Tuning(
    {
        "multiple": Knob(0.25, 1.5),
        "multiple_per_cost": Knob(0, 0.6),
        "level": Knob(0, 1.2),
        "level_per_work": Knob(0, 1.2),
        "level_per_local_time": Knob(-1, 0.2),
        "level_per_strain": Knob(-0.5, 0.1),
        "last_level": Knob(0, 1),
    },
    slot_us=lambda model: model.n_tasks * (4 + model.observation.size / 100 + model.n_tasks / 5),
    task_by_task=True,
)
