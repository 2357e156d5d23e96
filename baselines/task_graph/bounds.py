"""Lower bounds on the cost of every plan that begins with given places for the first tasks.

The latency is no less than any of these, and so no less than any weighted mean of them, a *mix*:

- the end of a placed task plus its shortest remaining path, on which nothing waits;
- the time at which a place or the queued uplink is free, plus the work that it has yet to get.

A mix of that work, and the energy, are sums over tasks and edges. With only each task's largest
incoming edge the graph is a forest, on which dynamic programming finds the least such sum.
"""

import itertools
from typing import Any

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array
from mec_gym.models.task_graph.dynamics import Application, cost_of, radio_power_w

#: Shares of the device, the uplink and all places. What they leave of 1 is the path's.
_SHARES = np.array([s for s in itertools.product(range(5), repeat=3) if sum(s) <= 4]) / 4


def mixes(p: Any, app: Application) -> Array:
    """The weights ``[mixes, 1 + M + 2]`` of each place, the uplink and the path. They sum to 1."""
    speed = 1 / np.maximum(app.run_s.sum(axis=0), 1e-300)
    device, uplink, places = _SHARES[(_SHARES[:, 1] == 0) | bool(p["uplink_queues"])].T
    weights = np.outer(places, speed / speed.sum())
    weights[:, 0] += device
    return np.column_stack([weights, uplink, 1 - device - uplink - places])


@kernel
def remaining_paths_s(app: Application) -> Array:
    """The least time from a task's end at each place to the application's, ``[n, 1 + M]``."""
    path_s, places = np.outer(app.result_bits, app.link_s[0]), len(app.link_s)
    for j in range(len(path_s) - 1, -1, -1):
        for e in range(app.first_edge[j], app.first_edge[j + 1]):
            for source in range(places):
                least_s = np.inf
                for here in range(places):
                    send_s = app.edge_bits[e] * app.link_s[source, here]
                    least_s = min(least_s, send_s + app.run_s[j, here] + path_s[j, here])
                path_s[app.parent[e], source] = max(path_s[app.parent[e], source], least_s)
    return path_s


@kernel
def _message_cost(p: Any, app: Application, uplink_weight: float, source: int, to: int) -> float:
    """What one bit adds to a mix's bound."""
    weight = uplink_weight if source == 0 else 0.0
    return float(app.link_s[source, to] * cost_of(p, weight, radio_power_w(p, source, to)))


@kernel
def forest_costs(p: Any, app: Application, weights: Array) -> tuple[Array, Array, Array]:
    """The least that the tasks add to each mix's bound.

    Returns:
        Each task's parent in the forest ``[n]``, or itself if it has none. Then two arrays
        ``[n, 1 + M, mixes]``: the cost of a task with its descendants, by its parent's place; and
        that of its descendants alone, by its own place.
    """
    (n, places), parent = app.run_s.shape, np.arange(len(app.run_s))
    whole, below = np.full((n, places, len(weights)), np.inf), np.zeros((n, places, len(weights)))
    for j in range(n - 1, -1, -1):
        bits = 0.0
        for e in range(app.first_edge[j], app.first_edge[j + 1]):
            if app.edge_bits[e] > bits:
                parent[j], bits = app.parent[e], app.edge_bits[e]
        for k in range(len(weights)):
            uplink = weights[k, places]
            for here in range(places):
                own = app.run_s[j, here] * cost_of(p, weights[k, here], p.cpu_power_w * (here == 0))
                own += app.task_bits[j] * _message_cost(p, app, uplink, 0, here)
                own += app.result_bits[j] * _message_cost(p, app, uplink, here, 0)
                for source in range(places):
                    sent = bits * _message_cost(p, app, uplink, source, here)
                    whole[j, source, k] = min(whole[j, source, k], sent + own + below[j, here, k])
        if parent[j] != j:
            below[parent[j]] += whole[j]
    return parent, whole, below
