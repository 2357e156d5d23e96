"""A rule on the agents' features."""

import numpy as np

from baselines.feature_rule import LAST_RESORT, Features, Proposals, on_turns
from baselines.knobs import Knob, Tuning
from mec_gym.core.numerics.types import Array


def _level(features: Features, processor: str, balance: float) -> Array:
    """The level at which the processor's costs of energy and of time have this balance."""
    low, high = features[f"{processor}_balance_low"], features[f"{processor}_balance_high"]
    return (balance - low) / np.maximum(high - low, 1e-6)


@on_turns("MultiTask")
def feature_rule(
    features: Features,
    *,
    margin: float = 0.2,
    margin_per_queue: float = 0.0,
    margin_per_haste: float = 0.0,
    local_balance: float = -0.46,
    server_balance: float = -0.12,
) -> Proposals:
    """Offload if the upload costs less than running the task, by a margin on a log scale.

    Where deadlines or the budget bind, the margin can follow the difference of the two queues, and
    the speed that the device's deadlines force on it. Each frequency is where energy and time have
    a set balance; the defaults are near the balance of least cost, 1 to 2.
    """
    queues = features["upload_queue"] + 1 - features["local_queue"]
    forced_speed = np.maximum(features["local_balance_low"] - local_balance, 0)
    local_score = margin + margin_per_queue * queues - margin_per_haste * forced_speed
    return (
        (local_score, _level(features, "local", local_balance)),
        (-features["upload_over_local"], _level(features, "server", server_balance)),
        LAST_RESORT,
    )


TUNING = Tuning(
    {
        "margin": Knob(-4, 4),
        "margin_per_queue": Knob(-2, 4),
        "margin_per_haste": Knob(-1, 4),
        "local_balance": Knob(-1.5, 0.5),
        "server_balance": Knob(-0.6, 0.4),
    },
    slot_us=lambda model: model.n_tasks * (2 + model.n_tasks / 20),
    task_by_task=True,
)
