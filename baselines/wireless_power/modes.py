"""Policies that choose the modes alone, as all do here, and the two plainest of them."""

import functools
from collections.abc import Callable
from typing import Any

from baselines.catalog import Algorithm
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.outcome import LOCAL, OFFLOAD
from mec_gym.models.wireless_power.config import WirelessPowerConfig
from mec_gym.models.wireless_power.shares import RULE, with_best_shares
from mec_gym.models.wireless_power.types import Decision, State


def chooses_modes(choose: Callable[..., Array | int]) -> Algorithm:
    """Make ``(config, state, *, options) -> modes`` an algorithm that adds the best shares."""

    @functools.wraps(choose)
    def algorithm(config: WirelessPowerConfig, state: State, **options: Any) -> Decision:
        return with_best_shares(config.params, state.gain, choose(config, state, **options))

    vars(algorithm).update(rule=RULE)
    return algorithm


@chooses_modes
def all_local(config: WirelessPowerConfig, state: State) -> int:
    return LOCAL


@chooses_modes
def all_offload(config: WirelessPowerConfig, state: State) -> int:
    return OFFLOAD
