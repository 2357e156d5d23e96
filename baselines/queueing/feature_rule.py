"""A rule on the agents' features."""

import numpy as np

from baselines.feature_rule import Features, Proposal, Proposals, on_turns
from baselines.knobs import Knob
from mec_gym.models.queueing.task_view.features import PARTS, RANKS


@on_turns("Queueing")
def feature_rule(
    features: Features,
    *,
    price: float = 2.1,
    wait_weight: float = 0.27,
    server_weight: float = 4.8,
    crowd_weight: float = 0.48,
    uplink_weight: float = 0.17,
) -> Proposals:
    """Take the option with the least estimated cost, or drop the task if all exceed the penalty.

    An option costs its finish, its energy, and `price` times what it takes from later tasks. That
    is its time on the processor or the server, with the wait and the work that it adds to.
    """
    taken = features["local_time"] + wait_weight * features["local_wait"]
    proposals: list[Proposal] = [
        (-(features["local_finish"] + features["local_energy"] + price * taken),)
    ]
    for server in (f"server{rank + 1}" for rank in range(RANKS)):
        work = sum(features[f"{server}_work_{when}"] for when in ("before", "beside", "after"))
        taken = server_weight * features[f"{server}_time"] + crowd_weight * work
        taken += uplink_weight * features["uplink_wait"]
        # Of servers that cost the same, the first is the quickest.
        own = features[f"{server}_finish"] + features["upload_energy"]
        cost = own + price * taken + 1e-3 * len(proposals)
        proposals.append((-cost,))
    return [*proposals, (-2 * PARTS * np.exp(features["penalty"]),)]


KNOBS = {
    "price": Knob(0, 4),
    "wait_weight": Knob(0, 0.6),
    "server_weight": Knob(0, 10),
    "crowd_weight": Knob(0, 1),
    "uplink_weight": Knob(0, 0.5),
}
