"""A lower bound: each task alone in an empty system, with prices on servers' and bands' time.

A server, and a site's band, has only so many seconds in an episode. Charging each task for those
that it uses, and paying back the worth of all, is a Lagrangian relaxation: any prices give a bound.

One task's least cost is bounded by duality too. Its latency is the later of two ends, so it is at
least their mean under any split of the latency's weight. The cost is then linear in the ratio, so
it is at least the lesser of the whole task's local and offloaded costs under those weights.
Deadlines count only through ``failure_penalty``, which no task need exceed.
"""

import math

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import clip
from mec_gym.core.numerics.types import Array, Outcome, Params, Record
from mec_gym.models.edge_network.config import EdgeNetworkConfig
from mec_gym.models.edge_network.dynamics import forwarding_s, site_of
from mec_gym.models.edge_network.encoding import LEAST_FREQUENCY, LEAST_POWER
from mec_gym.models.edge_network.types import State
from mec_gym.physics.cpu import best_frequency, cpu_energy_j
from mec_gym.physics.radio import THERMAL_NOISE_W_PER_HZ, best_power, upload_s

_PRICE_STEPS, _BISECTIONS = 12, 8


@kernel
def _local(
    p: Record, cycles: float, most_hz: float, second: float, joule: float
) -> tuple[float, float]:
    """The whole task's least local cost, at these costs of a second and a joule, and its time."""
    hz = clip(best_frequency(p.capacitance, second, joule), LEAST_FREQUENCY * most_hz, most_hz)
    return second * cycles / hz + joule * cpu_energy_j(p.capacitance, cycles, hz), cycles / hz


@kernel
def _upload(
    p: Record,
    bits: float,
    gain: float,
    most_w: float,
    second: float,
    joule: float,
    band_price: float,
) -> tuple[float, float]:
    """The least cost of the whole upload, and the seconds of the whole band that it then uses.

    One of k senders at the power p uses as much of the band as a lone one at kp, for k times as
    long. So sharing can pay only by way of that higher power, which the second case allows freely.
    """
    snr_per_w, least, least_s = gain / (THERMAL_NOISE_W_PER_HZ * p.bandwidth_hz), math.inf, 0.0
    for senders, limit_w in ((1.0, most_w), (2.0, 1e6 * most_w)):
        price = senders * second + band_price
        power_w = clip(best_power(snr_per_w, price, joule), LEAST_POWER * most_w, limit_w)
        time_s = upload_s(bits, p.bandwidth_hz, power_w, snr_per_w)
        if (price + joule * power_w) * time_s < least:
            least, least_s = (price + joule * power_w) * time_s, time_s
        if power_w < most_w:
            break
    return least, least_s


@kernel
def _offloaded(
    p: Record, state: State, t: int, k: int, server: int, prices: Array
) -> tuple[float, int, float, float]:
    """A bound for one task and server; the site; and about the band's and server's seconds used."""
    n = k * p.n_devices // state.task_bits.shape[1]
    bits, most_w = state.task_bits[t, k], state.max_power_w[t, n]
    cycles = bits * state.cycles_per_bit[t, k]
    second, joule = state.latency_weight[t, n], state.energy_weight[t, n]
    site = site_of(p, state.rate_bps[t, n] if state.rate_bps.size else state.gain[t, n], server)
    run_s, paid = cycles / p.cloud_frequency_hz, p.cloud_price * cycles
    if server < p.n_servers:
        server_hz = state.server_frequency_hz[t, server]
        run_s = cycles / server_hz
        paid = state.server_price[t, server] * cycles + prices[1, server] * run_s
        paid += joule * cpu_energy_j(p.server_capacitance, cycles, server_hz)
    fixed_s = forwarding_s(p, 0.0, site, server)
    after_s = max(forwarding_s(p, bits, site, server) - fixed_s, 0.0) + run_s
    best, band_s, server_s, low, high = 0.0, 0.0, 0.0, 0.0, second
    for _ in range(_BISECTIONS if p.splitting else 1):
        weight = (low + high) / 2 if p.splitting else second  # on the offloaded part's end
        if state.rate_bps.size:
            send_s = bits / state.rate_bps[t, n, site]
            sent = (weight + joule * most_w) * send_s
        else:
            sent, send_s = _upload(
                p, bits, state.gain[t, n, site], most_w, weight, joule, prices[0, site]
            )
        remote = sent + weight * after_s + paid
        local, local_s = _local(p, cycles, state.max_frequency_hz[t, n], second - weight, joule)
        local = local if p.splitting else math.inf
        bound = weight * fixed_s + min(local, remote)
        if bound >= best:
            ratio = (
                max(local_s - fixed_s, 0.0) / (local_s + send_s + after_s) if p.splitting else 1.0
            )
            best, band_s, server_s = bound, ratio * send_s, ratio * run_s
        low, high = (weight, high) if remote < local or fixed_s > local_s else (low, weight)
    return best, site, band_s, server_s


@kernel
def _relaxed(params: Params, state: State, prices: Array) -> tuple[float, Array]:
    """The tasks' least costs at `prices` ``[band or server, M]``, and the seconds used."""
    p, total, used_s = params[0], 0.0, np.zeros_like(prices)
    for t in range(len(state.task_bits)):
        for k in range(state.task_bits.shape[1]):
            if state.task_bits[t, k] == 0:
                continue
            n = k * p.n_devices // state.task_bits.shape[1]
            cycles = state.task_bits[t, k] * state.cycles_per_bit[t, k]
            weights = state.latency_weight[t, n], state.energy_weight[t, n]
            local, _ = _local(p, cycles, state.max_frequency_hz[t, n], *weights)
            least, site, band_s, chosen, server_s = min(local, p.failure_penalty), 0, 0.0, 0, 0.0
            for server in range(int(p.n_targets)):
                option = _offloaded(p, state, t, k, server, prices)
                if option[0] < least:
                    (least, site, band_s, server_s), chosen = option, server
            total += least
            used_s[0, site] += band_s * (state.rate_bps.size == 0)
            if chosen < p.n_servers:
                used_s[1, chosen] += server_s
    return total, used_s


def priced_bound(config: EdgeNetworkConfig, states: State, outcomes: Outcome) -> float:
    """No policy's episode costs less. Each price moves with how far its resource is overused."""
    span_s = (len(states.gain) - 1) * config.slot_s + states.deadline_s.max() * 1.001
    prices, best = np.zeros((2, config.n_servers)), 0.0
    for step in range(_PRICE_STEPS if config.carry_over else 1):
        total, used_s = _relaxed(config.params, states, prices)
        best = max(best, total - prices.sum() * span_s)
        overuse = (used_s / span_s - 1).clip(max=1)
        if not prices.any() and overuse.max() <= 0:
            break
        prices = (prices + overuse * (prices + states.latency_weight.mean()) / (1 + step / 2)).clip(
            0
        )
    return best
