"""No offloading."""

import math

import numpy as np

from baselines.cells.options import fallback_of
from mec_gym.models.multi_cell.config import MultiCellConfig
from mec_gym.models.multi_cell.types import Decision, State


def all_local(config: MultiCellConfig, state: State) -> Decision:
    """Every task at its best frequency. One that no frequency serves is dropped."""
    mode, frequency_hz, _ = fallback_of(config.params, state, math.inf)
    return Decision(mode, np.zeros_like(mode), frequency_hz, np.zeros_like(frequency_hz))
