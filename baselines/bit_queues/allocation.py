"""The best frequencies, powers and shares for given modes, under the drift-plus-penalty objective.

With bits in Mbit, that is the sum over the devices of (queue + v × weight) × bits served, less
``debt_price`` × debt × energy. A device that computes has a closed form. Those that upload share
the slot: at a price of time, each sends its whole queue or nothing, and a bisection finds the price
at which their times fill it.
"""

import math
from typing import Any

import numpy as np

from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import clip
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.outcome import OFFLOAD
from mec_gym.models.bit_queues.config import BitQueuesConfig
from mec_gym.models.bit_queues.dynamics import row_of, upload_bps, weight_of
from mec_gym.models.bit_queues.types import Decision, State
from mec_gym.physics.cpu import cpu_energy_j
from mec_gym.physics.radio import LN2, best_power, power_for_time

RULE = "Lyapunov's drift-plus-penalty sets the frequencies, the powers and the shares"
#: The paper's constants, for Mbit and joules.
V, DEBT_PRICE = 20.0, 1e4
_BISECTIONS = 32
#: A bit and a joule are worth `per_bit` and `per_joule`. The device sends while a second costs
#: less than `most_price`, and at its highest power, at `full_bps`, from `full_price` on.
_FIELDS = "gain bits most_w per_bit per_joule local_hz local_value most_price full_price full_bps"
_DEVICE = np.dtype([(name, "f8") for name in _FIELDS.split()])


def checked_constants(v: Any, debt_price: Any) -> tuple[float, float]:
    """A user's values for the objective's constants."""
    valid = Parameter("number", limits=(0, 1e30))
    return valid.validate("v", v), valid.validate("debt_price", debt_price)


def ignored_settings(config: BitQueuesConfig, sends: bool = True) -> str | None:
    """A warning of what the objective does not know of, for a policy that `sends` or never does."""
    names = ["compute_while_sending", "parallel_uploads"] * sends + ["cost_model"]
    if not (given := [name for name in names if getattr(config, name)]):
        return None
    return (
        f"it solves the paper's problem, which has no {' and no '.join(given)}. Its decisions are "
        "valid, but others may cost far less. slot-search knows of every setting."
    )


@kernel
def device_records(params: Params, state: State, b: int, v: float, debt_price: float) -> Array:
    """One copy's devices as records, with all that does not depend on the others' modes."""
    devices = np.empty(state.gain.shape[1], _DEVICE)
    for n in range(len(devices)):
        p, d = params[row_of(params, n)], devices[n]
        band_hz, d.most_w = p.bandwidth_hz / p.overhead, p.max_power_w
        d.gain, d.bits = state.gain[b, n], state.queue_bits[b, n]
        d.per_bit = (d.bits / 1e6 + v * weight_of(p, n)) / 1e6
        d.per_joule = debt_price * state.debt_j[b, n]
        free_hz = free_w = math.inf
        if d.per_joule > 0:
            free_hz = math.sqrt(d.per_bit / (3 * p.cycles_per_bit * p.capacitance * d.per_joule))
            free_w = d.per_bit * band_hz / (LN2 * d.per_joule) - p.noise_w / d.gain
        d.local_hz = min(free_hz, p.max_frequency_hz, d.bits * p.cycles_per_bit / p.slot_s)
        cycles = d.local_hz * p.slot_s
        energy_j = cpu_energy_j(p.capacitance, cycles, d.local_hz)
        d.local_value = d.per_bit * cycles / p.cycles_per_bit - d.per_joule * energy_j
        power_w = clip(free_w, 0.0, p.max_power_w)
        d.most_price = d.per_bit * upload_bps(p, d.gain, power_w) - d.per_joule * power_w
        d.full_bps = upload_bps(p, d.gain, p.max_power_w)
        watts_per_bps = LN2 * (p.max_power_w + p.noise_w / d.gain) / band_hz
        d.full_price = d.per_joule * (d.full_bps * watts_per_bps - p.max_power_w)
    return devices


@kernel
def _demand(p: Record, devices: Array, modes: Array, price: float, demand: Array) -> float:
    """Write each device's seconds and bits at this price into `demand`, and sum the seconds."""
    total_s = 0.0
    for n in range(len(devices)):
        d = devices[n]
        demand[0, n] = demand[1, n] = 0.0
        if modes[n] == OFFLOAD and d.bits > 0 and price < d.most_price:
            bps = d.full_bps
            if price < d.full_price:
                bps = upload_bps(p, d.gain, best_power(d.gain / p.noise_w, price, d.per_joule))
            demand[0, n] = min(d.bits / bps, 2 * p.slot_s)
            demand[1, n] = demand[0, n] * bps
            total_s += demand[0, n]
    return total_s


@kernel
def solve(p: Record, devices: Array, modes: Array) -> tuple[float, Array, Array]:
    """The best objective for these `modes`, and each device's share and power in it."""
    more, less = np.empty((2, len(devices))), np.empty((2, len(devices)))
    low = high = value = part = 0.0
    if _demand(p, devices, modes, 0.0, less) > p.slot_s:
        for n in range(len(devices)):
            high = max(high, devices[n].most_price * (modes[n] == OFFLOAD))
        for _ in range(_BISECTIONS):
            price = (low + high) / 2
            is_over = _demand(p, devices, modes, price, less) > p.slot_s
            low, high = (price, high) if is_over else (low, price)
        # A mix of the two ends fills the slot, also where a device drops out between them.
        more_s, less_s = (
            _demand(p, devices, modes, low, more),
            _demand(p, devices, modes, high, less),
        )
        part = (p.slot_s - less_s) / (more_s - less_s)
    shares, powers_w = np.zeros(len(devices)), np.zeros(len(devices))
    for n in range(len(devices)):
        d, time_s, bits = devices[n], less[0, n], less[1, n]
        if part > 0:
            time_s, bits = time_s + part * (more[0, n] - time_s), bits + part * (more[1, n] - bits)
        if modes[n] != OFFLOAD:
            value += d.local_value
        elif time_s > 0:
            power_w = power_for_time(bits, p.bandwidth_hz / p.overhead, time_s, d.gain / p.noise_w)
            shares[n], powers_w[n] = time_s / p.slot_s, min(power_w, d.most_w)
            value += d.per_bit * bits - d.per_joule * powers_w[n] * time_s
    return value, shares, powers_w


@kernel
def allocate(params: Params, state: State, modes: Array, v: float, debt_price: float) -> Decision:
    """The best decision with these `modes` ``[copies, devices]``."""
    p, shape = params[0], modes.shape
    decision = Decision(modes, np.zeros(shape), np.zeros(shape), np.zeros(shape))
    for b in range(len(modes)):
        devices = device_records(params, state, b, v, debt_price)
        _, shares, powers_w = solve(p, devices, modes[b])
        for n in range(len(devices)):
            decision.frequency_hz[b, n] = devices[n].local_hz * (modes[b, n] != OFFLOAD)
            decision.upload_share[b, n], decision.power_w[b, n] = shares[n], powers_w[n]
    return decision
