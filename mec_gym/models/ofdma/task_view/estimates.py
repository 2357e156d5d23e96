"""An estimate of what the undecided users will cost, from the resources left for them.

It needs no search. The subcarriers are split in fixed shares. Each user then gets the frequency
that its deadline needs, and the rest goes first to those with the most local energy per cycle.
"""

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Record
from mec_gym.models.ofdma.dynamics import least_frequency, most_ratio, served_cost
from mec_gym.models.ofdma.task_view.features import most_useful_hz, typical_rate

#: A user's share of the subcarriers is its local energy times its upload's time, to this power.
_SHARE_POWER = 0.75
#: What picking its subcarriers adds to a user's rate.
_CHOICE_GAIN = 1.15
#: More frequency saves less and less, so a user stops at this multiple of its cycles over the slot.
_MOST_SPEEDUP = 1.65

#: Users' records ``[users]``, and one number or several for each.
UserTable = tuple[Array, Array]


@kernel
def waiting_users(p: Record, users: Array, gain: Array, waiting: Array) -> UserTable:
    """The users by falling local energy per cycle, and each one's rate per free subcarrier."""
    sort_key, rates, total = np.empty(len(waiting)), np.empty(len(waiting)), 0.0
    for i, k in enumerate(waiting):
        user, rate = users[k], typical_rate(p, users[k], gain[k])
        share = (user.local_j * user.bits / rate) ** _SHARE_POWER
        sort_key[i], rates[i], total = -user.local_j / user.cycles, share * rate, total + share
    order = np.argsort(sort_key)
    return users[waiting[order]], rates[order] * (_CHOICE_GAIN / total)


@kernel
def demands(p: Record, queue: UserTable, free: int) -> UserTable:
    """The users, and ``[users, 3]``: the rate (bit/s), and the least and most useful frequency."""
    users, rates = queue
    table = np.empty((len(users), 3))
    for i in range(len(users)):
        user, rate, top_hz = users[i], free * rates[i], p.server_frequency_hz
        least_hz = min(least_frequency(p.slot_s, user, rate, user.least_ratio), top_hz)
        most_hz = min(most_useful_hz(p, user, rate, top_hz), _MOST_SPEEDUP * user.cycles / p.slot_s)
        table[i, 0], table[i, 1], table[i, 2] = rate, least_hz, max(most_hz, least_hz)
    return users, table


@kernel
def _cost(p: Record, user: Record, rate: float, server_hz: float, ratio: float) -> float:
    """A continuous cost: a late task pays a share of the penalty that grows with the delay."""
    late = max((1 - ratio) * user.local_s / p.slot_s - 1, 0.0)
    return served_cost(p, user, rate, server_hz, ratio) + late * p.failure_penalty


@kernel
def estimate(p: Record, needed: UserTable, free_hz: float) -> float:
    """The users' total cost, given their `demands` and the free server frequency."""
    users, table = needed
    least_hz = total = 0.0
    for i in range(len(users)):
        least_hz += table[i, 1]
    spare_hz = max(free_hz - least_hz, 0.0)
    granted = min(max(free_hz, 0.0) / (least_hz + 1e-9), 1.0)
    for i in range(len(users)):
        more_hz = min(table[i, 2] - table[i, 1], spare_hz)
        spare_hz -= more_hz
        user, rate, server_hz = users[i], table[i, 0], granted * table[i, 1] + more_hz
        sent = _cost(p, user, rate, server_hz, most_ratio(p.slot_s, user, rate, server_hz))
        total += min(sent, _cost(p, user, rate, server_hz, 0.0), p.failure_penalty)
    return total
