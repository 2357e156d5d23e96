"""A rule on the agents' features."""

import numpy as np

from baselines.feature_rule import LAST_RESORT, Bids, Seen, on_turns
from baselines.knobs import Knob, Tuning
from mec_gym.core.numerics.types import Array
from mec_gym.models.ofdma.task_view.features import _MULTIPLES


def _above_later(seen: Seen, name: str) -> Array:
    return seen[name] - seen[f"later_{name}"]


@on_turns("OFDMA")
def feature_rule(
    seen: Seen,
    *,
    multiple: float = 0.88,
    multiple_per_cost: float = 0.22,
    level: float = 0.62,
    level_per_work: float = 0.7,
    level_per_local_time: float = -0.44,
    level_per_strain: float = -0.22,
    last_level: float = 1.0,
) -> Bids:
    """Always offload, and take more than an even split if the task is dearer than the later ones.

    The level is higher for more work and a faster, so costlier, CPU than the later users have. It
    is lower where an even split is strained, since the levels then span more of the server. The
    last user takes all the subcarriers that are left.
    """
    last = seen["lateness"] > 1.5
    dearer = _above_later(seen, "local_cost") + _above_later(seen, "even_cost")
    wanted = np.where(last, _MULTIPLES[-1], multiple + multiple_per_cost * dearer)
    strain = seen["server_time"] + seen["upload_time"] + seen["least_ratio"]
    asked = (
        level
        + level_per_work * _above_later(seen, "server_time")
        + level_per_local_time * _above_later(seen, "local_time")
        + level_per_strain * strain
    )
    asked = np.where(last, last_level, asked)
    offers = [(-abs(wanted - each), asked) for each in _MULTIPLES]
    return [LAST_RESORT, *offers, LAST_RESORT]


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
