"""LODCO's slot as an integer program, for a general solver."""

import numpy as np
from scipy import optimize

from baselines.energy_harvesting.options import Options


def least_score(options: Options, slot: int, capacity: int) -> float:
    """One option a device (local, drop or a server), within the servers' capacity."""
    scores = np.column_stack([options.local[slot], options.drop[slot], options.offload[slot]])
    devices, ways = scores.shape
    possible = np.isfinite(scores).ravel()
    one_each = optimize.LinearConstraint(np.kron(np.eye(devices), np.ones(ways)), 1, 1)
    places = optimize.LinearConstraint(np.tile(np.eye(ways)[2:], devices), 0, capacity)
    scaled = 1e4 * np.where(possible, scores.ravel(), 0)
    solved = optimize.milp(
        scaled,
        constraints=[one_each, places],
        integrality=1,
        bounds=optimize.Bounds(0, possible),
        options={"mip_rel_gap": 0},
    )
    return float(solved.fun / 1e4)
