"""A rule on the agents' features."""

import numpy as np

from baselines.feature_rule import Bid, Bids, Seen, on_turns
from baselines.knobs import Knob
from mec_gym.models.queueing.task_view.observation import PARTS, RANKS


@on_turns("Queueing")
def feature_rule(
    seen: Seen,
    *,
    price: float = 2.1,
    wait_weight: float = 0.27,
    server_weight: float = 4.8,
    crowd_weight: float = 0.48,
    uplink_weight: float = 0.17,
) -> Bids:
    """Take the option with the least estimated cost, or drop the task if all exceed the penalty.

    An option costs its finish, its energy, and `price` times what it takes from later tasks. That
    is its time on the processor or the server, with the wait and the work that it adds to.
    """
    taken = seen["local_time"] + wait_weight * seen["local_wait"]
    bids: list[Bid] = [(-(seen["local_finish"] + seen["local_energy"] + price * taken),)]
    for server in (f"server{rank + 1}" for rank in range(RANKS)):
        work = sum(seen[f"{server}_work_{when}"] for when in ("before", "beside", "after"))
        taken = server_weight * seen[f"{server}_time"] + crowd_weight * work
        taken += uplink_weight * seen["uplink_wait"]
        # Of servers that cost the same, the first is the quickest.
        cost = seen[f"{server}_finish"] + seen["upload_energy"] + price * taken + 1e-3 * len(bids)
        bids.append((-cost,))
    return [*bids, (-2 * PARTS * np.exp(seen["penalty"]),)]


KNOBS = {
    "price": Knob(0, 4),
    "wait_weight": Knob(0, 0.6),
    "server_weight": Knob(0, 10),
    "crowd_weight": Knob(0, 1),
    "uplink_weight": Knob(0, 0.5),
}
