"""A rule on the agents' features."""

from baselines.feature_rule import LAST_RESORT, Features, Proposals, on_turns
from baselines.knobs import Knob, Tuning


@on_turns("WirelessPower")
def feature_rule(
    features: Features,
    *,
    margin: float = 0.0,
    margin_per_rival: float = 0.3,
    margin_per_snr: float = 0.0,
    margin_per_local: float = 0.0,
) -> Proposals:
    """Offload if that adds more to the rate than computing does, by a margin on a log scale.

    The margin follows what makes the slot's time scarce: the weight of the earlier uploads, their
    SNR, and the local devices, which would rather harvest.
    """
    local_score = (
        margin
        + margin_per_rival * features["rival_weight"]
        + margin_per_snr * features["offloaded_snr"]
        + margin_per_local * features["others_local"]
    )
    return (local_score,), (features["upload_over_local"],), LAST_RESORT


TUNING = Tuning(
    {
        "margin": Knob(-1.5, 1.5),
        "margin_per_rival": Knob(-0.5, 1.5),
        "margin_per_snr": Knob(-0.5, 0.5),
        "margin_per_local": Knob(-0.5, 0.5),
    },
    slot_us=lambda model: model.n_tasks * (2 + model.n_tasks / 15),
    task_by_task=True,
)
