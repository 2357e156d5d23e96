"""Drift-plus-penalty control, with the modes by coordinate descent.

Bi, Huang, Wang and Zhang, "Lyapunov-Guided Deep Reinforcement Learning for Stable Online
Computation Offloading in Mobile-Edge Computing Networks", where it is the benchmark. Departures
from the authors' program:

- The descent starts with all devices local, not at random.
- The bisection on the price of time is finer.
- The environment stops a device at ``max_debt_j``, which the objective does not know of.
"""

import dataclasses
from typing import Any

import numpy as np

from baselines.bit_queues.allocation import (
    DEBT_PRICE,
    V,
    allocate,
    checked_constants,
    device_records,
    solve,
)
from baselines.knobs import Knob, Tuning
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import LOCAL, OFFLOAD
from mec_gym.models.bit_queues.config import BitQueuesConfig
from mec_gym.models.bit_queues.types import Decision, State

_MOST_DEVICES = 200


@kernel
def _descend(params: Params, state: State, v: float, debt_price: float) -> Array:
    """Flip the one mode that gains most, until none gains more than a rounding error."""
    p, modes = params[0], np.full(state.gain.shape, LOCAL)
    for b in range(len(modes)):
        devices, mode = device_records(params, state, b, v, debt_price), modes[b]
        best = solve(p, devices, mode)[0]
        while True:
            flipped = -1
            for n in range(len(mode)):
                mode[n] = LOCAL + OFFLOAD - mode[n]
                value = solve(p, devices, mode)[0]
                if value > best + 1e-9 * abs(best):
                    best, flipped = value, n
                mode[n] = LOCAL + OFFLOAD - mode[n]
            if flipped < 0:
                break
            mode[flipped] = LOCAL + OFFLOAD - mode[flipped]
    return modes


def _decide(
    config: BitQueuesConfig, state: State, mode: int | None, v: Any, price: Any
) -> Decision:
    constants = checked_constants(v, price)
    modes = np.full(state.gain.shape, mode) if mode else _descend(config.params, state, *constants)
    return allocate(config.params, state, modes, *constants)


def lyapunov(
    config: BitQueuesConfig, state: State, *, v: float = V, debt_price: float = DEBT_PRICE
) -> Decision:
    """`v` weighs the rate against the queues, and `debt_price` a joule for each joule of debt."""
    return _decide(config, state, None, v, debt_price)


def all_local(
    config: BitQueuesConfig, state: State, *, v: float = V, debt_price: float = DEBT_PRICE
) -> Decision:
    """`lyapunov` with every device computing."""
    return _decide(config, state, LOCAL, v, debt_price)


def all_offload(
    config: BitQueuesConfig, state: State, *, v: float = V, debt_price: float = DEBT_PRICE
) -> Decision:
    """`lyapunov` with every device uploading."""
    return _decide(config, state, OFFLOAD, v, debt_price)


def refusal(config: BitQueuesConfig) -> str | None:
    if config.n_devices <= _MOST_DEVICES:
        return None
    return (
        f"it tries every device for each flip, so it takes up to {_MOST_DEVICES}; use all-offload."
    )


_KNOBS = {"v": Knob(1, 1000), "debt_price": Knob(30, 1e5)}
TUNING = Tuning(_KNOBS, lambda model: model.n_tasks**3 / 8, budget=3)
ONE_MODE_TUNING = dataclasses.replace(TUNING, slot_us=lambda model: model.n_tasks, budget=1)
